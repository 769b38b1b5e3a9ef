//! Constants and functions from outside the body.

use std::f64::consts::PI;
use std::sync::LazyLock;

use pnode::prelude::*;

use crate::check::{Demands, EXACT, agrees, agrees_to};
use crate::library::{self, laws::hill};

/// Outside functions of time have no known derivatives, so only y and y′ are.
const OPAQUE: Demands = Demands { rows: 2, ..EXACT };

const GRAVITY: f64 = 9.81;
const SIDE: usize = 2;
const CELLS: usize = SIDE * SIDE;
const ORDER: i32 = 3;
const PERIODIC: bool = true;
const RATES: [f64; 3] = [0.5, 1.5, 2.0];
const LINKS: &[(usize, usize, f64)] = &[(0, 1, 0.5), (2, 0, 1.5)];
const STOICHIOMETRY: [[i8; 2]; 3] = [[-1, 0], [1, -2], [0, 1]];
static TABLE: [f64; 4] = [0.0, 1.0, 0.5, 2.0];
static MEASURED: LazyLock<Vec<f64>> = LazyLock::new(|| vec![1.0, 3.0, 2.0]);

struct Planet {
    mass: f64,
    radius: f64,
}

impl Planet {
    const DENSITY: f64 = 5.5;

    fn pull(&self, t: f64) -> f64 {
        self.mass / (self.radius + t)
    }

    fn season(t: f64) -> f64 {
        t.cos()
    }
}

const PLANETS: [Planet; 2] = [Planet { mass: 1.0, radius: 2.0 }, Planet { mass: 0.3, radius: 0.7 }];

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Day,
    Night,
}

const START: Phase = Phase::Day;

fn phase(t: f64) -> Phase {
    if t < 1.0 { Phase::Day } else { Phase::Night }
}

fn forcing(t: f64, period: f64) -> f64 {
    (2.0 * PI * t / period).sin()
}

fn look_up(table: &[f64], t: f64) -> f64 {
    table[t as usize]
}

fn wind(t: f64) -> [f64; 3] {
    [t, 1.0, -t * t]
}

fn schedule(t: f64) -> (bool, usize, Option<f64>) {
    (t > 0.5, t as usize, (t > 1.0).then_some(t))
}

fn labelled(name: &str) -> f64 {
    name.len() as f64
}

const fn cell(row: usize, column: usize) -> usize {
    row % SIDE * SIDE + column % SIDE
}

fn opposite(i: usize) -> usize {
    CELLS - 1 - i
}

#[prob_fn]
fn saturation(x: f64, half: f64) -> f64 {
    x.abs() / (half + x.abs())
}

#[prob_fn]
fn spring(ends: &[f64; 2], stiffness: f64, slack: bool) -> (f64, [f64; 2]) {
    let stretch = ends[1] - ends[0];
    let force = if slack && stretch < 0.0 { 0.0 } else { stiffness * saturation(stretch, 1.0) };
    (stretch, [force, -force])
}

#[prob_fn]
fn turn([x, y, z]: [f64; 3]) -> [f64; 3] {
    [y * z, -x, x * y]
}

#[prob_fn]
fn is_above(x: f64, level: f64) -> bool {
    x > level
}

#[test]
fn numbers_and_flags() {
    #[prob_ode]
    fn model(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        let wrapped = if PERIODIC { x.powi(ORDER) } else { v };
        [
            -GRAVITY * x * PI / 2.0 + wrapped / CELLS as f64,
            GRAVITY.sqrt() * v * (PI / GRAVITY).cos() + Planet::DENSITY * -PI * x,
        ]
    }
    agrees(Model, model);
}

