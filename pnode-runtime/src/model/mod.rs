//! What the macro generates for a model, and what that code calls.

mod contract;
mod float;

pub use contract::{Model, Structure};
pub use float::Float;

/// The items that generated code names.
pub mod generated {
    pub use super::contract::{Function, Model, Structure};
}
