//! The derivatives of a solution by its inputs, at any time.

use alloc::vec::Vec;

use nalgebra::DMatrix;

use super::Directions;
use super::varied_run::{Variational, VariedRun};
use crate::error::Error;
use crate::integrate::Firing;
use crate::linalg::{Allowance, LANES, Lanes};
use crate::problem::Problem;
use crate::steppers::collocation::{dot, weights};
use crate::trajectory::{Knot, Knots, Place};

/// One entry of S over one step: its value at the start, and its rises at the twin's nodes.
type Entry = (f64, [f64; LANES]);

/// S(t), whose columns are the solution's derivatives along some directions of the inputs.
#[derive(Clone, Debug)]
pub struct Sensitivities {
    shape: (usize, usize),
    /// 1 forward in time, −1 backward.
    sign: f64,
    knots: Knots,
    entries: Vec<Entry>,
    allowance: Allowance,
    /// The time of each reset in the solution that they belong to, and in their own run.
    resets: Vec<(f64, f64)>,
    /// The steps that they took.
    pub steps: usize,
}

impl Sensitivities {
    pub(super) fn new(problem: &Problem, columns: usize) -> Self {
        let (shape, allowance) = ((problem.states(), columns), Allowance::new(problem.max_memory));
        Self {
            shape,
            sign: problem.grid.direction(),
            knots: Knots::default(),
            entries: Vec::new(),
            allowance,
            resets: Vec::new(),
            steps: 0,
        }
    }

    /// Those of the solution that had these `firings`. If the problem saves only some times, so do they.
    pub fn find(
        problem: &Problem,
        code: Variational,
        directions: &Directions,
        firings: &[Firing],
    ) -> Result<Self, Error> {
        if directions.state.is_empty() {
            return Ok(Self::new(problem, 0));
        }
        VariedRun::with(problem, code, directions, |run| {
            run.drive(|run| run.cross_switch_behind())?;
            while !run.cursor().is_done(&problem.grid) {
                run.step()?;
            }
            let resets = |firing: &&Firing| problem.events[firing.event].reset.is_some();
            let pairs = firings.iter().filter(resets).zip(run.cursor().events.firings.iter().filter(resets));
            let resets = pairs.take_while(|(a, b)| a.event == b.event).map(|(a, b)| (a.t, b.t)).collect();
            let steps = run.cursor().clock.stats.steps;
            Ok(Self { resets, steps, ..core::mem::replace(&mut run.variation.record, Self::new(problem, 0)) })
        })
    }

    /// Stores the piece that began at the time `from`, unless it will not be asked for.
    pub(super) fn push(
        &mut self,
        problem: &Problem,
        from: f64,
        knot: Knot,
        start: &[f64],
        rises: &[Lanes],
    ) -> Result<(), Error> {
        if !self.knots.is_empty() && problem.skips(from, knot.t) {
            return Ok(());
        }
        let growth = self.knots.reserve(&mut self.allowance, &problem.grid, knot.t)?;
        self.allowance.reserve(
            &mut self.entries,
            start.len(),
            || if problem.saves.is_some() { 1.0 } else { growth() },
        )?;
        self.knots.push(knot);
        self.entries.extend(start.iter().zip(rises).map(|(&start, rises)| (start, rises.0)));
        Ok(())
    }

    /// S at a time in the span, after any reset there.
    pub fn at(&self, t: f64) -> DMatrix<f64> {
        let sign = self.sign;
        self.after_resets(self.resets.partition_point(|reset| reset.0 * sign <= t * sign), t)
    }

    /// The same before any reset there.
    pub fn before(&self, t: f64) -> DMatrix<f64> {
        let sign = self.sign;
        self.after_resets(self.resets.partition_point(|reset| reset.0 * sign < t * sign), t)
    }

    /// The two runs meet a reset at slightly different times, so S is read between the same two resets.
    fn after_resets(&self, count: usize, t: f64) -> DMatrix<f64> {
        let sign = self.sign;
        if self.knots.is_empty() {
            return DMatrix::zeros(self.shape.0, 0);
        }
        self.read(match (self.resets[..count].last(), self.resets.get(count)) {
            (_, Some(&(_, next))) if next * sign <= t * sign => self.knots.locate_before(next),
            (Some(&(_, last)), _) if t * sign < last * sign => self.knots.locate(last),
            _ => self.knots.locate(t),
        })
    }

    fn read(&self, place: Place) -> DMatrix<f64> {
        let ((rows, columns), weights) = (self.shape, weights(place.tau, 0));
        let entries = &self.entries[place.knot * rows * columns..][..rows * columns];
        DMatrix::from_iterator(
            rows,
            columns,
            entries.iter().map(|&(start, rises)| start + dot(&weights, &Lanes(rises))),
        )
    }
}
