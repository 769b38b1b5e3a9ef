//! A population that spreads along a line: the Fisher–KPP equation uₜ = D·uₓₓ + r·u·(1 − u), on
//! 100 cells with closed ends. Its front approaches the speed 2√(rD).

use pnode::prelude::*;

const CELLS: usize = 100;
const WIDTH: f64 = 0.5;

// Beyond 32 states, `solve` uses `Collocation`.
#[prob_ode]
fn fisher(_t: f64, u: [f64; CELLS], diffusivity: f64, growth: f64) -> [f64; CELLS] {
    std::array::from_fn(|i| {
        let (left, right) = (u[i.saturating_sub(1)], u[(i + 1).min(CELLS - 1)]);
        diffusivity * (left - 2.0 * u[i] + right) / (WIDTH * WIDTH) + growth * u[i] * (1.0 - u[i])
    })
}

fn main() -> Result<(), pnode::Error> {
    let start = std::array::from_fn(|i| (-(i as f64 * WIDTH).powi(2)).exp());
    let solution = Fisher { diffusivity: 1.0, growth: 1.0 }.solve(start, 0.0..=20.0)?;

    for t in [0.0, 5.0, 10.0, 15.0, 20.0] {
        let density = solution.at(t)?;
        let picture: String =
            density.mean().iter().map(|u| [' ', '.', ':', 'o', '#'][(4.0 * u).round() as usize]).collect();
        let widest = density.std().into_iter().fold(0.0, f64::max);
        println!("t = {t:2} |{picture}| std ≤ {widest:.0e}");
    }
    Ok(())
}
