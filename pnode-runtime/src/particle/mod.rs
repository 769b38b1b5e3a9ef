//! The sampling solvers.

/// What the crate exports from here.
pub mod api {}

/// What the prelude holds from here.
pub mod prelude {}
