//! Robertson's reactions (1966), whose rates span nine orders of magnitude:
//! A → B, 2B → B + C and B + C → A + C.

use pnode::prelude::*;

#[prob_ode]
fn reactions(_t: f64, [a, b, c]: [f64; 3], k1: f64, k2: f64, k3: f64) -> [f64; 3] {
    let (slow, fastest, fast) = (k1 * a, k2 * b * b, k3 * b * c);
    [fast - slow, slow - fastest - fast, fastest]
}

fn main() -> Result<(), pnode::Error> {
    let reactions = Reactions { k1: 0.04, k2: 3e7, k3: 1e4 };
    let decades = (-3..=5).map(|power| 10f64.powi(power));
    // B stays below 4e-5, so it gets a tolerance of its own.
    let ivp = reactions.ivp([1.0, 0.0, 0.0], 0.0..=1e5).atol([1e-9, 1e-14, 1e-9]).save_at(decades);
    let solution = ivp.solve(Ekf::<5>::new())?;

    for (t, concentrations) in solution.iter() {
        println!("t = {t:<4.0e} {concentrations}");
    }
    println!("{} steps", solution.stats().steps);
    Ok(())
}
