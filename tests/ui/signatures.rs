use pnode::prelude::*;

#[prob_ode]
fn no_time(y: [f64; 1]) -> [f64; 1] { y }

#[prob_ode]
fn swapped(y: [f64; 1], _t: f64) -> [f64; 1] { y }

#[prob_ode]
fn scalar(_t: f64, y: f64) -> f64 { y }

#[prob_ode]
fn borrowed(_t: f64, y: &[f64; 1]) -> [f64; 1] { *y }

#[prob_ode]
fn single(_t: f64, y: [f32; 1]) -> [f32; 1] { y }

#[prob_ode]
fn in_place(_t: f64, y: [f64; 1], dy: &mut [f64; 1]) { *dy = y }

#[prob_ode]
fn longer(_t: f64, [y]: [f64; 1]) -> [f64; 2] { [y, y] }

#[prob_ode]
fn counted(_t: f64, [y]: [f64; 1], k: f64, n: &[f64]) -> [f64; 1] { [k * y * n[0]] }

#[prob_ode]
fn unnamed(_t: f64, [y]: [f64; 1], [a, b]: [f64; 2]) -> [f64; 1] { [a * y + b] }

#[prob_ode]
fn generic<const D: usize>(_t: f64, y: [f64; D]) -> [f64; D] { y }

#[prob_ode]
async fn later(_t: f64, y: [f64; 1]) -> [f64; 1] { y }

#[prob_ode]
unsafe fn risky(_t: f64, y: [f64; 1]) -> [f64; 1] { y }

#[prob_ode(second_order)]
fn uneven(_t: f64, y: [f64; 1], _dy: [f64; 2]) -> [f64; 1] { y }

const HIDDEN: usize = size_of::<u16>();

#[prob_ode]
fn hidden_size(_t: f64, y: [f64; HIDDEN]) -> [f64; HIDDEN] { y }

#[state_fn]
fn condition(_t: f64, [y]: [f64; 1]) -> bool { y > 0.0 }

#[prob_fn]
fn of_a_slice(y: &[f64]) -> f64 { y[0] }

#[prob_fn]
fn to_an_index(x: f64) -> usize { x as usize }

#[prob_ode]
fn calls_a_refused_function(_t: f64, y: [f64; 3]) -> [f64; 3] { [of_a_slice(&y); 3] }

struct Owner;

impl Owner {
    #[prob_ode]
    fn method(&self, _t: f64, y: [f64; 1]) -> [f64; 1] { y }
}

// Using a refused model adds no error.
fn main() {
    let _ = Counted { k: 1.0, n: &[2.0] }.ivp([1.0], 0.0..=1.0).solve_final(Ekf::<3>::new()).unwrap().mean()[0];
    let [_, _] = HiddenSize.field(0.0, [1.0, 2.0]);
    let _ = Scalar.jacobian(0.0, [1.0]);
}
