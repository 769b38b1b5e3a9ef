//! What a solver must say of a whole solution.

use core::panic::RefUnwindSafe;

use nalgebra::DMatrix;

use super::{Form, Marginal};
use crate::error::Error;
use crate::trajectory::{Observed, Place, Trajectory};

/// A trajectory with its uncertainty.
///
/// Results for several times are in units of each one's std, so they agree with the marginals
/// however those were found.
pub trait Belief: Send + Sync + RefUnwindSafe {
    fn trajectory(&self) -> &dyn Trajectory;

    /// How its marginals hold their correlations.
    fn form(&self) -> Form;

    /// Writes the marginal of a `derivative` of the state, and its correlations if there is room for them.
    fn marginal(&self, place: Place, derivative: usize, marginal: &mut Marginal);

    /// Writes random paths of deviations: by path, then place, then state.
    fn draw(
        &self,
        places: &[Place],
        normals: &mut dyn Iterator<Item = f64>,
        deviations: &mut [f64],
    ) -> Result<(), Error>;

    /// Writes the correlations of the states at the `first` place with those at the `second`, by rows.
    fn correlate(&self, first: Place, second: Place, entries: &mut [f64]) -> Result<(), Error>;

    /// Multiplies the `columns`, which have a row for each observation, by C^−½ for their covariance C, and returns log det C½.
    fn whiten(&self, observed: &[Observed<f64>], columns: &mut DMatrix<f64>) -> Result<f64, Error>;

    /// The time from which the bars are only a rough guide.
    fn rough_after(&self) -> Option<f64>;

    /// The global σ² of its prior.
    fn diffusion(&self) -> f64 {
        1.0
    }

    /// The logarithm of its residuals' likelihood under that prior.
    fn log_likelihood(&self) -> f64 {
        0.0
    }
}
