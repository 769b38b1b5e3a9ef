//! The settings of the sampling solvers.

use crate::error::{Error, require};
use crate::steppers::kalman::Calibration;

/// How the particle filter draws a particle's next state, before the weights correct for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proposal {
    /// Ignores the Jacobian: the paper's PF(1). A particle costs O(d), but weights spread faster.
    Ek0,
    /// Linearises the field at each particle: the paper's PF(2). A particle costs O(d³). On an
    /// affine field it is the optimal proposal.
    #[default]
    Ekf,
}

/// The shape of a proposal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tails {
    /// The factor on its covariance.
    pub inflation: f64,
    /// Student's degrees of freedom, unless it is Gaussian.
    pub freedom: Option<f64>,
}

/// The sampling solvers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Filter,
    Chkrebtii,
    Conrad,
}

/// The settings of any sampling solver. Each has setters for those that it reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub count: usize,
    pub seed: u64,
    pub calibration: Calibration,
    pub kappa: f64,
    pub proposal: Proposal,
    pub tails: Tails,
    pub resampling_threshold: f64,
}

impl Settings {
    const MOST_PARTICLES: usize = 100_000_000;

    pub const fn new(count: usize) -> Self {
        Self {
            count,
            seed: 0,
            calibration: Calibration::Defect,
            kappa: 1.0,
            proposal: Proposal::Ekf,
            tails: Tails { inflation: 1.0, freedom: None },
            resampling_threshold: 0.5,
        }
    }

    pub fn validate(&self) -> Result<(), Error> {
        let Self { count, kappa, tails: Tails { inflation, freedom }, resampling_threshold: threshold, .. } = *self;
        require!(
            (1..=Self::MOST_PARTICLES).contains(&count),
            "the number of particles is {count}; it must be at least 1, and at most the limit of {}",
            Self::MOST_PARTICLES
        );
        require!(kappa > 0.0 && kappa.is_finite(), "kappa is {kappa:?}; it must be finite and above 0");
        require!(
            inflation >= 1.0 && inflation.is_finite(),
            "inflation is {inflation:?}; it must be finite and at least 1"
        );
        if let Some(freedom) = freedom {
            require!(
                (1.0..=1e6).contains(&freedom),
                "student_t has {freedom:?} degrees of freedom; it must have from 1 to 1e6"
            );
        }
        require!((0.0..=1.0).contains(&threshold), "resampling_threshold is {threshold:?}; it must be from 0 to 1");
        if let Calibration::Fixed(sigma2) = self.calibration {
            require!(
                sigma2 >= 0.0 && sigma2.is_finite(),
                "Calibration::Fixed has σ² = {sigma2:?}; it must be finite and at least 0"
            );
        }
        Ok(())
    }
}
