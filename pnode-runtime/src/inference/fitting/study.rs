//! The experiments of a fit, and their score at one point.

use alloc::vec::Vec;

use nalgebra::DMatrix;

use super::comparison::Comparison;
use super::data::Data;
use super::score::Score;
use super::unknowns::Unknowns;
use crate::api::{Differentiable, GaussianSolver, Ivp, Kind, Ode, Setup, Start};
use crate::deviation::{Sensitivities, Variational, no_derivative};
use crate::error::{Error, require};
use crate::inference::inputs::{Inputs, Owner};
use crate::model::flatten;
use crate::problem::{Problem, size_or_one};
use crate::steppers::kalman::Calibration;

#[derive(Clone, Debug)]
pub struct Study<M, const D: usize> {
    pub experiments: Vec<(Ivp<M, D>, Data<D>)>,
    pub unknowns: Unknowns,
}

/// The inputs of a problem with its data.
pub fn inputs<M: Ode<D>, const D: usize>(ivp: &Ivp<M, D>, data: &Data<D>) -> Inputs {
    let mut inputs = ivp.inputs();
    data.0.iter().for_each(|series| series.add_to(&mut inputs));
    inputs
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// A solver's settings for a likelihood. On a fixed grid it must be differentiable, which fitted bars are not.
    fn setup_for_data<S: GaussianSolver>(&self, solver: &S) -> Setup {
        let mut setup = Setup { joint: true, ..solver.setup() };
        setup.settings.smooth = true;
        if S::Kind::IS_FILTER && self.fixed_step.is_some() && setup.settings.fits_bars() {
            setup.settings.calibration = Calibration::Local;
        }
        setup
    }

    /// Solves, and compares that with the `data`, whose inputs are the `numbers`. Also returns the state that it started from.
    pub(super) fn compare<'a, S: GaussianSolver>(
        &self,
        data: &'a Data<D>,
        numbers: Vec<f64>,
        solver: &S,
    ) -> Result<(Comparison<'a>, [f64; D]), Error> {
        let mut ivp = self.started()?.into_owned().with_every_step();
        if !S::Kind::IS_FILTER && !self.is_global {
            self.problem(&flatten(&self.model)).grid.validate()?;
            data.0.iter().try_for_each(|series| series.validate(M::STRUCTURE, self.span))?;
            ivp = ivp.save_at(data.0.iter().flat_map(|series| &series.rows).map(|row| row.0));
        }
        let solution = ivp.record::<S::Kind>(&self.setup_for_data(solver), &mut crate::integrate::Watcher::none())?;
        Ok((Comparison::new(solution.posterior, &data.0, numbers)?, ivp.y0))
    }
}

impl<M: Ode<D>, const D: usize> Study<M, D> {
    /// An experiment's problem and the numbers of its data, with these `values` for the unknowns.
    pub fn at(&self, experiment: usize, values: &[f64]) -> Result<(Ivp<M, D>, Vec<f64>), Error> {
        let mut inputs = self.unknowns.inputs_at(experiment, values);
        let own = self.unknowns.inputs[experiment].0.partition_point(|input| !input.owner.is_data());
        Ok((self.experiments[experiment].0.with_inputs(&inputs)?, inputs.split_off(own)))
    }

