//! How well one choice of the unknowns fits the data.

use alloc::{string::String, vec, vec::Vec};
use core::fmt;

use nalgebra::DMatrix;

use super::evaluation::Score;
use crate::error::error;
use crate::posterior::Estimate;
use crate::uncertain::inputs::{names, pick};
use crate::{Error, Ivp, Ode, UncertainIvp};

/// The log-likelihood at one value of the unknowns, with its gradient and their standard errors.
/// Flat vectors and matrices are in the order of [`names`](Self::names).
///
/// It prints as `name = value ± standard error` for each unknown.
#[derive(Clone, Debug)]
pub struct Fit<M, const D: usize> {
    pub(super) ivp: Ivp<M, D>,
    pub(super) unknowns: Vec<usize>,
    pub(super) score: Score,
}

fn rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

impl<M: Ode<D>, const D: usize> Fit<M, D> {
    /// The name of each unknown.
    pub fn names(&self) -> Vec<String> {
        pick(&names(M::STRUCTURE), &self.unknowns)
    }

    /// The value of each unknown.
    pub fn values(&self) -> Vec<f64> {
        pick(&self.ivp.inputs(), &self.unknowns)
    }

    /// The model with those values.
    pub fn model(&self) -> M {
        self.ivp.model
    }

    /// The initial value with those values.
    pub fn initial_value(&self) -> [f64; D] {
        self.ivp.y0
    }

    /// The logarithm of the data's density.
    pub fn log_likelihood(&self) -> f64 {
        self.score.value
    }

    /// The sum of the squared whitened residuals. If the model and the noise are right, it is
    /// about the number of observations less that of the unknowns.
    pub fn chi_squared(&self) -> f64 {
        self.score.chi_squared
    }

    /// The log-likelihood's derivative by each unknown.
    pub fn gradient(&self) -> &[f64] {
        self.score.gradient.as_slice()
    }

    /// The gradient in the shape of the model: each field holds the derivative by that parameter,
    /// or 0 if it is not an unknown.
    pub fn parameter_gradient(&self) -> M {
        self.ivp.model.with_parameters(&self.by_input())
    }

    /// The derivative by each component of the initial value, or 0 if it is not an unknown.
    pub fn initial_gradient(&self) -> [f64; D] {
        let all = self.by_input();
        core::array::from_fn(|i| all[all.len() - D + i])
    }

    fn by_input(&self) -> Vec<f64> {
        let mut all = vec![0.0; self.ivp.inputs().len()];
        self.unknowns.iter().zip(self.gradient()).for_each(|(&i, &slope)| all[i] = slope);
        all
    }

    /// The Fisher information that the data hold through the solution's mean, by rows. It is also
    /// the Gauss–Newton Hessian of minus the log-likelihood.
    pub fn information(&self) -> Vec<Vec<f64>> {
        rows(&self.score.information)
    }

    /// The inverse of the information. At the maximum, it is the covariance of the estimates.
    ///
    /// # Errors
    /// If the data do not determine an unknown, which it names.
    pub fn covariance(&self) -> Result<Vec<Vec<f64>>, Error> {
        self.score.inverse(0.0).map(|covariance| rows(&covariance)).map_err(|k| {
            error!(
                InvalidInput,
                "the data do not determine `{}`: it has no effect on them, or the same as the unknowns before it; \
                 leave it out of the unknowns, or observe more",
                self.names()[k]
            )
        })
    }

    /// The standard error of each unknown.
    ///
    /// # Errors
    /// As for [`covariance`](Self::covariance).
    pub fn standard_errors(&self) -> Result<Vec<f64>, Error> {
        Ok(self.covariance()?.iter().enumerate().map(|(k, row)| libm::sqrt(row[k])).collect())
    }

    /// The problem with the unknowns as uncertain inputs, to predict with error bars.
    ///
    /// # Errors
    /// As for [`covariance`](Self::covariance).
    pub fn uncertain(&self) -> Result<UncertainIvp<M, D>, Error> {
        Ok(self.ivp.uncertain().covariance(self.names(), self.covariance()?))
    }
}

impl<M: Ode<D>, const D: usize> fmt::Display for Fit<M, D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let errors = self.standard_errors();
        for (k, (name, value)) in self.names().iter().zip(self.values()).enumerate() {
            write!(f, "{}{name} = ", if k > 0 { ", " } else { "" })?;
            match &errors {
                Ok(errors) => Estimate { value, std: errors[k] }.fmt(f)?,
                Err(_) => value.fmt(f)?,
            }
        }
        errors.map_or_else(|error| write!(f, " ({error})"), |_| Ok(()))
    }
}
