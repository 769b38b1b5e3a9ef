//! The likelihood of data, and its gradient.

/// What the crate exports from here.
pub mod api {}
