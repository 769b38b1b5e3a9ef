//! The state of the time loop.

use super::controller::Controller;
use super::{Grid, round_off};
use crate::linalg::Element;

/// The work that a solve took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Accepted steps.
    pub steps: usize,
    /// Steps that were tried and then shortened.
    pub rejected: usize,
    /// Evaluations of the field, with or without its Jacobian.
    pub evaluations: usize,
}

/// A step to try.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// Where it ends.
    pub to: f64,
    /// Its signed size.
    pub h: f64,
    /// The time to evaluate the field at: `to`, or just short of a jump there.
    pub inside: f64,
    /// Whether the field jumps at `to`.
    pub jumps: bool,
}

/// What to do with a trial.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Accept,
    /// Propose a shorter one.
    Retry,
    /// Its error is too large, but there is no shorter step to try.
    Stuck,
}

/// The current time and step size.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub t: f64,
    /// The size that the next step has unless a stop cuts it short.
    pub step: f64,
    pub stats: Stats,
    controller: Controller,
    /// Rejections since the last accepted step.
    pub retries: usize,
}

impl Clock {
    /// A clock at the start, for a method whose local error grows as h^`order`.
    pub fn new(grid: &Grid, order: usize) -> Self {
        let step = grid.spacing().unwrap_or(grid.length());
        Self { t: grid.start, step, stats: Stats::default(), controller: Controller::new(order), retries: 0 }
    }

    /// The shortest step that time can resolve here.
    fn shortest(&self) -> f64 {
        round_off(self.t).at_least(1e-290)
    }

    /// Starts an adaptive run afresh with this step size.
    pub fn suggest(&mut self, grid: &Grid, step: f64) {
        if grid.fixed_step.is_none() {
            self.step = grid.max_step.at_most(step).at_least(self.shortest());
        }
    }

    /// The next step to try.
    #[inline(always)]
    pub fn propose(&self, grid: &Grid) -> Trial {
        let (stop, jumps) = grid.next_stop(self.t);
        let (direction, left) = (grid.direction(), (stop - self.t).abs());
        let short_of_stop = match grid.spacing() {
            Some(h) => {
                // A grid point that a stop misses by round-off gives way to it.
                let slack = 1e-9 * h + round_off(self.t.abs().max(grid.start.abs()));
                let k = (((self.t - grid.start).abs() + slack) / h) as u64 + 1;
                Some(grid.start + direction * k as f64 * h).filter(|to| (stop - to) * direction > slack)
            }
            // Two halves are better than a whole step and a sliver.
            None if left > self.step => Some(self.t + direction * self.step.at_most(left / 2.0)),
            None => None,
        };
        match short_of_stop {
            Some(to) if to != self.t && to != stop => self.trial_to(to),
            _ if jumps => Trial { inside: Grid::beside(stop, self.t), jumps, ..self.trial_to(stop) },
            _ => self.trial_to(stop),
        }
    }

    /// The step to `to`, where the field is smooth.
    #[inline]
    pub fn trial_to(&self, to: f64) -> Trial {
        Trial { to, h: to - self.t, inside: to, jumps: false }
    }

    /// Whether a stop has cut this step to less than `share` of its due size.
    #[inline]
    pub fn is_cut(&self, trial: &Trial, share: f64) -> bool {
        trial.h.abs() < share * self.step
    }

    /// Whether so many trials in a row have failed that step size is unlikely to be the cause.
    pub fn is_struggling(&self) -> bool {
        self.retries >= 6
    }

    /// Judges a trial by its squared error, in units of the tolerance. A rejection shortens the step.
    #[inline]
    pub fn judge(&mut self, grid: &Grid, trial: &Trial, error: f64) -> Verdict {
        let fixed = grid.fixed_step.is_some();
        if error <= 1.0 || fixed && error.is_finite() {
            return Verdict::Accept;
        }
        if fixed || self.is_shortest(trial) {
            return Verdict::Stuck;
        }
        self.reject(grid, trial.h.abs() * self.controller.reject(error));
        Verdict::Retry
    }

    /// Whether there is no shorter step to try.
    pub fn is_shortest(&self, trial: &Trial) -> bool {
        self.step.min(trial.h.abs()) <= self.shortest()
    }

    /// Gives up a trial for one of this size.
    pub fn reject(&mut self, grid: &Grid, step: f64) {
        self.stats.rejected += 1;
        self.retries += 1;
        self.suggest(grid, step);
    }

    /// Moves to the end of a trial, and sizes the next step.
    #[inline]
    pub fn advance(&mut self, grid: &Grid, trial: &Trial, error: f64) {
        self.t = trial.to;
        self.stats.steps += 1;
        if grid.fixed_step.is_none() && !self.is_cut(trial, 0.25) {
            let factor = self.controller.accept(error);
            self.suggest(grid, trial.h.abs() * if self.retries > 0 { factor.min(1.0) } else { factor });
        }
        self.retries = 0;
    }
}
