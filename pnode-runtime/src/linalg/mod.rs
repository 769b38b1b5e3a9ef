//! Kinds of number, and the dense and sparse kernels that run on them. Knows no ODE.
//!
//! A covariance is P = U·Uᵀ with U upper triangular. Matrices are slices of columns, each padded
//! with zeros to whole vectors, so that a kernel combines columns and never sums across a vector.

#[cfg(feature = "alloc")]
pub mod batch;
mod cholesky;
mod condition;
#[cfg(feature = "alloc")]
pub mod dual;
mod elementary;
mod gram;
#[cfg(feature = "alloc")]
mod heap;
mod interval;
mod lanes;
mod matrix;
mod memory;
#[cfg(feature = "alloc")]
pub mod random;
mod scalar;
mod simd;
pub mod sparse;
#[cfg(test)]
mod tests;
mod triangularise;

pub use cholesky::{add_to_factor, cholesky, factor_columns};
pub use condition::{Rotations, plan_rotations};
pub use gram::{cholesky_of_sum, divide};
#[cfg(feature = "alloc")]
pub use heap::{Number, square_root, sum_of_squares, unpadded};
pub use interval::{Interval, Texture};
pub use lanes::{LANES, Lanes, Pairs};
pub use matrix::{Fill, Matrix, combine};
#[cfg(feature = "alloc")]
pub use memory::{Allowance, zeros};
pub use memory::{Memory, Plain, Room, SMALL, inline_states, with_scratch};
pub use scalar::{Elementary, Scalar};
pub use simd::{Element, Level, Singles, Vectors};
pub(crate) use simd::{dispatch, tiles};
pub use triangularise::{TINY, mixing_matrix, triangularise};
