//! The settings of the Gaussian solvers.

use super::Calibration;
use super::quadrature::Quadrature;
use crate::error::Error;
use crate::error::require;

/// The settings that all Gaussian solvers have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub calibration: Calibration,
    pub exact_derivatives: usize,
    pub measurement_variance: f64,
    pub smooth: bool,
    /// Whether the user has asked in so many words for the bars that `Defect` has anyway.
    pub one_pass: bool,
    pub quadrature: Quadrature,
    /// The most times that an update linearises again.
    pub update_iterations: usize,
    /// The most passes of the iterated smoother after the first.
    pub smoother_iterations: usize,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        calibration: Calibration::Defect,
        exact_derivatives: usize::MAX,
        measurement_variance: 0.0,
        smooth: true,
        one_pass: false,
        quadrature: Quadrature::ThirdDegree,
        update_iterations: 0,
        smoother_iterations: 0,
    };

    /// Whether the bars are the distance to a twin, and not the filter's own.
    #[inline]
    pub fn fits_bars(&self) -> bool {
        self.calibration == Calibration::Defect
    }

    /// Refuses the iterated smoother, on behalf of a solve that stores nothing.
    pub fn refuse_passes(&self) -> Result<(), Error> {
        require!(
            self.smoother_iterations == 0,
            Unsupported,
            "iterated_smoother needs the whole path; use solve, or iterated_update for one forward pass"
        );
        Ok(())
    }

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
        require!(
            self.smooth || self.smoother_iterations == 0,
            Unsupported,
            "filter_only turns off the smoother that iterated_smoother needs; for a filter, use iterated_update"
        );
        require!(
            !self.one_pass || self.fits_bars(),
            Unsupported,
            "one_pass_bars is a way to get the bars of Calibration::Defect; leave out one of the two"
        );
        if let Quadrature::Bayesian(length) = self.quadrature {
            require!(
                length > 0.0 && length.is_finite(),
                "Quadrature::Bayesian has the length scale {length:?}; it must be finite and above 0"
            );
        }
        Ok(())
    }
}
