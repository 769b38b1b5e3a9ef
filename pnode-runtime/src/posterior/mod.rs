//! What a Gaussian solver returns, and the questions that it answers.

#[cfg(feature = "alloc")]
pub mod dense;
mod display;
#[cfg(feature = "alloc")]
mod joint;
mod normal;
#[cfg(feature = "alloc")]
mod record;
#[cfg(feature = "alloc")]
mod solution;

pub use display::Estimate;
pub use normal::{Marginal, Normal};
#[cfg(feature = "alloc")]
pub use record::Posterior;
#[cfg(feature = "alloc")]
pub use solution::Solution;
