//! Each solver on a few standard problems, in a program small enough to build for other targets and to
//! run in an emulator. `.ci/cross` does so. A wrong answer is a panic.

#[allow(dead_code, reason = "a few of the problems are enough")]
#[path = "../../common/problems.rs"]
mod problems;
#[path = "../../common/reference.rs"]
mod reference;

use std::any::type_name_of_val;

use pnode::prelude::*;
use pnode::{Error, GaussianSolver, Normal};
use problems::{DetestB5, DetestC1, LotkaVolterra, Robertson};
use reference::Reference;

const RTOL: f64 = 1e-6;

fn main() -> Result<(), Error> {
    solves_all(Collocation::new())?;
    solves_all(Ekf::<5>::new())?;
    solves_all(Ukf::<5>::new())?;
    solves_non_stiff(Kersting::<5>::new())?;
    solves_non_stiff(Ek0::<4>::new())?;
    solves_non_stiff(DiagonalEkf::<4>::new())?;
    ensembles_agree_with_single_solves()?;
    particles_follow_the_solution()?;
    if cfg!(target_arch = "aarch64") {
        neon_is_used()?;
    }
    Ok(())
}

fn solves_all(solver: impl GaussianSolver + Copy) -> Result<(), Error> {
    solves_non_stiff(solver)?;
    solves(solver, Robertson, "robertson")
}

/// Small models get kernels for their own size, and the one with ten states those for any size.
fn solves_non_stiff(solver: impl GaussianSolver + Copy) -> Result<(), Error> {
    solves(solver, LotkaVolterra, "lotka_volterra")?;
    solves(solver, DetestB5, "detest_b5")?;
    solves(solver, DetestC1, "detest_c1")
}

/// The answer is accurate and its bars are honest, with SIMD and without.
fn solves<const D: usize>(solver: impl GaussianSolver + Copy, model: impl Ode<D>, name: &str) -> Result<(), Error> {
    let reference = Reference::load(name);
    let ivp = reference.ivp(model, RTOL);
    for (kernels, ivp) in [("native", ivp.clone()), ("portable", ivp.portable())] {
        let solution = ivp.solve(solver)?;
        let score = reference.score(|t| solution.at(t).unwrap());
        println!("{} on {name}, {kernels}: {score:?}", type_name_of_val(&solver));
        assert!(score.error <= 100.0 * RTOL && score.is_honest());
    }
    Ok(())
}

/// An ensemble has a member in each SIMD lane, and eleven leave some lanes empty.
fn ensembles_agree_with_single_solves() -> Result<(), Error> {
    let ivp = |y0| LotkaVolterra.ivp(y0, 0.0..=5.0).rtol(1e-4);
    let members = (1..=11).map(|i| (LotkaVolterra, [1.0, 0.2 * f64::from(i)]));
    let ends = ivp([1.0; 2]).ensemble(members.clone()).solve_final(Ekf::<5>::new());
    for (end, (_, y0)) in ends.into_iter().zip(members) {
        let (found, expected) = (end?, ivp(y0).portable().solve_final(Ekf::<5>::new())?);
        assert!(is_within(1e-2, &expected, found.mean()), "{found:?} is not {expected:?}");
    }
    println!("ensembles agree with single solves");
    Ok(())
}

fn is_within<const D: usize>(stds: f64, normal: &Normal<D>, state: [f64; D]) -> bool {
    (0..D).all(|i| (state[i] - normal.mean()[i]).abs() <= stds * normal.std()[i])
}

fn particles_follow_the_solution() -> Result<(), Error> {
    let ivp = LotkaVolterra.ivp([1.0, 1.0], 0.0..=1.0);
    let truth = ivp.solve(Ekf::<5>::new())?.last().mean();
    let ivp = ivp.fixed_step(0.02);
    let clouds = [
        ivp.solve(ParticleFilter::<2>::new(100).seed(1))?,
        ivp.solve(Chkrebtii::<2>::new(100).seed(1))?,
        ivp.solve(Conrad::<2>::new(100).seed(1))?,
    ];
    for cloud in clouds {
        let mean = cloud.last().mean();
        assert!((0..2).all(|i| (mean[i] - truth[i]).abs() < 1e-2), "{mean:?} is not {truth:?}");
    }
    println!("particles follow the solution");
    Ok(())
}

/// NEON fuses multiplications with additions and the portable kernels do not, so their round-off differs.
fn neon_is_used() -> Result<(), Error> {
    let ivp = LotkaVolterra.ivp([1.0, 1.0], 0.0..=5.0);
    assert_ne!(ivp.solve(Ekf::<5>::new())?.last().mean(), ivp.portable().solve(Ekf::<5>::new())?.last().mean());
    println!("NEON is used");
    Ok(())
}
