//! A hundred revolutions of a Kepler orbit, with and without its energy declared.

use std::f64::consts::TAU;

use pnode::prelude::*;

#[prob_ode(second_order)]
fn kepler(_t: f64, [x, y]: [f64; 2], [_u, _v]: [f64; 2]) -> [f64; 2] {
    let cube = x.hypot(y).powi(3);
    [-x / cube, -y / cube]
}

#[state_fn]
fn energy(_t: f64, [x, y, u, v]: [f64; 4]) -> f64 {
    0.5 * (u * u + v * v) - 1.0 / x.hypot(y)
}

fn main() -> Result<(), pnode::Error> {
    let start = [0.5, 0.0, 0.0, 3.0_f64.sqrt()];
    let orbit = Kepler.ivp(start, 0.0..=100.0 * TAU);
    for (label, ivp) in [("free", orbit.clone()), ("declared", orbit.conserve(Energy))] {
        let solution = ivp.solve(Ekf::<5>::new())?;
        let drifts = solution.iter().map(|(t, state)| (energy(t, state.mean()) - energy(0.0, start)).abs());
        println!("{label}: the energy drifts by {:.1e}", drifts.fold(0.0, f64::max));
        // The true orbit ends where it began, at y = 0.
        println!("{label}: y ends at {:.1e} ± {:.1e}", solution.last().mean()[1], solution.last().std()[1]);
    }
    Ok(())
}
