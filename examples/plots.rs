//! Draws the manual's pictures into `docs/figures/`: `cargo run --example plots --features plot`.

#[path = "../tests/common/reference.rs"]
mod reference;

use pnode::plot::Plot;
use pnode::prelude::*;
use reference::Reference;

#[prob_ode]
fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2], a: f64, b: f64, c: f64) -> [f64; 2] {
    [c * (v - v.powi(3) / 3.0 + w), -(v - a + b * w) / c]
}

#[prob_ode]
fn robertson(_t: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
    let (slow, fast, back) = (0.04 * a, 3e7 * b * b, 1e4 * b * c);
    [back - slow, slow - back - fast, fast]
}

/// It leaves 0 for +1 or −1, so a start close to 0 has two likely ends.
#[prob_ode]
fn bistable(_t: f64, [x]: [f64; 1]) -> [f64; 1] {
    [x * (1.0 - x * x)]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/figures");
    std::fs::create_dir_all(&folder)?;

    let neuron = FitzhughNagumo { a: 0.2, b: 0.2, c: 3.0 }.ivp([-1.0, 1.0], 0.0..=20.0);
    let truth = Reference::load("fitzhugh_nagumo");
    Plot::overview(&neuron.solve(Ekf::<5>::new())?)
        .points(truth.times.iter().copied().zip(&truth.solution))
        .title("FitzHugh–Nagumo and its error bars. The dots are the true solution.")
        .save(folder.join("overview.svg"))?;

    let coarse = neuron.fixed_step(0.2).solve(Ekf::<2>::new())?;
    Plot::phase(&coarse, "v", "w").title("Steps of 0.2 at order 2").size(480, 400).save(folder.join("phase.svg"))?;

    let reaction = Robertson.ivp([1.0, 0.0, 0.0], 0.0..=1e8).atol(1e-14).solve(Ekf::<5>::new())?;
    Plot::solution(&reaction).log_time().title("Robertson's reaction").save(folder.join("stiff.svg"))?;

    let sampler = Conrad::<1>::new(2000).calibration(Calibration::Fixed(0.01)).seed(1);
    let cloud = Bistable.ivp([0.005], 0.0..=7.0).fixed_step(0.25).solve(sampler)?;
    Plot::solution(&cloud).title("Paths of a sampling solver").size(480, 320).save(folder.join("paths.svg"))?;
    Plot::density(&cloud.last())
        .bandwidth(0.04)
        .title("Its density at the end")
        .size(480, 320)
        .save(folder.join("density.svg"))?;

    println!("wrote five pictures to {}", folder.display());
    Ok(())
}