    fn compare<S: GaussianSolver>(
        &self,
        e: usize,
        values: &[f64],
        solver: &S,
        steps: usize,
    ) -> Result<Solved<'_, M, D>, Error> {
        let solved = self.at(e, values).and_then(|(mut ivp, numbers)| {
            ivp.max_steps = ivp.max_steps.min(steps);
            let (comparison, start) = ivp.compare(&self.experiments[e].1, numbers, solver)?;
            Ok(Solved { ivp, comparison, start })
        });
        solved.map_err(|error| self.unknowns.blame(error, e, values))
    }

    pub fn value<S: GaussianSolver>(&self, values: &[f64], solver: &S) -> Result<f64, Error> {
        self.unknowns.check(values)?;
        (0..self.experiments.len())
            .try_fold(0.0, |sum, e| Ok(sum + self.compare(e, values, solver, usize::MAX)?.comparison.value))
    }

    /// See [`Objective`](super::search::Objective).
    pub fn score<S: GaussianSolver>(
        &self,
        values: &[f64],
        solver: &S,
        steps: usize,
        floor: f64,
    ) -> Result<Option<Score>, Error> {
        self.unknowns.check(values)?;
        let all = (0..self.experiments.len())
            .map(|e| self.compare(e, values, solver, steps))
            .collect::<Result<Vec<_>, _>>()?;
        if all.iter().fold(0.0, |sum, solved| sum + solved.comparison.value) <= floor {
            return Ok(None);
        }
        let mut score = Score { start: all[0].start.to_vec(), ..Score::zero(values.len()) };
        for (e, Solved { ivp, comparison, start }) in all.iter().enumerate() {
            let flattened = flatten(&ivp.model);
            let problem = &ivp.problem(&flattened);
            let filter = problem
                .grid
                .fixed_step
                .map_or(Ok(None), |_| S::Kind::differentiated::<M, D>(&ivp.setup_for_data(solver), problem));
            let experiment = Experiment {
                index: e,
                problem,
                start: (&ivp.start, start),
                comparison,
                code: Variational::of::<M, D>(),
            };
            let part = filter.and_then(|filter| experiment.score(&self.unknowns, values, filter));
            let columns: Vec<_> = self.unknowns.links[e].iter().map(|&(k, _)| (k, size_or_one(values[k]))).collect();
            score.add(part.map_err(|error| self.unknowns.blame(error, e, values))?, &columns);
        }
        require!(
            score.information().iter().chain(&score.gradient).all(|x| x.is_finite()),
            Breakdown,
            "with {}: the likelihood's derivatives are too large for an f64; start nearer to the data",
            self.unknowns.describe(values)
        );
        Ok(Some(score))
    }
}

struct Solved<'a, M, const D: usize> {
    ivp: Ivp<M, D>,
    comparison: Comparison<'a>,
    start: [f64; D],
}

/// A solved experiment with its model's type erased.
struct Experiment<'a> {
    index: usize,
    problem: &'a Problem<'a>,
    /// How its start is found, and the state that this gave.
    start: (&'a Start, &'a [f64]),
    comparison: &'a Comparison<'a>,
    code: Variational,
}

impl Experiment<'_> {
    /// Its score by its own unknowns, each in units of its size: by dual numbers if there is a
    /// `filter` for them, and otherwise by the sensitivities.
    fn score(&self, unknowns: &Unknowns, values: &[f64], filter: Option<Differentiable>) -> Result<Score, Error> {
        let (inputs, moves) = (&unknowns.inputs[self.index], unknowns.moves(self.index, values));
        let of_data = inputs.rows(&moves, &[Owner::Observed, Owner::Noise]);
        let name = |c: usize| unknowns.list[unknowns.links[self.index][c].0].label();
        let times: Vec<f64> = self.comparison.moments.iter().map(|moment| moment.0).collect();
        let started = &Problem { y0: self.start.1, saves: Some(&times), ..*self.problem };
        if let Some(filter) = filter {
            let directions = inputs.directions(self.problem, self.start.0, &moves)?;
            return self.comparison.exact_score(started, &filter, (&directions, &of_data), &name);
        }
        let acting = if times.is_empty() { Vec::new() } else { unknowns.acting(self.index) };
        let directions = inputs.directions(self.problem, self.start.0, &moves.select_columns(&acting))?;
        let firings = &self.comparison.posterior.events.firings;
        let sensitivities = Sensitivities::find(started, self.code, &directions, firings)?;
        let slopes = self.comparison.slopes(&of_data, |t| {
            let mut all = DMatrix::zeros(started.states(), moves.ncols());
            sensitivities.at(t).column_iter().zip(&acting).for_each(|(own, &c)| all.set_column(c, &own));
            all
        });
        if let Some((row, c)) = slopes.flaw() {
            return Err(no_derivative(name(c), self.comparison.rows[row].t));
        }
        self.comparison.score(slopes).map(|score| Score { steps: score.steps.max(sensitivities.steps), ..score })
    }
}
