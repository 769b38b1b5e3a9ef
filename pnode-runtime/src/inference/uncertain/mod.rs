//! Uncertain initial values and parameters.
//!
//! A filter that merely starts with their covariance conditions it away. So the solve is an
//! ordinary one, and the inputs' part comes from its sensitivities, or from solves at cubature nodes.

mod cubature;
mod ivp;
mod solution;

/// What the crate exports from here.
pub mod api {
    pub use super::ivp::UncertainIvp;
    pub use super::solution::UncertainSolution;
}
