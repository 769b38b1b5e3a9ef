//! The compiler's own error for invalid Rust is the only one.

use pnode::prelude::*;

const RATE: f64 = 2.0;
fn forcing(t: f64) -> f64 { t }

#[prob_ode]
fn misspelt_variable(_t: f64, [prey]: [f64; 1]) -> [f64; 1] { [pray * 2.0 + prey] }

#[prob_ode]
fn misspelt_constant(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [RAET * y + RATE] }

#[prob_ode]
fn misspelt_method(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [y.sine()] }

#[prob_ode]
fn integer_rate(_t: f64, [_y]: [f64; 1]) -> [f64; 1] { [2] }

#[prob_ode]
fn integer_argument(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [forcing(1) * y] }

#[prob_ode]
fn caret(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [y ^ 2.0] }

#[prob_ode]
fn too_few(_t: f64, [y, _]: [f64; 2]) -> [f64; 2] { [y] }

#[prob_ode]
fn semicolon(_t: f64, y: [f64; 1]) -> [f64; 1] { y; }

#[prob_ode]
fn immutable(_t: f64, y: [f64; 1]) -> [f64; 1] { y[0] = 1.0; y }

#[prob_ode]
fn wrong_arguments(t: f64, [y]: [f64; 1]) -> [f64; 1] { [forcing(t, 1.0) * y] }

fn main() {
    let _ = TooFew.field(0.0, [1.0, 2.0]);
}
