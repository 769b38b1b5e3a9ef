//! Uncertain initial values and parameters.

/// What the crate exports from here.
pub mod api {}
