//! How the true solution deviates from a computed one: by the real error, and as the inputs change.
//!
//! One engine finds both: a run of collocation, whose steps are few and long. It knows nothing of
//! the stepper whose solution it is compared with.

#[cfg(feature = "alloc")]
mod bars;
#[cfg(feature = "alloc")]
mod directions;
#[cfg(feature = "alloc")]
mod forcing;
#[cfg(feature = "alloc")]
mod rest;
#[cfg(feature = "alloc")]
mod sensitivities;
mod twin;
#[cfg(feature = "alloc")]
mod variation;
#[cfg(feature = "alloc")]
mod varied_run;

pub use twin::{Pursuit, Twin};
#[cfg(feature = "alloc")]
pub use {
    bars::Bars,
    directions::{Directions, column, no_derivative, seed},
    rest::Rest,
    sensitivities::Sensitivities,
    varied_run::Variational,
};
