//! Square-root kernels and the number types that they run on. Knows no ODE.
//!
//! A covariance is P = U·Uᵀ with U upper triangular. Matrices are slices of columns, each padded
//! with zeros to whole vectors, so that a kernel combines columns and never sums across a vector.

mod cholesky;
mod condition;
#[cfg(feature = "alloc")]
pub mod dual;
mod gram;
#[cfg(feature = "alloc")]
mod heap;
mod lanes;
mod matrix;
mod scalar;
mod simd;
#[cfg(test)]
mod tests;
mod triangularise;

pub use cholesky::{add_to_factor, cholesky};
pub use condition::{Rotations, plan_rotations};
pub use gram::{cholesky_of_sum, divide};
#[cfg(feature = "alloc")]
pub use heap::{square_root, sum_of_squares, unpadded};
pub use lanes::{LANES, Lanes};
pub use matrix::{Fill, Matrix, combine};
pub use scalar::Scalar;
pub use simd::{Element, Level, Singles, Vectors};
pub(crate) use simd::{dispatch, tiles};
pub use triangularise::{TINY, mixing_matrix, triangularise};
