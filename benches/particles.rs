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

/// This thread's CPU time in nanoseconds, where Linux tells it. Yielding brings the count up to date.
fn cpu_time() -> Option<f64> {
    std::thread::yield_now();
    std::fs::read_to_string("/proc/thread-self/schedstat").ok()?.split(' ').next()?.parse().ok()
}

/// Nanoseconds for one particle and one step. On a busy machine, the clock would count the longer
/// solve's waits against it.
fn time<const D: usize>(solve: impl Fn() -> Result<ParticleSolution<D>, Error>) -> Result<f64, Error> {
    let (cpu, clock) = (cpu_time(), Instant::now());
    let steps = black_box(solve()?).stats().steps;
    let elapsed = clock.elapsed().as_secs_f64() * 1e9;
    Ok(cpu.zip(cpu_time()).map_or(elapsed, |(start, end)| end - start) / (steps * PARTICLES) as f64)
}

/// Solves both ways in turn, and prints the medians over those pairs.
fn compare<M: Ode<D>, const D: usize>(name: &str, ivp: Ivp<M, D>) -> Result<(), Error> {
    for (stored, ivp) in [("each step", ivp.clone()), ("the end", ivp.save_at([]))] {
        for proposal in [Proposal::Ekf, Proposal::Ek0] {
            let filter = ParticleFilter::<2>::new(PARTICLES).proposal(proposal);
            let pair = |_| Ok([time(|| ivp.solve(filter))?, time(|| one_at_a_time(&ivp, filter))?]);
            let pairs = (0..41).map(pair).collect::<Result<Vec<_>, Error>>()?;
            let median = |of: fn(&[f64; 2]) -> f64| {
                let mut values: Vec<f64> = pairs.iter().map(of).collect();
                values.sort_by(f64::total_cmp);
                values[values.len() / 2]
            };
            let (lanes, alone, ratio) = (median(|p| p[0]), median(|p| p[1]), median(|p| p[1] / p[0]));
            println!("{name:16} {D}  {proposal:?}       {stored:10} {lanes:8.1} {alone:14.1} {ratio:6.1}");
        }
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    println!("{PARTICLES} particles at q = 2, in ns for each particle and step");
    println!("model            d  proposal  stored     in lanes  one at a time  ratio");
    compare("logistic", Logistic.ivp([0.1], 0.0..=3.0).fixed_step(0.05))?;
    compare("FitzHugh–Nagumo", FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=3.0).fixed_step(0.05))
}
