//! How well one choice of the unknowns fits the data.

use alloc::{string::String, sync::Arc, vec, vec::Vec};
use core::fmt;

use nalgebra::DMatrix;

use super::search::Point;
use super::study::Study;
use crate::api::Ode;
use crate::error::{Error, error};
use crate::inference::inputs::Owner;
use crate::inference::uncertain::api::UncertainIvp;
use crate::posterior::Estimate;

/// The log-likelihood at one value of the unknowns, with its gradient and their standard errors.
/// Flat vectors and matrices are in the order of [`names`](Self::names).
///
/// It prints as `name = value ± standard error` for each unknown, and says which of them lie on a bound.
#[derive(Clone, Debug)]
pub struct Fit<M, const D: usize> {
    pub(super) study: Arc<Study<M, D>>,
    pub(super) point: Point,
}

fn rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

impl<M: Ode<D>, const D: usize> Fit<M, D> {
    /// The name of each unknown.
    pub fn names(&self) -> Vec<String> {
        self.study.unknowns.labels()
    }

    /// The value of each unknown.
    pub fn values(&self) -> Vec<f64> {
        self.point.values.clone()
    }

    /// The value of one unknown.
    ///
    /// # Errors
    /// Unless the name stands for exactly one of them.
    pub fn value(&self, name: &str) -> Result<f64, Error> {
        Ok(self.point.values[self.study.unknowns.find(name)?])
    }

    /// The first experiment's model with those values.
    pub fn model(&self) -> M {
        self.model_with(&self.study.unknowns.inputs_at(0, &self.point.values))
    }

    /// The state that the first experiment starts from.
    pub fn initial_value(&self) -> [f64; D] {
        core::array::from_fn(|i| self.point.score.start[i])
    }

    /// The logarithm of the data's density.
    pub fn log_likelihood(&self) -> f64 {
        self.point.score.value
    }

    /// The sum of the squared whitened residuals. If the model and the noise are right, it is
    /// about the number of observations less that of the unknowns.
    pub fn chi_squared(&self) -> f64 {
        self.point.score.chi_squared
    }

    /// The log-likelihood's derivative by each unknown.
    pub fn gradient(&self) -> &[f64] {
        self.point.score.gradient.as_slice()
    }

    /// The gradient in the shape of the model: each field holds the derivative by that parameter,
    /// or 0 if it is not an unknown.
    pub fn parameter_gradient(&self) -> M {
        self.model_with(&self.by_input())
    }

    /// The derivative by each component of the initial value, or 0 if it is not an unknown.
    pub fn initial_gradient(&self) -> [f64; D] {
        let (all, first) =
            (self.by_input(), self.study.unknowns.inputs[0].0.iter().take_while(|x| x.owner == Owner::Model).count());
        core::array::from_fn(|i| all[first + i])
    }

    fn by_input(&self) -> Vec<f64> {
        let mut all = vec![0.0; self.study.unknowns.inputs[0].0.len()];
        self.study.unknowns.links[0]
            .iter()
            .for_each(|(k, slots)| slots.iter().for_each(|&i| all[i] = self.gradient()[*k]));
        all
    }

    fn model_with(&self, inputs: &[f64]) -> M {
        let model = self.study.experiments[0].0.model;
        model.with_parameters(&inputs[..model.to_parameters().as_ref().len()])
    }

    /// The Fisher information that the data hold through the model's values and the noise, by rows.
    /// It is also the Gauss–Newton Hessian of minus the log-likelihood.
    pub fn information(&self) -> Vec<Vec<f64>> {
        rows(&self.point.score.information())
    }

    /// The inverse of the information. At the maximum, it is the covariance of the estimates.
    ///
    /// # Errors
    /// If the data do not determine an unknown, which it names.
    pub fn covariance(&self) -> Result<Vec<Vec<f64>>, Error> {
        self.point.score.covariance().map(|covariance| rows(&covariance)).map_err(|k| {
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

    /// The first experiment, with the unknowns that act on its solution as uncertain inputs, to predict with error bars.
    ///
    /// # Errors
    /// As for [`covariance`](Self::covariance).
    pub fn uncertain(&self) -> Result<UncertainIvp<M, D>, Error> {
        let (unknowns, covariance) = (&self.study.unknowns, self.covariance()?);
        let acting: Vec<usize> = unknowns.acting(0).into_iter().map(|c| unknowns.links[0][c].0).collect();
        let rows = acting.iter().map(|&i| acting.iter().map(|&j| covariance[i][j]).collect::<Vec<_>>());
        Ok(self
            .study
            .at(0, &self.point.values)?
            .0
            .uncertain()
            .covariance(acting.iter().map(|&k| &unknowns.list[k].name), rows))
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
            if self.study.unknowns.list[k].is_on_bound(value) {
                f.write_str(" (on its bound)")?;
            }
        }
        errors.map_or_else(|error| write!(f, " ({error})"), |_| Ok(()))
    }
}
