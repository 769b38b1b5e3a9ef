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

    let model = FitzhughNagumo { a: 0.2, b: 0.2, c: 3.0 };
    let truth = Reference::load("fitzhugh_nagumo");
    Plot::overview(&model.solve([-1.0, 1.0], 0.0..=20.0)?)
        .points(truth.times.iter().copied().zip(&truth.solution))
        .points_label("true solution")
        .title("FitzHugh–Nagumo and its error bars")
        .size(840, 450)
        .save(folder.join("overview.svg"))?;

    // One lap, since the next would be drawn over it.
    let lap = model.ivp([-1.0, 1.0], 0.0..=8.6).fixed_step(0.2).solve(Ekf::<2>::new())?;
    Plot::phase(&lap, "v", "w")
        .label("v", "voltage")
        .label("w", "recovery")
        .legend()
        .title("Steps of 0.2 at order 2")
        .size(480, 420)
        .save(folder.join("phase.svg"))?;

    let reaction = Robertson.ivp([1.0, 0.0, 0.0], 0.0..=1e8).atol(1e-14).solve(Ekf::<5>::new())?;
    let plot = Plot::solution(&reaction).log_time().time_label("time").time_unit("s").title("Robertson's reaction");
    plot.unit("a", "mol/L").unit("b", "mol/L").unit("c", "mol/L").save(folder.join("stiff.svg"))?;

    let sampler = Conrad::<1>::new(2000).calibration(Calibration::Fixed(0.01)).seed(1);
    let cloud = Bistable.ivp([0.005], 0.0..=7.0).fixed_step(0.25).solve(sampler)?;
    Plot::solution(&cloud)
        .legend()
        .title("Paths of a sampling solver")
        .size(480, 320)
        .save(folder.join("paths.svg"))?;
    Plot::density(&cloud.last())
        .bandwidth(0.04)
        .title("Its density at the end")
        .size(480, 320)
        .save(folder.join("density.svg"))?;

    println!("wrote five pictures to {}", folder.display());
    Ok(())
}
