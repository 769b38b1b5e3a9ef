//! The Gaussian solvers and their settings.

/// The extended Kalman filter with an IWP(`Q`) prior.
#[derive(Clone, Copy, Debug)]
pub struct Ekf<const Q: usize>;
