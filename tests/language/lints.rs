//! Generated code adds no warning, under the compiler's strict lints or under clippy's.
#![deny(warnings, missing_copy_implementations, missing_debug_implementations, single_use_lifetimes)]
#![deny(trivial_casts, trivial_numeric_casts, unused_qualifications, unused_results, rust_2018_idioms)]
#![deny(clippy::all, clippy::pedantic, clippy::nursery)]

use pnode::prelude::*;

const N: usize = 2;
const RATES: [f64; N] = [0.5, 2.0];

fn wind(t: f64) -> [f64; N] {
    [t.sin(), t]
}

/// A rate law.
#[prob_fn]
#[must_use]
pub fn law(x: f64) -> f64 {
    x.abs().sqrt()
}

/// A model with one of everything.
#[prob_ode(source, solver = Ukf<3>)]
#[must_use]
pub fn everything(t: f64, y: [f64; N], gains: [[f64; 40]; N], on: [bool; N], _spare: f64) -> [f64; N] {
    let push: f64 = wind(t).iter().zip(RATES).map(|(wind, rate)| wind * rate).sum();
    std::array::from_fn(|i| if on[i] { gains[i][0] * law(y[i]) } else { push })
}

#[prob_ode(second_order)]
const fn falling(_t: f64, _height: [f64; 1], _speed: [f64; 1]) -> [f64; 1] {
    [-9.81]
}

#[state_fn]
const fn unused(t: f64, _y: [f64; N]) -> f64 {
    t
}

/// A state of vectors.
#[derive(Clone, Copy, Debug, pnode::State)]
pub struct Motion {
    /// Where it is.
    pub position: nalgebra::Vector2<f64>,
}

/// A rate law of structs.
#[prob_fn]
#[must_use]
pub fn pull(motion: &Motion, wing: other_crate::Wing) -> nalgebra::Vector2<f64> {
    motion.position * wing.area
}

/// A model of structs.
#[prob_ode]
#[must_use]
pub fn pulled(_t: f64, motion: Motion, wing: other_crate::Wing) -> Motion {
    Motion { position: pull(&motion, wing) * wing.area }
}

/// `forbid` cannot be overruled, so generated code must not try.
#[forbid(unsafe_code, missing_docs, clippy::unwrap_used, clippy::panic)]
pub mod strict {
    /// Decay.
    #[pnode::prob_ode]
    #[must_use]
    pub const fn decay(_t: f64, [y]: [f64; 1], rate: f64) -> [f64; 1] {
        [-rate * y]
    }
}
