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

mod calibration;
mod error;
#[cfg(feature = "alloc")]
mod export;
mod extras;
#[cfg(feature = "alloc")]
mod fitting;
mod gaussian;
mod ivp;
mod linalg;
#[cfg(feature = "alloc")]
mod measures;
mod memory;
mod model;
mod ode;
#[cfg(feature = "alloc")]
mod particle;
mod posterior;
mod prior;
mod solver;
mod stepping;
#[cfg(feature = "alloc")]
mod uncertain;

pub use calibration::Calibration;
pub use error::{Error, ErrorKind};
#[cfg(feature = "serde")]
pub use export::stored;
pub use ivp::{Ivp, PerComponent};
pub use ode::Ode;
pub use posterior::Normal;
pub use solver::{GaussianSolver, gaussian::prelude::*};
pub use stepping::Stats;

#[cfg(feature = "alloc")]
pub use {
    extras::{Event, Occurrence},
    fitting::api::*,
    ivp::{Ensemble, Progress},
    model::StateFn,
    particle::api::*,
    posterior::Solution,
    prior::Prior,
    solver::{Solver, WithPrior},
    uncertain::api::*,
};

/// The solvers and the settings that most programs name.
#[doc(hidden)]
pub mod common {
    #[cfg(not(feature = "std"))]
    pub use crate::model::Float as _;
    #[cfg(feature = "alloc")]
    pub use crate::particle::prelude::*;
    pub use crate::solver::gaussian::prelude::*;
    pub use crate::{Calibration, Ode};
}

/// What generated code calls. No part of the public API.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "std")]
    pub use crate::export::{invalid_input, save};
    pub use crate::linalg::Scalar;
    pub use crate::memory::{Room, room_per_order};
    pub use crate::model::generated::*;
    #[cfg(feature = "alloc")]
    pub use crate::particle::one_at_a_time;
}