#[test]
fn tables() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 3]) -> [f64; 3] {
        let mut dy: [f64; 3] = std::array::from_fn(|i| -RATES[i] * y[i] * TABLE[i + 1]);
        for &(from, to, rate) in LINKS {
            dy[to] += rate * y[from] * y[to];
        }
        for (rate, row) in dy.iter_mut().zip(STOICHIOMETRY) {
            *rate += f64::from(row[0]) * y[0] + row[1] as f64 * y[1] * y[1];
        }
        dy[0] += RATES.iter().zip(y).map(|(k, x)| k * x).sum::<f64>() + TABLE[t as usize] * y[1];
        dy[1] += PLANETS.iter().map(|planet| planet.mass / (planet.radius + y[2] * y[2])).sum::<f64>();
        let mut rows = [y, RATES];
        rows[0] = RATES;
        rows[0][1] *= y[0];
        rows[1][2] *= y[1];
        dy[0] += rows[0][1] * rows[1][2];
        dy[2] += MEASURED[1] * y[0] + if START == Phase::Day { y[1] } else { 0.0 };
        dy
    }
    agrees(Model, model);
}

#[test]
fn constants_of_another_file() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; library::SPECIES]) -> [f64; library::SPECIES] {
        let mut dy = y.map(|x| x * library::DECAY);
        for (i, gain) in library::GAINS.iter().enumerate() {
            dy[i] += gain * y[(i + 1) % library::SPECIES].powi(2);
        }
        dy
    }
    agrees(Model, model);
}

#[test]
fn functions_of_time_and_parameters() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2], period: f64, doses: [f64; 3]) -> [f64; 2] {
        let own = |table: &[f64]| look_up(table, t);
        let tables = look_up(&doses, t)
            + look_up(&TABLE, t) * x
            + look_up(&MEASURED, t)
            + look_up(&doses[1..], t / 2.0)
            + own(&doses);
        let methods = PLANETS[0].pull(t) * Planet::season(t) + labelled("dose");
        [forcing(t, period) * x * v + forcing(forcing(t, 1.0), PI).max(x), tables * v + methods * x]
    }
    let m = Model { period: 3.0, doses: [1.0, 0.0, 2.0] };
    agrees_to(OPAQUE, m, |t, y| model(t, y, m.period, m.doses));
}

#[test]
fn results_of_any_type() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 3]) -> [f64; 3] {
        let (on, stage, level) = schedule(t);
        let [east, ..] = wind(t);
        let mut dy = wind(t);
        dy[0] *= wind(t).iter().zip(y).map(|(w, x)| w * x).sum::<f64>() + east;
        dy[1] = if on { y[stage] } else { y[2] * stage as f64 } + level.unwrap_or(0.5) * y[0];
        dy[2] = match phase(t) {
            Phase::Day => y[0] * y[1],
            Phase::Night => level.map_or(y[2], |level| level * y[0]),
        };
        dy
    }
    agrees_to(OPAQUE, Model, model);
}

#[test]
fn a_call_in_a_branch_not_taken_is_not_made() {
    #[prob_ode]
    fn model(t: f64, [x]: [f64; 1]) -> [f64; 1] {
        [if t < 1.0 { x * look_up(&[2.0], t) } else { x * x }]
    }
    agrees_to(OPAQUE, Model, model);
}

#[test]
fn functions_give_indices() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; CELLS]) -> [f64; CELLS] {
        let mut dy = [0.0; CELLS];
        for row in 0..SIDE {
            for column in 0..SIDE {
                dy[cell(row, column)] = y[cell(row + 1, column)] * y[cell(row, column + 1)];
            }
        }
        for i in 0..CELLS {
            dy[opposite(i)] += y[i] * y[opposite(i)];
        }
        dy
    }
    agrees(Model, model);
}

#[test]
fn marked_functions_take_the_state() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 3], k: f64) -> [f64; 3] {
        let (stretch, forces) = spring(&[y[0], y[1] * t], k, true);
        let mut dy = turn(turn(y));
        dy[0] += forces[0] * stretch + saturation(t, k) + PI.min(saturation(y[2], PI));
        dy[1] += y.map(library::laws::logistic).iter().sum::<f64>() * hill(y[0], k, 2) + forces[1];
        dy[2] += if is_above(y[0], y[1]) { turn(y).iter().sum() } else { saturation(saturation(y[0], k), 2.0 + y[1]) };
        dy
    }
    let m = Model { k: 0.6 };
    agrees(m, |t, y| model(t, y, m.k));
}
