//! Robertson's reactions as a DAE: the third equation says that the shares add up to 1.

use pnode::prelude::*;

#[prob_ode]
fn robertson(_t: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
    [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, a + b + c - 1.0]
}

const MASS: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 0.0]];

fn main() -> Result<(), pnode::Error> {
    let from = |y0: [f64; 3]| Robertson.ivp(y0, 0.0..=1e11).atol(1e-14).mass_matrix(MASS);

    let solution = from([1.0, 0.0, 0.0]).solve(Ekf::<5>::new())?;
    for t in [1e-3, 1.0, 1e3, 1e7, 1e11] {
        println!("t = {t:e}: {}", solution.at(t)?);
    }

    if let Err(error) = from([1.0, 0.0, 0.1]).solve(Ekf::<5>::new()) {
        println!("{error}");
    }
    Ok(())
}
