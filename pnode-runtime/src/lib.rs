//! The mathematics that is the same for every model. Use it through the crate `pnode`.
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod linalg;
mod memory;
mod model;
mod ode;
mod solver;

pub use ode::Ode;
pub use solver::Ekf;

/// What generated code calls. No part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::linalg::Scalar;
    pub use crate::memory::{Room, room_per_order};
    pub use crate::model::generated::*;
}
