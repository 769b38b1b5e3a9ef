//! Running a model until it has come to rest, with its time held.
//!
//! The run is a real one, so it finds the state that the model would reach, and keeps conserved totals.

use alloc::{boxed::Box, vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::Directions;
use super::varied_run::{Variational, VariedRun};
use crate::error::{Error, ErrorKind, require};
use crate::linalg::Lanes;
use crate::model::code::{self, Field, Parameters};
use crate::model::{Model, Structure, Table};
use crate::problem::{Constraints, Grid, Problem};
use crate::steppers::collocation::Equipment;

/// A model that is still moving after this long, or after so many steps, never comes to rest.
const HORIZON: f64 = 1e50;
const MOST_STEPS: usize = 100_000;

/// A state is at rest within this share of its tolerance. It has been so for half the run by then, and is far nearer.
const NEARNESS: f64 = 0.03;

/// The rounding error of a state, and of the sum of the terms in its derivative.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// A model whose steady state is wanted.
#[derive(Clone, Debug)]
pub struct Rest {
    pub numbers: Vec<f64>,
    tables: Vec<Table>,
    structure: &'static Structure,
    field: &'static Field,
    code: Variational,
}

/// The model's own parameters, and the time that follows them.
#[inline(always)]
fn split<T: Copy>(p: Parameters<T>) -> (Parameters<T>, T) {
    let last = p.numbers.len() - 1;
    (p.with(&p.numbers[..last]), p.numbers[last])
}

/// The field at the time that is given as one more parameter.
const fn held<M: Model>() -> Field {
    Field {
        evaluate: |p, _, y, f| (Field::of::<M>().evaluate)(split(p).0, split(p).1, y, f),
        linearise: |p, _, y, f, jacobian| (Field::of::<M>().linearise)(split(p).0, split(p).1, y, f, jacobian),
        branches: |p, _, y| (Field::of::<M>().branches)(split(p).0, split(p).1, y),
        enclose: match Field::of::<M>().enclose {
            Some(_) => Some(|p, _, y, f| {
                Field::of::<M>().enclose.map_or((), |enclose| enclose(split(p).0, split(p).1.into(), y, f))
            }),
            None => None,
        },
    }
}

impl Rest {
    pub fn new<M: Model, const D: usize>(model: M) -> Self {
        let code = Variational {
            differentiate: |p, _, y, f| code::differentiate::<M>(split(p).0, split(p).1, y, f),
            workshop: |grid| {
                let field: code::EvaluateLanes =
                    |level, p, _, y, f| code::lanes_of::<M>()(level, split(p).0, &Lanes::from(split(p).1), y, f);
                Box::new(Equipment::<M>::with_field::<D>(grid, field))
            },
        };
        Self {
            numbers: model.to_parameters().as_ref().to_vec(),
            tables: model.tables().as_ref().to_vec(),
            structure: const { &Structure { timed: false, ..*M::STRUCTURE } },
            field: const { &held::<M>() },
            code,
        }
    }

    /// Moves `y` to rest, under the `problem`'s tolerances and mass matrix. Returns the derivatives of
    /// that state, given the `moves` of these parameters and the `deviations` of `y`.
    pub fn reach(
        &self,
        problem: &Problem,
        y: &mut [f64],
        moves: DMatrix<f64>,
        deviations: DMatrix<f64>,
    ) -> Result<DMatrix<f64>, Error> {
        let numbers = [&self.numbers[..], &[problem.grid.start]].concat();
        let grid = Grid {
            start: 0.0,
            end: HORIZON,
            pause: HORIZON,
            fixed_step: None,
            max_step: f64::INFINITY,
            max_steps: problem.grid.max_steps,
            jumps: &[],
            tables: &[],
        };
        let problem = Problem {
            structure: self.structure,
            field: self.field,
            parameters: Parameters { numbers: &numbers, tables: &self.tables },
            grid,
            constraints: &Constraints { mass: problem.constraints.mass.clone(), conserved: Vec::new() },
            events: &[],
            saves: Some(&[]),
            ..*problem
        };
        problem.make_consistent(0.0, y)?;
        let (y0, events) = (&y.to_vec(), DMatrix::zeros(0, moves.ncols()));
        let directions = Directions { model: moves.resize_vertically(numbers.len(), 0.0), events, state: deviations };
        let outcome = VariedRun::with(&Problem { y0, ..problem }, self.code, &directions, |run| {
            run.come_to_rest(y)?;
            Ok(DMatrix::from_column_slice(y.len(), directions.state.ncols(), &run.variation.current))
        });
        outcome.map_err(|error| match error.kind() {
            ErrorKind::InvalidInput => error.after(format_args!("in the model of from_steady_state")),
            _ => error.after(format_args!("no steady state was found")),
        })
    }
}

impl VariedRun<'_> {
    /// Each time that the run has lasted twice as long, it looks at how far (y, S) has moved, and is yet to move.
    fn come_to_rest(&mut self, y: &mut [f64]) -> Result<(), Error> {
        let (problem, mut peaks, mut checked) = (self.problem, vec![0.0; y.len()], 0.0);
        let (mut before, mut last_move) = (self.entries(y), f64::INFINITY);
        // The span says nothing about the first step, but the fastest rate does.
        let longest = 1.0 / problem.field_and_jacobian(0.0, y).1.amax();
        self.drive(|run| run.cursor.clock.suggest(&problem.grid, run.cursor.clock.step.min(longest)));
        loop {
            self.step()?;
            self.drive(|run| run.stepper.curve(0.0, y));
            peaks.iter_mut().zip(&*y).for_each(|(peak, y)| *peak = y.abs().max(*peak));
            let (t, steps) = (self.cursor().clock.t, self.cursor().clock.stats.steps);
            let is_last = t == HORIZON || steps == problem.grid.max_steps.min(MOST_STEPS);
            if t < 2.0 * checked && !is_last {
                continue;
            }
            let (now, goals) = (self.entries(y), self.goals(y, &peaks));
            let (ahead, moved) =
                (self.way_ahead(y, &goals).component_div(&goals), (&now - before).component_div(&goals).amax());
            // Round-off makes conserved totals drift, by more in each doubling.
            let restless = ahead.iter().position(|share| share.abs() > 1.0 || share.is_nan());
            if restless.is_none() && (moved <= 1.0 || moved >= last_move || is_last) {
                return Ok(());
            }
            let entry = restless.unwrap_or_default();
            let (what, name) =
                (if entry < y.len() { "" } else { "the sensitivity of " }, problem.structure.states[entry % y.len()]);
            require!(
                !is_last,
                Breakdown,
                "the model does not come to rest: {what}`{name}` still moves after {steps} steps and a time of {t:.1e}"
            );
            (before, checked, last_move) = (now, t, if restless.is_none() { moved } else { f64::INFINITY });
        }
    }

    /// The state, and S beside it.
    fn entries(&self, y: &[f64]) -> DMatrix<f64> {
        DMatrix::from_vec(y.len(), 1 + self.variation.current.len() / y.len(), [y, &self.variation.current].concat())
    }

    /// How near to rest each of those must be.
    fn goals(&self, y: &[f64], peaks: &[f64]) -> DMatrix<f64> {
        let (d, variation) = (y.len(), &self.variation);
        DMatrix::from_fn(d, 1 + variation.current.len() / d, |i, c| match c.checked_sub(1) {
            None => (NEARNESS * self.problem.tolerance(i, y[i])).max(ROUNDING * peaks[i]).max(f64::MIN_POSITIVE),
            Some(c) => variation.tolerance((c * d + i, c), variation.given.positive_size(i, y), 0.0),
        })
    }

    /// How far each is yet to move: x in (μ − J)·x = f. With μ = 0 that is Newton's step, which does not
    /// exist where totals are conserved. So μ is just large enough that round-off in f moves no state by its goal.
    fn way_ahead(&mut self, y: &[f64], goals: &DMatrix<f64>) -> DMatrix<f64> {
        let ((f, jacobian), d) = (self.problem.field_and_jacobian(0.0, y), y.len());
        let terms = jacobian.abs() * DVector::from_fn(d, |i, _| y[i].abs() + goals[i]);
        let shift = (0..d).map(|i| ROUNDING * terms[i] / goals[i]).fold(1.0 / HORIZON, f64::max);
        let mut slopes = &jacobian * self.entries(y);
        slopes.set_column(0, &f);
        slopes
            .iter_mut()
            .skip(d)
            .zip(self.variation.forcing.at(self.problem, 0.0, y))
            .for_each(|(slope, forcing)| *slope += forcing);
        (DMatrix::from_diagonal_element(d, d, shift) - jacobian)
            .lu()
            .solve(&slopes)
            .unwrap_or_else(|| slopes.map(|_| f64::NAN))
    }
}
