//! Square-root kernels and the number types that they run on. Knows no ODE.

mod scalar;

pub use scalar::Scalar;
