//! Fitting a model to data, and solving one whose inputs are uncertain.

pub mod fitting;
mod inputs;
pub mod uncertain;

pub use inputs::holds;
