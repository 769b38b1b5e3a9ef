//! What the macro generates for a model, and what that code calls.

mod contract;

pub use contract::Model;

/// The items that generated code names.
pub mod generated {
    pub use super::contract::{Function, Model, Structure};
}
