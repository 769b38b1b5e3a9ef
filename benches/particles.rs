//! The particle filter across SIMD lanes, against the same code run one particle at a time.
//!
//! `cargo bench --bench particles`

use std::hint::black_box;
use std::time::Instant;

use pnode::__private::one_at_a_time;
use pnode::prelude::*;
use pnode::{Error, Ivp, ParticleSolution};

const PARTICLES: usize = 1000;

#[prob_ode]
fn logistic(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [3.0 * y * (1.0 - y)]
}

#[prob_ode]
fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2]) -> [f64; 2] {
    [3.0 * (v - v.powi(3) / 3.0 + w), -(v - 0.2 + 0.2 * w) / 3.0]
}

/// Nanoseconds for one particle and one step.
fn time<const D: usize>(solve: impl Fn() -> Result<ParticleSolution<D>, Error>) -> Result<f64, Error> {
    let start = Instant::now();
    let steps = black_box(solve()?).stats().steps;
    Ok(start.elapsed().as_secs_f64() * 1e9 / (steps * PARTICLES) as f64)
}

/// Short solves in turn, and the fastest of each, so that a busy machine changes the ratio little.
fn compare<M: Ode<D>, const D: usize>(name: &str, ivp: &Ivp<M, D>) -> Result<(), Error> {
    for proposal in [Proposal::Ekf, Proposal::Ek0] {
        let filter = ParticleFilter::<2>::new(PARTICLES).proposal(proposal);
        let (mut lanes, mut alone) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..200 {
            lanes = lanes.min(time(|| ivp.solve(filter))?);
            alone = alone.min(time(|| one_at_a_time(ivp, filter))?);
        }
        println!("{name:16} {D} {proposal:?} {lanes:13.1} {alone:14.1} {:8.1}×", alone / lanes);
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    println!("{PARTICLES} particles, q = 2, every step stored; ns for each particle and step");
    println!("model            d proposal in lanes  one at a time     ratio");
    compare("logistic", &Logistic.ivp([0.1], 0.0..=1.5).fixed_step(0.05))?;
    compare("FitzHugh–Nagumo", &FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=1.5).fixed_step(0.05))
}
