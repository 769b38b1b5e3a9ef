//! The log-likelihood at one point, with its derivatives.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

/// An unknown is left open if less than this share of its information is its own.
const OWN_SHARE: f64 = 1e-10;

/// An unknown whose information has a smaller root has none.
const NO_INFORMATION: f64 = 1e-140;

/// With C the covariance of the residuals z in units of their noise, A the derivatives of the
/// model's values in those units, and L those of the logarithms of the noise's stds.
#[derive(Clone, Debug)]
pub struct Score {
    pub value: f64,
    /// zᵀ·C⁻¹·z.
    pub chi_squared: f64,
    pub gradient: DVector<f64>,
    /// The Fisher information is the sum of Aᵀ·C⁻¹·A and 2·Lᵀ·L.
    pub of_means: DMatrix<f64>,
    pub of_noise: DMatrix<f64>,
    /// The diagonal of the second, with each observation weighted by its z².
    pub scatter: DVector<f64>,
    /// The most steps that one of its runs took.
    pub steps: usize,
    /// The state that the first experiment started from.
    pub start: Vec<f64>,
}

impl Score {
    /// That of no data.
    pub fn zero(unknowns: usize) -> Self {
        let (vector, matrix) = (DVector::zeros(unknowns), DMatrix::zeros(unknowns, unknowns));
        let (gradient, of_means) = (vector.clone(), matrix.clone());
        Self {
            value: 0.0,
            chi_squared: 0.0,
            gradient,
            of_means,
            of_noise: matrix,
            scatter: vector,
            steps: 0,
            start: Vec::new(),
        }
    }

    /// Adds an experiment's score. Each of its `columns` is by one of the unknowns, in some unit.
    pub fn add(&mut self, part: Self, columns: &[(usize, f64)]) {
        (self.value, self.chi_squared) = (self.value + part.value, self.chi_squared + part.chi_squared);
        self.steps = self.steps.max(part.steps);
        for (a, &(i, unit)) in columns.iter().enumerate() {
            self.gradient[i] += part.gradient[a] / unit;
            self.scatter[i] += part.scatter[a] / unit / unit;
            for (b, &(j, other)) in columns.iter().enumerate() {
                self.of_means[(i, j)] += part.of_means[(a, b)] / unit / other;
                self.of_noise[(i, j)] += part.of_noise[(a, b)] / unit / other;
            }
        }
    }

    pub fn information(&self) -> DMatrix<f64> {
        &self.of_means + &self.of_noise
    }

    /// Minus the Hessian, as a search should take it.
    ///
    /// Residuals with a mean square of m call for a step of ½·ln m in the logarithm of the noise. The
    /// information gives ½·(m − 1), so its part from the noise is stretched by the ratio.
    pub fn curvature(&self) -> DMatrix<f64> {
        let stretch = |m: f64| libm::sqrt((m - 1.0) / libm::log(m));
        let stretches = self.scatter.zip_map(&self.of_noise.diagonal(), |scatter, all| stretch(scatter / all));
        let stretches = stretches.map(|stretch| if stretch.is_finite() { stretch } else { 1.0 });
        &self.of_means + self.of_noise.map_with_location(|i, j, x| x * stretches[i] * stretches[j])
    }

    /// The inverse of the information, or the first unknown that the data leave open.
    pub fn covariance(&self) -> Result<DMatrix<f64>, usize> {
        let count = self.gradient.len();
        let open = || (0..count).collect::<Vec<_>>().partition_point(|&k| self.inverse(k + 1, 0.0).is_some());
        self.inverse(count, 0.0).ok_or_else(open)
    }

    /// The same with a large variance in each open direction, which the observed quantities do not feel.
    pub fn damped_covariance(&self) -> DMatrix<f64> {
        self.inverse(self.gradient.len(), 2.0 * OWN_SHARE).unwrap_or_else(|| self.of_means.scale(0.0))
    }

    /// (I + `damping`·diag I)⁻¹ for the information I of the first so many unknowns, unless one is left open.
    fn inverse(&self, count: usize, damping: f64) -> Option<DMatrix<f64>> {
        let information = self.information().resize(count, count, 0.0);
        let units = information.diagonal().map(|x| Some(libm::sqrt(x)).filter(|&unit| unit > NO_INFORMATION));
        let unscaled = |i: usize, j: usize, x: f64| units[i].zip(units[j]).map_or(0.0, |(a, b)| x / a / b);
        let factor =
            information.map_with_location(|i, j, x| unscaled(i, j, x) + damping * f64::from(i == j)).cholesky()?;
        // Each squared pivot is the share of an unknown's information that the ones before it do not explain.
        (0..count)
            .all(|k| factor.l_dirty()[(k, k)] >= libm::sqrt(OWN_SHARE))
            .then(|| factor.inverse().map_with_location(unscaled))
    }
}
