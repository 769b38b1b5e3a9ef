//! A release build compiles kernels for each model's size, and for SIMD lanes. The other tests use
//! the kernels for any size, as `portable()` does in every build, so these compare the two.
//!
//! `.ci/run` runs them in an optimised build as well.

use pnode::prelude::*;
use pnode::{GaussianSolver, Ivp, Normal};

#[prob_ode]
fn logistic(t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [(2.0 + t.cos()) * y * (1.0 - y)]
}

#[prob_ode]
fn van_der_pol(_t: f64, [x, v]: [f64; 2], damping: f64) -> [f64; 2] {
    [v, damping * (1.0 - x * x) * v - x]
}

#[prob_ode]
fn robertson(_t: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
    [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]
}

#[prob_ode]
fn lorenz_96(_t: f64, y: [f64; 5]) -> [f64; 5] {
    std::array::from_fn(|i| (y[(i + 1) % 5] - y[(i + 3) % 5]) * y[(i + 4) % 5] - y[i] + 2.0)
}

#[prob_ode(second_order)]
fn kepler(_t: f64, [x, y]: [f64; 2], _: [f64; 2]) -> [f64; 2] {
    [x, y].map(|side| -side / x.hypot(y).powi(3))
}

/// Round-off moves the means by far less than their stds, and the stds by a small share.
#[track_caller]
fn assert_same<const D: usize>(found: &Normal<D>, expected: &Normal<D>) {
    for i in 0..D {
        let std = expected.std()[i];
        assert!((found.mean()[i] - expected.mean()[i]).abs() <= 1e-2 * std, "{found:?} is not {expected:?}");
        assert!((found.std()[i] - std).abs() <= 1e-2 * std, "{found:?} is not {expected:?}");
    }
}

#[track_caller]
fn assert_levels_agree<M: Ode<D>, const D: usize>(ivp: &Ivp<M, D>, solver: impl GaussianSolver + Copy) {
    let (found, expected) = (ivp.solve(solver).unwrap(), ivp.clone().portable().solve(solver).unwrap());
    assert_eq!(found.times().len(), expected.times().len());
    for share in [0.13, 0.5, 0.77, 1.0] {
        let t = share * found.times().last().unwrap();
        assert_same(&found.at(t).unwrap(), &expected.at(t).unwrap());
    }
}

#[test]
fn filters_and_smoothers_agree() {
    let (local, growth) = (Calibration::Local, Logistic.ivp([0.1], 0.0..=3.0).rtol(1e-4));
    let cycle = VanDerPol { damping: 1.0 }.ivp([2.0, 0.0], 0.0..=5.0).rtol(1e-4);
    let ring = Lorenz96.ivp([1.0, 0.5, 0.0, 2.0, -1.0], 0.0..=2.0).rtol(1e-4);
    assert_levels_agree(&growth, Ekf::<7>::new().calibration(local));
    assert_levels_agree(&cycle, Ekf::<5>::new());
    assert_levels_agree(&cycle, Ekf::<5>::new().calibration(local));
    assert_levels_agree(&cycle.fixed_step(0.1), Ukf::<2>::new().calibration(Calibration::Global));
    assert_levels_agree(&ring, Ekf::<3>::new().calibration(local));
    assert_levels_agree(&ring, Ek0::<3>::new().calibration(local));
    assert_levels_agree(&ring, DiagonalEkf::<3>::new().calibration(local));
    let (reactions, orbit) = (Robertson.ivp([1.0, 0.0, 0.0], 0.0..=100.0), Kepler.ivp([0.5, 0.0, 0.0, 1.7], 0.0..=6.0));
    assert_levels_agree(&reactions.rtol(1e-4), Ekf::<4>::new().calibration(local));
    assert_levels_agree(&orbit.rtol(1e-4), Ekf::<4>::new().calibration(local));
}

#[prob_ode(second_order)]
fn beads(_t: f64, x: [f64; 4], v: [f64; 4]) -> [f64; 4] {
    std::array::from_fn(|i| (x[(i + 1) % 4] - x[i]).sin() - x[i] - 0.1 * v[i])
}

#[state_fn]
fn first(_t: f64, y: [f64; 5]) -> f64 {
    y[0] - 1.2
}

#[state_fn]
fn knocked(_t: f64, y: [f64; 5]) -> [f64; 5] {
    [0.0, y[1] + 0.1 * y[0], y[2], 0.5 * y[3], y[4]]
}

fn knocks() -> pnode::Event<5> {
    pnode::Event::crossing(First).rising().reset(Knocked)
}

