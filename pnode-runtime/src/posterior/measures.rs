//! How a solution compares with a known one.

use nalgebra::{DMatrix, DVector};

use super::{Normal, Solution};

impl<const D: usize> Solution<D> {
    /// The root mean square of ‖mean − `truth(t)`‖ over the [`times`](Self::times) after the start.
    /// It is 0 if there are none.
    ///
    /// ```
    /// use pnode::prelude::*;
    ///
    /// #[prob_ode]
    /// fn decay(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    ///     [-y]
    /// }
    ///
    /// let solution = Decay.solve([1.0], 0.0..=1.0)?;
    /// let truth = |t: f64| [(-t).exp()];
    /// assert!(solution.rmse(truth) < 1e-6);
    /// assert!(solution.mean_chi2(truth) < 9.0);
    /// # Ok::<(), pnode::Error>(())
    /// ```
    pub fn rmse(&self, truth: impl FnMut(f64) -> [f64; D]) -> f64 {
        libm::sqrt(self.average(truth, |_, error| error.iter().map(|e| e * e).sum()))
    }

    /// The mean of eᵀ·P⁻¹·e over the [`times`](Self::times) after the start, for the error
    /// e = mean − `truth(t)` and the covariance P. It is 0 if there are none.
    ///
    /// It is near `D` if the bars are well calibrated, and above that if they are too narrow. An
    /// error in a component whose std is 0 makes it infinite.
    pub fn mean_chi2(&self, truth: impl FnMut(f64) -> [f64; D]) -> f64 {
        self.average(truth, |normal, error| chi2(error, &normal.std(), &|i, j| normal.covariance_between(i, j)))
    }

    fn average(&self, mut truth: impl FnMut(f64) -> [f64; D], measure: fn(&Normal<D>, &[f64]) -> f64) -> f64 {
        let (start, _) = self.posterior.span();
        let (sum, count) = self.iter().filter(|&(t, _)| t != start).fold((0.0, 0), |(sum, count), (t, normal)| {
            let (mean, truth) = (normal.mean(), truth(t));
            let error: [f64; D] = core::array::from_fn(|i| mean[i] - truth[i]);
            (sum + measure(&normal, &error), count + 1)
        });
        sum / f64::from(count.max(1))
    }
}

/// eᵀ·P⁻¹·e, by way of the correlations so that the components' units do not matter.
fn chi2(error: &[f64], std: &[f64], covariance: &dyn Fn(usize, usize) -> f64) -> f64 {
    let d = error.len();
    let standard = DVector::from_fn(d, |i, _| if error[i] == 0.0 { 0.0 } else { error[i] / std[i] });
    if !standard.iter().all(|e| e.is_finite()) {
        return standard.norm_squared();
    }
    // The correlations' round-off, put on the diagonal, keeps a singular matrix invertible.
    let correlations = DMatrix::from_fn(d, d, |i, j| match covariance(i, j) {
        _ if i == j => 1.0 + 4.0 * f64::EPSILON * d as f64,
        0.0 => 0.0,
        covariance => covariance / std[i] / std[j],
    });
    correlations.cholesky().map_or(f64::INFINITY, |root| standard.dot(&root.solve(&standard)))
}
