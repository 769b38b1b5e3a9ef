//! A solution with two sources of doubt: the solver and the inputs.

use alloc::{sync::Arc, vec, vec::Vec};
use core::fmt;

use nalgebra::{DMatrix, DVector};

use super::sensitivities::Sensitivities;
use crate::error::error;
use crate::ivp::Problem;
use crate::posterior::Marginal;
use crate::{Error, Normal, Occurrence, Solution};

/// Where the inputs' part comes from.
pub enum Spread<const D: usize> {
    /// The solution's derivatives along the columns of a factor of the inputs' covariance.
    Linear(Sensitivities),
    /// Solutions with their weights.
    Nodes(Vec<(f64, Solution<D>)>),
}

/// The result of [`UncertainIvp::solve`](crate::UncertainIvp::solve). Its covariance is the sum of
/// the solver's part and the inputs' part. Cloning is cheap.
#[derive(Clone)]
pub struct UncertainSolution<const D: usize> {
    nominal: Solution<D>,
    spread: Arc<Spread<D>>,
    times: Arc<[f64]>,
}

/// A mean, the solver's marginals with their weights, and a factor of the inputs' covariance.
struct Parts<const D: usize> {
    mean: DVector<f64>,
    solver: Vec<(f64, Normal<D>)>,
    inputs: DMatrix<f64>,
}

impl<const D: usize> Parts<D> {
    fn linear(normal: Normal<D>, inputs: DMatrix<f64>) -> Self {
        Self { mean: DVector::from_column_slice(&normal.mean()), solver: vec![(1.0, normal)], inputs }
    }

    fn normal(&self, names: &'static [&'static str]) -> Normal<D> {
        let solver: Vec<_> = self.solver.iter().map(|(weight, normal)| (*weight, normal.std(), normal)).collect();
        // In units of its largest term, no variance underflows.
        let largest = |i: usize| {
            solver
                .iter()
                .map(|(_, std, _)| std[i])
                .chain(self.inputs.row(i).iter().copied())
                .fold(f64::MIN_POSITIVE, |a, x| x.abs().max(a))
        };
        let units: Vec<f64> = (0..D).map(largest).collect();
        let inputs = self.inputs.map_with_location(|i, _, x| x / units[i]);
        let covariance = |i: usize, j: usize| {
            let term = |(weight, std, normal): &(f64, [f64; D], &Normal<D>)| {
                weight * (std[i] / units[i]) * (std[j] / units[j]) * normal.correlation(i, j)
            };
            solver.iter().map(term).sum::<f64>() + inputs.row(i).dot(&inputs.row(j))
        };
        Normal::build(names, true, |marginal: &mut Marginal| {
            marginal.mean.copy_from_slice(self.mean.as_slice());
            marginal.set_spread(0..D, covariance, |i| units[i]);
        })
    }
}

impl<const D: usize> UncertainSolution<D> {
    pub(super) fn new(problem: &Problem, nominal: Solution<D>, spread: Spread<D>) -> Self {
        let times = problem.saved_times(nominal.posterior.span().1).unwrap_or_else(|| nominal.times().to_vec());
        Self { nominal, spread: Arc::new(spread), times: times.into() }
    }

    /// The parts at time `t`, given how to read a solution there.
    fn parts<E>(&self, t: f64, read: impl Fn(&Solution<D>) -> Result<Normal<D>, E>) -> Result<Parts<D>, E> {
        let members = match &*self.spread {
            Spread::Linear(sensitivities) => return Ok(Parts::linear(read(&self.nominal)?, sensitivities.at(t))),
            Spread::Nodes(members) => members,
        };
        let solver = members.iter().map(|(weight, solution)| Ok((*weight, read(solution)?)));
        let solver: Vec<(f64, Normal<D>)> = solver.collect::<Result<_, E>>()?;
        let means = DMatrix::from_iterator(D, solver.len(), solver.iter().flat_map(|(_, normal)| normal.mean()));
        // Offsets from one node are exactly zero where the inputs have no effect.
        let offset = |i: usize| {
            solver.iter().enumerate().map(|(c, (weight, _))| weight * (means[(i, c)] - means[i])).sum::<f64>()
        };
        let mean = DVector::from_fn(D, |i, _| means[i] + offset(i));
        let inputs = means.map_with_location(|i, c, x| (x - mean[i]) * libm::sqrt(solver[c].0));
        Ok(Parts { mean, solver, inputs })
    }

    /// The total at a time in the span.
    fn total(&self, t: f64) -> Normal<D> {
        let read = |solution: &Solution<D>| Ok(solution.normal(solution.posterior.path.locate(t)));
        let Ok(parts) = self.parts::<core::convert::Infallible>(t, read);
        parts.normal(self.names())
    }

    /// The state at time `t`, with both parts of its uncertainty.
    ///
    /// # Errors
    /// If `t` lies outside the span or, after `cubature`, was not among the times of `save_at`.
    pub fn at(&self, t: f64) -> Result<Normal<D>, Error> {
        Ok(self.parts(t, |solution| solution.at(t))?.normal(self.names()))
    }

    /// The same mean, with only the solver's error. Tighter tolerances shrink it.
    ///
    /// # Errors
    /// As for [`at`](Self::at).
    pub fn solver_part(&self, t: f64) -> Result<Normal<D>, Error> {
        let parts = Parts { inputs: DMatrix::zeros(D, 0), ..self.parts(t, |solution| solution.at(t))? };
        Ok(parts.normal(self.names()))
    }

    /// The same mean, with only the uncertainty that comes from the inputs.
    ///
    /// # Errors
    /// As for [`at`](Self::at).
    pub fn input_part(&self, t: f64) -> Result<Normal<D>, Error> {
        Ok(Parts { solver: Vec::new(), ..self.parts(t, |solution| solution.at(t))? }.normal(self.names()))
    }

    /// The state at the end of the span.
    pub fn last(&self) -> Normal<D> {
        self.total(self.nominal.posterior.span().1)
    }

    /// The nominal solution's steps, or the times of `save_at`.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Each of [`times`](Self::times) with its state.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, Normal<D>)> + DoubleEndedIterator + '_ {
        self.times.iter().map(|&t| (t, self.total(t)))
    }

    /// The model's name for each component.
    pub fn names(&self) -> &'static [&'static str] {
        self.nominal.names()
    }

    /// The ordinary solution, with each input at its mean.
    pub fn nominal(&self) -> &Solution<D> {
        &self.nominal
    }

    /// The nominal solution's events, with the inputs' uncertainty in each one's time and state.
    ///
    /// # Errors
    /// After `cubature`, whose solves need not have the same events.
    pub fn events(&self) -> Result<Vec<Occurrence<D>>, Error> {
        let Spread::Linear(sensitivities) = &*self.spread else {
            return Err(error!(Unsupported, "cubature's solves need not have the same events; leave out cubature"));
        };
        let widen = |t: f64, state| Parts::linear(state, sensitivities.before(t)).normal(self.names());
        Ok(self.nominal.occurrences(widen))
    }
}

impl<const D: usize> fmt::Debug for UncertainSolution<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("UncertainSolution");
        fields.field("last", &format_args!("{}", self.last())).field("nominal", &self.nominal).finish_non_exhaustive()
    }
}