/// From four equations on, `solve_final` keeps the covariance itself, while `Local`'s `solve` keeps its factor.
#[test]
fn a_plain_covariance_agrees_with_a_factored_one() {
    #[track_caller]
    fn check<M: Ode<D>, const D: usize>(ivp: &Ivp<M, D>, solver: impl GaussianSolver + Copy) {
        let expected = ivp.solve(solver).unwrap().last();
        for found in [ivp.solve_final(solver).unwrap(), ivp.clone().portable().solve_final(solver).unwrap()] {
            assert_same(&found, &expected);
            let scale = |j: usize| 1e-2 * expected.std()[0] * expected.std()[j];
            assert!((1..D).all(|j| (found.covariance()[0][j] - expected.covariance()[0][j]).abs() <= scale(j)));
        }
    }
    let local = Calibration::Local;
    let ring = Lorenz96.ivp([1.0, 0.5, 0.0, 2.0, -1.0], 0.0..=2.0).rtol(1e-4);
    check(&ring, Ekf::<3>::new().calibration(local));
    check(&ring.clone().jumps_at([0.7, 0.7 + 1e-9, 1.5]), Ekf::<3>::new().calibration(local));
    check(&ring.clone().event(knocks()), Ekf::<3>::new().calibration(local));
    check(&ring, Ukf::<3>::new().calibration(local));
    check(&ring.rtol(1e-9), Ekf::<7>::new().calibration(local));
    check(&Beads.ivp([1.0, 0.0, -0.5, 0.2, 0.0, 0.3, 0.0, 0.0], 0.0..=3.0), Ekf::<4>::new().calibration(local));
}

/// Their correlations come from a second run on a factor, which must take the same steps.
#[test]
fn a_plain_filters_solution_has_correlations_to_its_end() {
    let wild = Lorenz96.ivp([80.0, 0.5, 0.0, 20.0, -50.0], 0.0..=3.0).rtol(1e-3);
    let knocked = Lorenz96.ivp([1.0, 0.5, 0.0, 2.0, -1.0], 0.0..=6.0).rtol(1e-4).event(knocks());
    for (ivp, least_events) in [(wild, 0), (knocked, 2)] {
        let (stored, forward) = (ivp.solve(Ekf::<3>::new()).unwrap(), ivp.solve_final(Ekf::<3>::new()).unwrap());
        let correlation = |state: &Normal<5>, j: usize| state.covariance()[0][j] / (state.std()[0] * state.std()[j]);
        assert!(stored.events().len() >= least_events);
        assert_eq!(stored.last().mean(), forward.mean());
        assert!((1..5).all(|j| (correlation(&stored.last(), j) - correlation(&forward, j)).abs() < 1e-3));
    }
}

#[test]
fn collocation_agrees() {
    assert_levels_agree(&Logistic.ivp([0.1], 0.0..=3.0), Collocation::new());
    assert_levels_agree(&Robertson.ivp([1.0, 0.0, 0.0], 0.0..=100.0), Collocation::new());
    assert_levels_agree(&Kepler.ivp([0.5, 0.0, 0.0, 1.7], 0.0..=6.0), Collocation::new());
}

#[test]
fn ensembles_agree() {
    let members = (0..11).map(|i| (VanDerPol { damping: 0.3 * f64::from(i) }, [2.0, 0.0]));
    let ivp = |(model, y0): (VanDerPol, [f64; 2])| model.ivp(y0, 0.0..=5.0).rtol(1e-4);
    let ends = ivp((VanDerPol { damping: 0.0 }, [0.0; 2])).ensemble(members.clone()).solve_final(Ekf::<5>::new());
    for (end, member) in ends.into_iter().zip(members) {
        assert_same(&end.unwrap(), &ivp(member).portable().solve_final(Ekf::<5>::new()).unwrap());
    }
}

#[test]
fn particles_in_lanes_agree_with_one_at_a_time() {
    let ivp = VanDerPol { damping: 1.0 }.ivp([2.0, 0.0], 0.0..=1.0).fixed_step(0.05);
    for proposal in [Proposal::Ekf, Proposal::Ek0] {
        let filter = ParticleFilter::<2>::new(100).proposal(proposal);
        let found = ivp.solve(filter).unwrap().last();
        let expected = pnode::__private::one_at_a_time(&ivp, filter).unwrap().last();
        assert!((0..2).all(|i| (found.mean()[i] - expected.mean()[i]).abs() < 1e-3 * expected.std()[i]));
    }
}
