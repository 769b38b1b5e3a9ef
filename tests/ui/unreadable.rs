use pnode::prelude::*;

#[prob_ode]
fn misspelt_function(t: f64, [y]: [f64; 1]) -> [f64; 1] { [forcin(t) * y] }

#[prob_ode]
fn free_function(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [sin(y)] }

#[prob_ode]
fn missing_comma(_t: f64, [x, y]: [f64; 2]) -> [f64; 2] { [y x] }

fn main() {
    let _ = MissingComma.field(0.0, [1.0, 2.0]);
}
