//! Uncertain initial values and parameters.
//!
//! A filter that merely starts with their covariance conditions it away. So the solve is an
//! ordinary one, and the inputs' part comes from its sensitivities, or from solves at cubature nodes.

mod cubature;
mod curve;
pub mod inputs;
mod ivp;
pub mod sensitivities;
mod solution;
mod switches;
pub mod variational;

/// What the crate exports from here.
pub mod api {
    pub use super::ivp::UncertainIvp;
    pub use super::solution::UncertainSolution;
}
