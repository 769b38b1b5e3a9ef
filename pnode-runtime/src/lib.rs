//! The mathematics that is the same for every model. Use it through the crate `pnode`.
#![no_std]
#![cfg_attr(
    not(feature = "alloc"),
    allow(dead_code, unused_imports, reason = "some kernels serve only the heap's solvers")
)]
#![cfg_attr(not(feature = "alloc"), allow(clippy::result_large_err, reason = "errors hold their message inline"))]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

// The layers. Each imports only from those before it: see docs/architecture.md.
mod error;
mod linalg;

mod model;
mod prior;

mod problem;

mod trajectory;

mod integrate;

mod steppers;

mod deviation;

mod posterior;

mod api;

#[cfg(feature = "alloc")]
mod inference;
#[cfg(feature = "alloc")]
mod sampling;

#[cfg(feature = "alloc")]
mod export;

pub use api::{Collocation, DiagonalEkf, Ek0, Ekf, GaussianSolver, Ivp, Kersting, Ode, PerComponent, Simulation, Ukf};
pub use error::{Error, ErrorKind};
#[cfg(feature = "serde")]
pub use export::stored;
pub use integrate::Stats;
pub use model::Table;
pub use posterior::Normal;
pub use steppers::kalman::{Calibration, quadrature::Quadrature};
#[cfg(feature = "alloc")]
pub use {
    api::{Ensemble, EnsembleProgress, Solver, WithPrior},
    inference::{fitting::api::*, uncertain::api::*},
    integrate::Progress,
    model::StateFn,
    posterior::{Occurrence, Solution},
    prior::Prior,
    problem::Event,
    sampling::api::*,
};

/// The solvers and the settings that most programs name.
#[doc(hidden)]
pub mod common {
    #[cfg(not(feature = "std"))]
    pub use crate::model::Float as _;
    #[cfg(feature = "alloc")]
    pub use crate::sampling::prelude::*;
    pub use crate::{Calibration, Collocation, DiagonalEkf, Ek0, Ekf, Kersting, Ode, Quadrature, Ukf};
}

/// What generated code calls. No part of the public API.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "std")]
    pub use crate::export::{invalid_input, io_error, save};
    #[cfg(feature = "alloc")]
    pub use crate::inference::fitting::trace::{Trace, traces};
    #[cfg(feature = "alloc")]
    pub use crate::inference::holds;
    pub use crate::linalg::{Plain, Room, Scalar, inline_states};
    pub use crate::model::generated::*;
    #[cfg(feature = "alloc")]
    pub use crate::sampling::one_at_a_time;
    pub use crate::steppers::kalman::room_per_order;
}
