//! What leaves a solve: CSV, stored results, plots and reports of progress. Also the sheets that come in.

mod csv;
#[cfg(feature = "plot")]
mod plot;
mod progress;
#[cfg(feature = "csv")]
mod sheet;
#[cfg(feature = "serde")]
mod stored;

use std::path::{Path, PathBuf};

use pnode::prelude::*;
use pnode::{Ivp, ParticleSolution, Solution, UncertainSolution};

/// From (1, 0) with a stiffness of 1, the position is cos t.
#[prob_ode]
fn spring(_t: f64, [position, speed]: [f64; 2], stiffness: f64) -> [f64; 2] {
    [speed, -stiffness * position]
}

const SOLVER: Ekf<3> = Ekf::new();

fn swing(from: f64, to: f64) -> Ivp<Spring, 2> {
    Spring { stiffness: 1.0 }.ivp([1.0, 0.0], from..=to)
}

fn solve(ivp: Ivp<Spring, 2>) -> Solution<2> {
    ivp.solve(SOLVER).unwrap()
}

fn sampler() -> ParticleFilter<1> {
    ParticleFilter::new(20).seed(1).calibration(Calibration::Fixed(1.0))
}

fn cloud() -> ParticleSolution<2> {
    swing(0.0, 1.0).fixed_step(0.25).solve(sampler()).unwrap()
}

/// The position is y₀·cos t, with y₀ = 1 ± 0.1.
fn doubtful() -> UncertainSolution<2> {
    swing(0.0, 1.0).rtol(1e-4).uncertain().initial_std([0.1, 0.0]).solve(SOLVER).unwrap()
}

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}
