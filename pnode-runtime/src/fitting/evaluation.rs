//! The likelihood of one solve, whatever its model.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

use super::chain::{Reading, whiten};
use super::data::Observation;
use super::discrete::Tape;
use crate::Error;
use crate::error::require;
use crate::gaussian::Method;
use crate::ivp::Problem;
use crate::linalg::dual::{DIRECTIONS, Dual};
use crate::posterior::Posterior;
use crate::prior::Transitions;
use crate::uncertain::inputs::{Code, no_derivative, seed};
use crate::uncertain::sensitivities::Sensitivities;
use crate::uncertain::variational::input_sizes;

/// The log-likelihood, with its derivatives by some unknowns.
#[derive(Clone, Debug)]
pub struct Score {
    pub value: f64,
    /// rᵀ·(K + R)⁻¹·r, for the residuals r.
    pub chi_squared: f64,
    pub gradient: DVector<f64>,
    /// Sᵀ·(K + R)⁻¹·S, for the derivatives S of the mean.
    pub information: DMatrix<f64>,
    /// The steps that it took, those of the sensitivities included.
    pub steps: usize,
}

/// A solution beside the data, which are in the order that the chain takes them.
pub struct Comparison<'a> {
    posterior: &'a Posterior,
    observations: Vec<Observation>,
    readings: Vec<Reading<f64>>,
    means: Vec<f64>,
}

impl<'a> Comparison<'a> {
    pub fn new(posterior: &'a Posterior, data: &[Observation]) -> Result<Self, Error> {
        data.iter().try_for_each(|observation| observation.validate(posterior))?;
        let (path, rows) = (&posterior.path, posterior.path.shape.width() * posterior.path.shape.order);
        let (mut observations, sign) = (data.to_vec(), path.knots[0].h.signum());
        observations.sort_by(|a, b| (b.t * sign).total_cmp(&(a.t * sign)));
        let mut entries = Vec::new();
        for together in observations.chunk_by(|a, b| a.t == b.t) {
            let place = path.locate(together[0].t);
            let moments = posterior.moments(place);
            entries.extend(together.iter().map(|&observation| {
                let (i, weight) = (observation.component, moments.units[observation.component] / observation.std);
                (observation, (Reading { place, group: i / rows, row: i % rows, weight }, moments.mean[i]))
            }));
        }
        entries.sort_by_key(|(_, (reading, _))| reading.group);
        let (observations, (readings, means)) = entries.into_iter().unzip();
        Ok(Self { posterior, observations, readings, means })
    }

    pub fn value(&self) -> Result<f64, Error> {
        Ok(self.score(DMatrix::zeros(self.means.len(), 0))?.value)
    }

    /// The score if only the mean depends on the unknowns, with these derivatives at the observations.
    fn score(&self, slopes: DMatrix<f64>) -> Result<Score, Error> {
        let count = slopes.ncols();
        let mut columns = DMatrix::from_fn(self.means.len(), count + 1, |k, c| {
            let Observation { value, std, .. } = self.observations[k];
            (if c < count { slopes[(k, c)] } else { value - self.means[k] }) / std
        });
        let log_root = whiten(&self.posterior.path, &self.posterior.path, &self.readings, &mut columns);
        let products = columns.tr_mul(&columns);
        let constant = |observation: &Observation| libm::log(libm::sqrt(core::f64::consts::TAU) * observation.std);
        let chi_squared = products[(count, count)];
        let value = -0.5 * chi_squared - log_root - self.observations.iter().map(constant).sum::<f64>();
        require!(
            value.is_finite(),
            Breakdown,
            "the likelihood is too small for an f64; check the data's noise, or start nearer to the data"
        );
        let (gradient, information) =
            (products.column(count).rows(0, count).into(), products.view((0, 0), (count, count)).into());
        Ok(Score { value, chi_squared, gradient, information, steps: self.posterior.stats.steps })
    }

    /// The score on adaptive steps, from the variational equation. The steps themselves have no
    /// derivative, so this is the gradient of the model rather than of the solver's error.
    pub fn continuous(&self, problem: &Problem, code: &Code, unknowns: &[usize]) -> Result<Score, Error> {
        let sizes = input_sizes(problem);
        let directions = DMatrix::from_fn(sizes.len(), unknowns.len(), |i, c| f64::from(i == unknowns[c]) * sizes[i]);
        let sensitivities = Sensitivities::along(problem, code, self.posterior, &directions)?;
        let mut slopes = DMatrix::zeros(self.means.len(), unknowns.len());
        for (mut row, observation) in slopes.row_iter_mut().zip(&self.observations) {
            let at = sensitivities.at(observation.t);
            row.iter_mut()
                .enumerate()
                .for_each(|(c, slope)| *slope = at[(observation.component, c)] / sizes[unknowns[c]]);
        }
        Ok(Score { steps: self.posterior.stats.steps + sensitivities.pieces.len(), ..self.score(slopes)? })
    }

    /// The score on a fixed grid, whose gradient is that of the computed value, covariance and all.
    pub fn discrete(
        &self,
        problem: &Problem,
        method: &Method<Dual>,
        prior: &Transitions,
        unknowns: &[usize],
    ) -> Result<Score, Error> {
        let (inputs, count) = ([problem.parameters, problem.y0].concat(), unknowns.len());
        let directions = DMatrix::from_fn(inputs.len(), count, |i, c| f64::from(i == unknowns[c]));
        let (mut slopes, mut gradient) = (DMatrix::zeros(self.means.len(), count), DVector::zeros(count));
        for first in (0..count).step_by(DIRECTIONS) {
            let tape = Tape::record(problem, method, prior.clone(), &seed(&inputs, &directions, first))?;
            let (value, means) = tape.likelihood(self.posterior, &self.observations, &self.readings)?;
            for (c, k) in (first..count).zip(0..DIRECTIONS) {
                if !value.slopes[k].is_finite() {
                    return Err(no_derivative(problem, unknowns[c], tape.spoilt_at(self.posterior, k)));
                }
                gradient[c] = value.slopes[k];
                slopes.column_mut(c).iter_mut().zip(&means).for_each(|(slope, mean)| *slope = mean.slopes[k]);
            }
        }
        Ok(Score { gradient, ..self.score(slopes)? })
    }
}

impl Score {
    /// (I + `damping`·diag I)⁻¹ for the information I, or the unknown that the data leave open.
    pub fn inverse(&self, damping: f64) -> Result<DMatrix<f64>, usize> {
        let n = self.gradient.len();
        let unit = |i: usize| Some(libm::sqrt(self.information[(i, i)])).filter(|&unit| unit > 1e-140).unwrap_or(1.0);
        let mut table =
            self.information.map_with_location(|i, j, x| x / unit(i) / unit(j) + damping * f64::from(i == j));
        // The sweep operator: each pivot is the share of an unknown's information that the ones
        // before it do not explain.
        for k in 0..n {
            let (pivot, column) = (table[(k, k)], table.column(k).into_owned());
            if !(1e-10..).contains(&pivot) {
                return Err(k);
            }
            table.ger(-1.0 / pivot, &column, &column, 1.0);
            (0..n).for_each(|i| (table[(i, k)], table[(k, i)]) = (column[i] / pivot, column[i] / pivot));
            table[(k, k)] = -1.0 / pivot;
        }
        Ok(table.map_with_location(|i, j, x| -x / unit(i) / unit(j)))
    }
}
