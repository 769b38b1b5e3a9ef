//! The seven stars of the Pleiades problem as y″ = f(y), timed against the same in first-order form.
//! Run it with `--release`.

use std::time::Instant;

use pnode::prelude::*;

/// The pull of a unit mass that lies this far to the east and to the north.
#[prob_fn]
fn gravity(east: f64, north: f64) -> [f64; 2] {
    let square = east * east + north * north;
    [east, north].map(|side| side / (square * square.sqrt()))
}

/// The stars have the masses 1 to 7. All their x come first, and then their y.
#[prob_ode(second_order)]
fn stars(_t: f64, place: [f64; 14], _speed: [f64; 14]) -> [f64; 14] {
    let mut acceleration = [0.0; 14];
    for i in 0..7 {
        for j in (0..7).filter(|&j| j != i) {
            let [east, north] = gravity(place[j] - place[i], place[7 + j] - place[7 + i]);
            acceleration[i] += (j + 1) as f64 * east;
            acceleration[7 + i] += (j + 1) as f64 * north;
        }
    }
    acceleration
}

#[prob_ode]
fn stars_first_order(_t: f64, y: [f64; 28]) -> [f64; 28] {
    let mut slope = [0.0; 28];
    for i in 0..7 {
        (slope[i], slope[7 + i]) = (y[14 + i], y[21 + i]);
        for j in (0..7).filter(|&j| j != i) {
            let [east, north] = gravity(y[j] - y[i], y[7 + j] - y[7 + i]);
            slope[14 + i] += (j + 1) as f64 * east;
            slope[21 + i] += (j + 1) as f64 * north;
        }
    }
    slope
}

const START: [[f64; 7]; 4] = [
    [3.0, 3.0, -1.0, -3.0, 2.0, -2.0, 2.0],
    [3.0, -3.0, 2.0, 0.0, 0.0, -4.0, 4.0],
    [0.0, 0.0, 0.0, 0.0, 0.0, 1.75, -1.5],
    [0.0, 0.0, 0.0, -1.25, 1.0, 0.0, 0.0],
];

/// Solves, prints where the first star ends up, and returns the seconds that it took.
fn timed(form: &str, model: impl Ode<28>) -> Result<f64, pnode::Error> {
    let clock = Instant::now();
    let solution = model.solve(std::array::from_fn(|i| START[i / 7][i % 7]), 0.0..=3.0)?;
    let (seconds, end, steps) = (clock.elapsed().as_secs_f64(), solution.last(), solution.stats().steps);
    println!("{form}: x = {:.7} ± {:.1e} after {steps} steps, in {seconds:.2} s", end.mean()[0], end.std()[0]);
    Ok(seconds)
}

fn main() -> Result<(), pnode::Error> {
    let ratio = timed("first order", StarsFirstOrder)? / timed("second order", Stars)?;
    println!("the second-order form is {ratio:.1} times as fast");
    Ok(())
}
