//! The state of the time loop.

use super::controller::Controller;
use crate::linalg::Element;
use crate::problem::{Grid, round_off};

/// A step that is cut to less than this share of its due size is a sliver. It is too short to
/// show anything but round-off, and short enough to extrapolate over.
pub const SLIVER: f64 = 1e-3;

/// A step that is cut to less than this share says too little about the size of the next.
const SHORT: f64 = 0.25;

/// So many failures in a row are seldom due to the step size alone.
const STRUGGLING: usize = 6;

/// The shortest step near t = 0, where round-off sets no limit. Its inverse is finite.
const SHORTEST: f64 = 1e-290;

/// A grid point that a stop misses by this share of the spacing gives way to it.
const GRID_SLACK: f64 = 1e-9;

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
    /// Whether it is a sliver that carries the state across a switch, which lies right at its end.
    pub crosses: bool,
    /// The size that it would have if nothing had cut it short.
    pub due: f64,
}

impl Trial {
    #[inline]
    pub fn is_sliver(&self) -> bool {
        self.h.abs() < SLIVER * self.due
    }

    #[inline]
    pub fn is_short(&self) -> bool {
        self.h.abs() < SHORT * self.due
    }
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
    /// A clock at the start.
    #[inline]
    pub fn new(grid: &Grid, controller: Controller) -> Self {
        let step = grid.spacing().unwrap_or(grid.length());
        Self { t: grid.start, step, stats: Stats::default(), controller, retries: 0 }
    }

    /// The shortest step that time can resolve here.
    fn shortest(&self) -> f64 {
        round_off(self.t).at_least(SHORTEST)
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
                let slack = GRID_SLACK * h + round_off(self.t.abs().max(grid.start.abs()));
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
        Trial { to, h: to - self.t, inside: to, jumps: false, crosses: false, due: self.step }
    }

    /// Whether so many trials in a row have failed that step size is unlikely to be the cause.
    pub fn is_struggling(&self) -> bool {
        self.retries >= STRUGGLING
    }

    /// Judges a trial by its squared error, in units of the tolerance. A rejection shortens the step.
    #[inline]
    pub fn judge(&mut self, grid: &Grid, trial: &Trial, error: f64) -> Verdict {
        if grid.accepts(error) {
            return Verdict::Accept;
        }
        if grid.fixed_step.is_some() || self.is_shortest(trial) {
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
    #[inline(always)]
    pub fn advance(&mut self, grid: &Grid, trial: &Trial, error: f64) {
        self.t = trial.to;
        self.stats.steps += 1;
        if grid.fixed_step.is_none() && !trial.is_short() {
            let factor = self.controller.accept(error, trial.h.abs());
            self.suggest(grid, trial.h.abs() * if self.retries > 0 { factor.min(1.0) } else { factor });
        }
        self.retries = 0;
    }
}
