//! The methods that take a step, each with what it stores. They know nothing of each other.

pub mod collocation;
pub mod kalman;
