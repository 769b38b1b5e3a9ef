//! The experiment with the sampling solvers, which start on an unstable equilibrium.

use std::path::Path;

use pnode::prelude::*;
use pnode::{Error, ParticleSolution, Particles};

use crate::figure::{Curve, Panel, save};
use crate::{Outcome, print_header, print_row, step_sizes};

/// The root η of a logistic solution with r = 2.
#[prob_ode]
fn bernoulli(_t: f64, [eta]: [f64; 1]) -> [f64; 1] {
    [eta * (1.0 - eta * eta)]
}

const NAMES: [&str; 4] = ["PF(1)", "PF(2)", "CHK", "CON"];

/// The four solvers' solutions for a step size and a κ.
fn solve<const Q: usize>(h: f64, kappa: f64) -> Result<[ParticleSolution<1>; 4], Error> {
    let (ivp, unit) = (Bernoulli.ivp([0.0], 0.0..=5.0).fixed_step(h).save_at([1.0, 3.0, 5.0]), Calibration::Fixed(1.0));
    // One seed for all would give every point of a curve the same sampling error.
    let seed = h.to_bits();
    let filter = ParticleFilter::<Q>::new(1000).calibration(unit).kappa(kappa).seed(seed);
    Ok([
        ivp.solve(filter.proposal(Proposal::Ek0))?,
        ivp.solve(filter.proposal(Proposal::Ekf))?,
        ivp.solve(Chkrebtii::<Q>::new(1000).calibration(unit).kappa(kappa).seed(seed))?,
        ivp.solve(Conrad::<Q>::new(1000).calibration(unit).seed(seed))?,
    ])
}

pub fn run(folder: &Path) -> Outcome {
    let orders = [(1, solve::<1> as fn(f64, f64) -> _), (2, solve::<2>)];
    let mut panels = Vec::new();
    print_header("mean of η(5) at h");
    for kappa in [1.0, 1e-10] {
        for (q, solve) in orders {
            let mut means = NAMES.map(|_| Vec::new());
            for h in step_sizes() {
                means.iter_mut().zip(solve(h, kappa)?).for_each(|(means, run)| means.push((h, run.last().mean()[0])));
            }
            let mut panel = Panel::new(format!("mean of η(5), q = {q}, κ = {kappa:e}"), "step size").level(0.0);
            for (colour, (name, means)) in NAMES.into_iter().zip(means).enumerate() {
                print_row(&format!("q = {q}, κ = {kappa:e}, {name}"), &means);
                panel.curves.push(Curve::marked(name, colour, means));
            }
            panels.push(panel);
        }
    }
    save(&folder.join("bernoulli.svg"), 4, &panels)?;

    panels.clear();
    for h in [0.1, 0.05] {
        for (q, solve) in orders {
            let runs = solve(h, 1.0)?;
            for t in [1.0, 3.0, 5.0] {
                let mut panel = Panel::new(format!("density at t = {t}, q = {q}, h = {h}"), "η");
                for (colour, (name, run)) in NAMES.into_iter().zip(&runs).enumerate() {
                    panel.curves.push(Curve::line(name, colour, density(&run.at(t)?)?));
                }
                panels.push(panel);
            }
            for (name, run) in NAMES.into_iter().zip(&runs) {
                let stds = [run.at(1.0)?, run.at(3.0)?, run.at(5.0)?].map(|particles| particles.std()[0]);
                let beyond = |side: f64| {
                    run.last().iter().filter(|(_, [eta])| eta * side > 0.5).fold(0.0, |sum, (w, _)| sum + w)
                };
                println!(
                    "h = {h}, q = {q}, {name}: std {stds:.4?} at t = 1, 3, 5; mass {:.2} below −½ and {:.2} above ½",
                    beyond(-1.0),
                    beyond(1.0)
                );
            }
        }
    }
    save(&folder.join("bernoulli-densities.svg"), 3, &panels)
}

/// The kernel density estimate as a curve.
fn density(particles: &Particles<1>) -> Outcome<Vec<(f64, f64)>> {
    let density = particles.density(0)?;
    let (low, high) = density.range().into_inner();
    Ok((0..=60).map(|k| low + (high - low) * f64::from(k) / 60.0).map(|eta| (eta, density.at(eta))).collect())
}
