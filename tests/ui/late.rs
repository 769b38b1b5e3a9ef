//! Valid Rust that looks like a mistake is refused once everything else has compiled.

use pnode::prelude::*;

#[prob_ode]
fn inferred(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    let short = std::array::from_fn(|k| y.powi(k as i32));
    let long = std::array::from_fn(|k| y * k as f64);
    let typed: ([f64; 2], [f64; 3]) = (short, long);
    [typed.0[1] * typed.1[2]]
}

fn main() {
    let _ = Ekf::<0>::new();
    let _ = Ukf::<11>::new();
}
