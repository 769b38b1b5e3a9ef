//! Probabilistic ODE solvers with honest error bars.
#![no_std]

pub use pnode_runtime::{Ekf, Ode};

#[doc(hidden)]
pub use pnode_runtime::__private;

/// Everything that the common case needs, in one import.
pub mod prelude {
    pub use crate::{Ekf, Ode};
}
