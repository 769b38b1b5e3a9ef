//! The Kalman filter for y′ = Λ·y in two dimensions, in the textbook's plain covariances.

use nalgebra::{DMatrix, DVector};

pub struct Kalman {
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
    pub log_likelihood: f64,
    lambda: DMatrix<f64>,
    transition: DMatrix<f64>,
    noise: DMatrix<f64>,
    measurement_noise: DMatrix<f64>,
}

impl Kalman {
    /// Exact derivatives at `y0`, an IWP(`q`) prior, and R = κ·σ²·h^(2q+1).
    pub fn new(lambda: [[f64; 2]; 2], y0: [f64; 2], q: usize, h: f64, sigma2: f64, kappa: f64) -> Self {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        let blocks = |entry: &dyn Fn(usize, usize) -> f64| {
            DMatrix::from_fn(q + 1, q + 1, entry).kronecker(&DMatrix::identity(2, 2))
        };
        let lambda = DMatrix::from_row_slice(2, 2, lambda.as_flattened());
        let derivative = |k: usize| (0..k).fold(DVector::from_row_slice(&y0), |y, _| &lambda * y);
        Self {
            mean: DVector::from_fn(2 * q + 2, |row, _| derivative(row / 2)[row % 2]),
            covariance: DMatrix::zeros(2 * q + 2, 2 * q + 2),
            log_likelihood: 0.0,
            transition: blocks(&|i, j| if i <= j { h.powi((j - i) as i32) / factorial(j - i) } else { 0.0 }),
            noise: blocks(&|i, j| {
                let power = 2 * q + 1 - i - j;
                sigma2 * h.powi(power as i32) / (power as f64 * factorial(q - i) * factorial(q - j))
            }),
            measurement_noise: DMatrix::identity(2, 2) * (kappa * sigma2 * h.powi(2 * q as i32 + 1)),
            lambda,
        }
    }

    /// The matrix that takes block `k` from the state.
    fn block(&self, k: usize) -> DMatrix<f64> {
        DMatrix::from_fn(2, self.mean.len(), |i, j| f64::from(j == 2 * k + i))
    }

    /// Predicts, and conditions on `h`·x = 0. Returns the gain and the predicted covariance.
    fn step(&mut self, h: &DMatrix<f64>, residual: &DMatrix<f64>) -> (DMatrix<f64>, DMatrix<f64>) {
        let mean = &self.transition * &self.mean;
        let predicted = &self.transition * &self.covariance * self.transition.transpose() + &self.noise;
        let (z, s) = (residual * &mean, h * &predicted * h.transpose() + &self.measurement_noise);
        let determinant = s[(0, 0)] * s[(1, 1)] - s[(0, 1)] * s[(1, 0)];
        let inverse = DMatrix::from_row_slice(2, 2, &[s[(1, 1)], -s[(0, 1)], -s[(1, 0)], s[(0, 0)]]) / determinant;
        let gain = &predicted * h.transpose() * &inverse;
        self.log_likelihood -= 0.5 * (z.dot(&(inverse * &z)) + determinant.ln()) + std::f64::consts::TAU.ln();
        (self.mean, self.covariance) = (mean - &gain * z, &predicted - &gain * s * gain.transpose());
        (gain, predicted)
    }

    /// The exact filter after this many steps.
    pub fn filter(mut self, steps: usize) -> Self {
        let h = self.block(1) - &self.lambda * self.block(0);
        (0..steps).for_each(|_| drop(self.step(&h, &h)));
        self
    }

    /// The moments of Chkrebtii's samples: the filter's covariance, and that of its random mean.
    pub fn chkrebtii(mut self, steps: usize) -> Self {
        let (field, slope) = (&self.lambda * self.block(0), self.block(1));
        let (residual, mut of_mean) = (&slope - &field, self.covariance.clone());
        for _ in 0..steps {
            let (gain, predicted) = self.step(&slope, &residual);
            let (carry, draw) = (&self.transition - &gain * &residual * &self.transition, gain * &field);
            of_mean = &carry * of_mean * carry.transpose() + &draw * predicted * draw.transpose();
        }
        self.covariance += of_mean;
        self
    }

    /// How far a cloud's means and stds are from this filter's, as a root mean square in its stds.
    pub fn distance(&self, cloud: &pnode::Particles<2>) -> f64 {
        let (mean, std) = (cloud.mean(), cloud.std());
        let squares = (0..2).map(|i| {
            let variance = self.covariance[(i, i)];
            ((mean[i] - self.mean[i]).powi(2) + (std[i] - variance.sqrt()).powi(2)) / variance
        });
        (squares.sum::<f64>() / 4.0).sqrt()
    }
}
