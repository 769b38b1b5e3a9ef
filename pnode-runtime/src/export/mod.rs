//! Results as CSV, and in a stored form.

/// What the crate exports from here.
pub mod api {}
