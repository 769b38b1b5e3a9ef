#![allow(dead_code)]
#[path = "../tests/common/problems.rs"]
mod problems;
#[path = "../tests/common/reference.rs"]
mod reference;
use pnode::prelude::*;
use problems::*;
use reference::*;
fn one<M: Ode<D>, const D: usize, S: pnode::GaussianSolver>(m: M, r: &Reference, rtol: f64, s: S) {
    let t = std::time::Instant::now();
    match r.ivp(m, rtol).max_steps(6000).solve(s) {
        Ok(s) => {
            let sc = r.score(|t| s.at(t).unwrap());
            eprint!(
                "|{:5} {:4.0} {:7.1e}{}",
                s.stats().steps,
                s.stats().evaluations as f64 / s.stats().steps as f64,
                sc.error / rtol,
                if sc.is_honest() { ' ' } else { '!' }
            )
        }
        Err(e) => eprint!("|{:19}", &e.to_string()[..19]),
    }
    eprint!("{:.1}s", t.elapsed().as_secs_f64());
}
fn go<M: Ode<D>, const D: usize>(m: M, n: &str) {
    let r = &Reference::load(n);
    for rtol in [1e-3, 1e-6, 1e-9] {
        eprint!("\n{n} {rtol:e}");
        one(m, r, rtol, Ekf::<5>::new());
        one(m, r, rtol, Ukf::<5>::new());
        if D > 2 || rtol > 1e-8 {
            continue;
        }
        one(m, r, rtol, Ekf::<5>::new().iterated_update(10));
        one(m, r, rtol, Ekf::<5>::new().iterated_smoother(20));
    }
}
fn main() {
    go(VanDerPol, "van_der_pol");
    go(Robertson, "robertson");
    go(Oregonator, "oregonator");
    for (h, n) in [(0.05, 60), (0.1, 60)] {
        eprintln!(
            "\n{:?}",
            FitzhughNagumo
                .ivp([-1., 1.], 0.0..=20.0)
                .fixed_step(h)
                .solve(Ekf::<1>::new().calibration(Calibration::Global).iterated_smoother(n))
        );
    }
    eprintln!(
        "\n{:?}",
        FitzhughNagumo
            .ivp([-1., 1.], 0.0..=20.0)
            .fixed_step(0.25)
            .solve(Ekf::<2>::new().calibration(Calibration::Global).iterated_smoother(60))
    );
    go(Pollution, "pollution");
}
