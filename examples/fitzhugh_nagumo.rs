//! Solves FitzHugh–Nagumo, and prints each value ± std beside its real error.
//!
//! `cargo run --example fitzhugh_nagumo`

#[path = "../tests/common/reference.rs"]
mod reference;

use pnode::prelude::*;
use reference::Reference;

#[prob_ode]
fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2], a: f64, b: f64, c: f64) -> [f64; 2] {
    [c * (v - v.powi(3) / 3.0 + w), -(v - a + b * w) / c]
}

fn main() -> Result<(), pnode::Error> {
    let neuron = FitzhughNagumo { a: 0.2, b: 0.2, c: 3.0 };
    let solution = neuron.solve([-1.0, 1.0], 0.0..=20.0)?;

    // The true solution is known to 15 digits at 40 times. The solver never sees it.
    let truth = Reference::load("fitzhugh_nagumo");
    println!("{:>4}  {:>21}  {:>10}  {:>21}  {:>10}", "t", "v ± std", "real error", "w ± std", "real error");
    for (&t, exact) in truth.times.iter().zip(&truth.solution).skip(3).step_by(4) {
        let state = solution.at(t)?;
        print!("{t:>4}");
        for ((mean, std), exact) in state.mean().into_iter().zip(state.std()).zip(exact) {
            print!("  {mean:>11.8} ± {std:>7.1e}  {:>10.1e}", mean - exact);
        }
        println!();
    }
    println!("{} steps", solution.stats().steps);
    Ok(())
}
