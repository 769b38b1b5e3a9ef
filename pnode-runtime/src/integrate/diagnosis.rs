//! Why a run cannot go on, in the user's terms.

use super::{Run, Trial};
use crate::error::{Error, ErrorKind, error, require};
use crate::linalg::with_scratch;
use crate::problem::Grid;

/// An explicit solver is given up on after this many steps, if at its pace the rest of the span
/// would take [`OUT_OF_REACH`] times the step limit.
const PATIENCE: usize = 1 << 15;
const OUT_OF_REACH: f64 = 10.0;

/// A component that has grown by this factor where the steps give out has blown up.
const BLOWN_UP: f64 = 1e5;

const GUARD: &str = "or guard it, as y.max(0.0).sqrt() does";

/// How fast a run gets on.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// The steps and the time when their number last doubled.
    milestone: (usize, f64),
}

impl Pace {
    pub fn new(grid: &Grid) -> Self {
        Self { milestone: (0, grid.start) }
    }

    /// The time from the last milestone to `t`.
    pub fn covered(&self, t: f64) -> f64 {
        (t - self.milestone.1).abs()
    }
}

impl Run<'_> {
    /// Stops at the step limit, or as soon as the run is clearly crawling towards it.
    #[inline]
    pub(super) fn check_pace(&mut self) -> Result<(), Error> {
        let steps = self.cursor.clock.stats.steps;
        if steps < self.problem.grid.max_steps && !steps.is_power_of_two() && !self.cursor.switches.slides {
            return Ok(());
        }
        self.judge_pace(steps)
    }

    fn judge_pace(&mut self, steps: usize) -> Result<(), Error> {
        let (t, grid) = (self.cursor.clock.t, &self.problem.grid);
        require!(
            !self.cursor.switches.slides,
            Breakdown,
            "near t = {t:?} the field switches back and forth without end, so the solution slides along that switch; \
             smooth it, as (v / 1e-6).tanh() does for v.signum(), or end the solve there with an event"
        );
        let (earlier, then) = core::mem::replace(&mut self.cursor.pace.milestone, (steps, t));
        let needed = (grid.end - t).abs() / (t - then).abs() * (steps - earlier) as f64;
        let hopeless = steps >= PATIENCE && needed > OUT_OF_REACH * grid.max_steps as f64;
        if steps < grid.max_steps && (!hopeless || self.stepper.suits_stiffness()) {
            return Ok(());
        }
        let verb = if steps < grid.max_steps { "is out of reach" } else { "was reached" };
        let advice = match self.stepper.suits_stiffness() {
            true => "raise max_steps, loosen the tolerances, or check for a field that switches without end",
            false => {
                "if the problem is stiff use Ekf or Collocation, which suit stiff problems; or else raise max_steps"
            }
        };
        Err(error!(
            StepLimit,
            "the step limit of {} {verb}: {steps} steps got to t = {t:?} of {:?}; {advice}", grid.max_steps, grid.end
        ))
    }

    /// Says that the `field` is not finite at the state `y`, where a step has to start.
    #[cold]
    pub(super) fn undefined_field(&self, y: &[f64], field: &[f64]) -> Error {
        let (t, i) = (self.cursor.clock.t, field.iter().position(|f| !f.is_finite()).unwrap_or_default());
        let (name, value, y) = (self.problem.structure.states[i], field[i], y[i]);
        Error::new(
            if t == self.problem.grid.start { ErrorKind::InvalidInput } else { ErrorKind::Breakdown },
            format_args!(
                "the derivative of `{name}` is {value} at t = {t:?}, where `{name}` is {y:?}; \
                 check that the state and the parameters lie in the model's domain, {GUARD}"
            ),
        )
    }

    /// The component whose derivative changes most over a trial, and whether that stays finite.
    fn roughest(&mut self, trial: &Trial, y: &[f64]) -> (usize, bool) {
        let (problem, d) = (self.problem, y.len());
        with_scratch(3 * d, |room: &mut [f64]| {
            let (end, fields) = room.split_at_mut(d);
            let (before, after) = fields.split_at_mut(d);
            self.stepper.curve(trial.h, end);
            problem.evaluate(self.outset(), y, before);
            problem.evaluate(trial.inside, end, after);
            let change = |&i: &usize| (after[i] - before[i]).abs() / problem.positive_size(i, y);
            let worst = (0..d).max_by(|i, j| change(i).abs().total_cmp(&change(j).abs())).unwrap_or_default();
            (worst, change(&worst).is_finite())
        })
    }

    /// Says why no step can be taken.
    #[cold]
    pub(super) fn breakdown(&mut self, trial: &Trial) -> Error {
        let (problem, t) = (self.problem, self.cursor.clock.t);
        let (grown, finite, i, y) = self.with_state(|run, y| {
            let growth = |i: usize| y[i].abs() / problem.size(i, problem.y0[i]);
            let grown = (0..y.len()).filter(|&i| growth(i) > BLOWN_UP).max_by(|&i, &j| growth(i).total_cmp(&growth(j)));
            let (worst, finite) = run.roughest(trial, y);
            (grown.is_some(), finite, grown.unwrap_or(worst), y[grown.unwrap_or(worst)])
        });
        let name = problem.structure.states[i];
        let advice = match problem.grid.fixed_step {
            Some(_) if !self.stepper.suits_stiffness() => {
                "; if the problem is stiff use Ekf, or else a shorter fixed_step"
            }
            Some(_) => "; a shorter fixed_step, or adaptive steps, may get further",
            None => "",
        };
        if grown {
            let remedy = match problem.grid.fixed_step {
                Some(_) => ", or the grid is too coarse for it",
                None => "; end the span before that",
            };
            error!(
                Breakdown,
                "the solution blows up near t = {t:?}, where `{name}` has reached {y:.3e}{remedy}{advice}"
            )
        } else if !finite {
            error!(
                Breakdown,
                "the derivative of `{name}` is not finite just after t = {t:?}, where `{name}` is {y:?}; \
                 check that the solution stays in the model's domain, {GUARD}{advice}"
            )
        } else {
            error!(
                Breakdown,
                "no step from t = {t:?} is accurate for `{name}`, not even one of {:.1e}; the field may be singular \
                 there, or the solution blows up; declare jumps with jumps_at, or loosen the tolerances{advice}",
                trial.h.abs()
            )
        }
    }
}
