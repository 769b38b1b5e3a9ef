//! The settings of the Gaussian solvers.

use super::quadrature::Quadrature;
use crate::error::require;
use crate::{Calibration, Error};

/// The settings that all Gaussian solvers have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub calibration: Calibration,
    pub exact_derivatives: usize,
    pub measurement_variance: f64,
    pub smooth: bool,
    pub quadrature: Quadrature,
    /// The most passes of the iterated smoother after the first.
    pub smoother_iterations: usize,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        calibration: Calibration::Defect,
        exact_derivatives: usize::MAX,
        measurement_variance: 0.0,
        smooth: true,
        quadrature: Quadrature::ThirdDegree,
        smoother_iterations: 0,
    };

    pub fn validate(&self) -> Result<(), Error> {
        let r = self.measurement_variance;
        require!(r >= 0.0 && r.is_finite(), "measurement_variance is {r:?}; it must be finite and at least 0");
        if let Calibration::Fixed(sigma2) = self.calibration {
            require!(
                sigma2 > 0.0 && sigma2.is_finite(),
                "Calibration::Fixed has σ² = {sigma2:?}; it must be finite and above 0"
            );
        } else {
            require!(
                r == 0.0,
                Unsupported,
                "measurement_variance is {r:?}, but rescaling assumes that it is 0; use it with Calibration::Fixed"
            );
        }
        if let Quadrature::Bayesian(length) = self.quadrature {
            require!(
                length > 0.0 && length.is_finite(),
                "Quadrature::Bayesian has the length scale {length:?}; it must be finite and above 0"
            );
        }
        Ok(())
    }
}
