use pnode::prelude::*;

#[prob_ode(method = Ekf<3>)]
fn unknown(_t: f64, y: [f64; 1]) -> [f64; 1] { y }

#[prob_ode(source, source)]
fn twice(_t: f64, y: [f64; 1]) -> [f64; 1] { y }

#[prob_ode(solver)]
fn no_value(_t: f64, y: [f64; 1]) -> [f64; 1] { y }

#[prob_ode(solver = Ekf<11>)]
fn too_high(_t: f64, y: [f64; 1]) -> [f64; 1] { y }

#[prob_ode(solver = Ekf::<3>::new())]
fn a_value(_t: f64, y: [f64; 1]) -> [f64; 1] { y }

#[prob_ode(name = "Model")]
fn a_string(_t: f64, y: [f64; 1]) -> [f64; 1] { y }

#[state_fn(second_order)]
fn misplaced(_t: f64, [y]: [f64; 1]) -> f64 { y }

#[prob_ode]
struct NoFunction;

// Using a refused model adds no error.
fn main() {
    let _ = Unknown.field(0.0, [1.0]);
    let _ = TooHigh.ivp([1.0], 0.0..=1.0).solve_final(Ekf::<3>::new());
    let _ = Twice::SOURCE;
}
