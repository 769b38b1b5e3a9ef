//! Three equal masses that chase each other round a figure of eight (Moore, 1993; Chenciner and
//! Montgomery, 2000), with G = 1. After one period each is back where it started.

use pnode::prelude::*;

const BODIES: usize = 3;
const PERIOD: f64 = 6.325_913_98;

/// Each body has an x and a y. The state of a second-order model is the positions, then the velocities.
#[prob_ode(second_order)]
fn gravity(
    _t: f64,
    position: [f64; 2 * BODIES],
    _velocity: [f64; 2 * BODIES],
    mass: [f64; BODIES],
) -> [f64; 2 * BODIES] {
    let mut acceleration = [0.0; 2 * BODIES];
    for i in 0..BODIES {
        for j in 0..BODIES {
            if i == j {
                continue;
            }
            let [dx, dy] = [0, 1].map(|axis| position[2 * j + axis] - position[2 * i + axis]);
            let pull = mass[j] / (dx * dx + dy * dy).powf(1.5);
            acceleration[2 * i] += pull * dx;
            acceleration[2 * i + 1] += pull * dy;
        }
    }
    acceleration
}

fn main() -> Result<(), pnode::Error> {
    let ([x, y], [u, v]) = ([0.970_004_36, -0.243_087_53], [0.466_203_685, 0.432_365_73]);
    let start = [x, y, -x, -y, 0.0, 0.0, u, v, u, v, -2.0 * u, -2.0 * v];
    let solution = Gravity { mass: [1.0; BODIES] }.solve(start, 0.0..=3.0 * PERIOD)?;

    println!("the first body starts at ({x}, {y})");
    for laps in 1..=3 {
        let state = solution.at(f64::from(laps) * PERIOD)?;
        let ([x, y, ..], [x_std, y_std, ..]) = (state.mean(), state.std());
        println!("after lap {laps} it is at ({x:.8} ± {x_std:.0e}, {y:.8} ± {y_std:.0e})");
    }
    Ok(())
}
