//! Fitting, uncertain inputs, events, second-order equations, mass matrices and conserved quantities.

mod experiments;
mod gradient;
mod likelihood;
mod models;
#[path = "../common/reference.rs"]
mod reference;
mod searches;
mod uncertain;

/// Runs the tests that hold for any solver.
macro_rules! with_solver {
    ($name:ident, $solver:ty) => {
        #[path = "."]
        #[allow(clippy::duplicate_mod, reason = "each copy has its own solver")]
        mod $name {
            const SOLVER: $solver = <$solver>::new();

            mod constraints;
            mod events;
        }
    };
}
with_solver!(ekf, pnode::Ekf<5>);
with_solver!(collocation, pnode::Collocation);

use pnode::prelude::*;
use pnode::{Error, ErrorKind};

const EKF: Ekf<5> = Ekf::new();
const COLLOCATION: Collocation = Collocation::new();

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found:?} is not within {tolerance:e} of {expected:?}");
}

/// Asserts an error of this kind whose message holds all the `words`.
#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, kind: ErrorKind, words: &[&str]) {
    let Err(error) = result else { panic!("there was no error") };
    assert!(error.kind() == kind && words.iter().all(|word| error.to_string().contains(word)), "{error:?}");
}

/// Seeded draws from a standard normal, by Box and Muller's method.
fn noise(mut seed: u64) -> impl FnMut() -> f64 {
    let mut uniform = move || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((seed >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
    };
    move || (-2.0 * uniform().ln()).sqrt() * (std::f64::consts::TAU * uniform()).cos()
}
