//! Why a run cannot go on, in the user's terms.

use super::Run;
use crate::Error;
use crate::error::{error, require};
use crate::linalg::Element;
use crate::stepping::{Clock, Stats, Trial};

impl<T: Element> Run<'_, T> {
    /// Stops at the step limit, or as soon as an explicit solver is clearly crawling towards it.
    #[inline]
    pub(super) fn check_budget(&mut self) -> Result<(), Error> {
        let (Clock { t, stats: Stats { steps, .. }, .. }, grid) = (self.cursor.clock, &self.problem.grid);
        require!(
            !self.cursor.switches.slides,
            Breakdown,
            "near t = {t:?} the field switches back and forth without end, so the solution slides along that switch; \
             smooth it, as (v / 1e-6).tanh() does for v.signum(), or end the solve there with an event"
        );
        let mut hopeless = false;
        if steps.is_power_of_two() {
            let pace = (t - core::mem::replace(&mut self.cursor.milestone, t)).abs() / (steps / 2) as f64;
            hopeless =
                !self.method.implicit && steps >= 1 << 15 && (grid.end - t).abs() > 10.0 * pace * grid.max_steps as f64;
        }
        if steps < grid.max_steps && !hopeless {
            return Ok(());
        }
        let verb = if steps < grid.max_steps { "is out of reach" } else { "was reached" };
        let advice = match self.method.is_fully_implicit() {
            true => "raise max_steps, loosen the tolerances, or check for a field that switches without end",
            false => "if the problem is stiff use Ekf, which suits stiff problems; or else raise max_steps",
        };
        Err(error!(
            StepLimit,
            "the step limit of {} {verb}: {steps} steps got to t = {t:?} of {:?}; {advice}", grid.max_steps, grid.end
        ))
    }

    /// Says why no step can be taken.
    #[cold]
    pub(super) fn breakdown(&mut self, trial: &Trial) -> Error {
        let (problem, t, method, shape) = (self.problem, self.cursor.clock.t, self.method, self.method.shape);
        let mut filter = self.filter();
        let work = filter.work();
        let growth =
            |i: usize| work.mean[i].lane(0).abs() / (problem.y0[i].abs() + problem.atol[i] / problem.rtol.max(1e-9));
        let grown = (0..shape.components).filter(|&i| growth(i) > 1e5).max_by(|&i, &j| growth(i).total_cmp(&growth(j)));
        let misfit = |i: &usize| work.residual[*i].lane(0).abs();
        let worst = (0..shape.components).max_by(|i, j| misfit(i).total_cmp(&misfit(j))).unwrap_or(0);
        let i = grown.unwrap_or(worst);
        let (name, y) = (problem.structure.states[i], work.mean[i].lane(0));
        let advice = match problem.grid.fixed_step {
            Some(_) if !method.is_fully_implicit() => "; if the problem is stiff use Ekf, or else a shorter fixed_step",
            Some(_) => "; a shorter fixed_step, or adaptive steps, may get further",
            None => "",
        };
        if grown.is_some() {
            let remedy = match problem.grid.fixed_step {
                Some(_) => ", or the grid is too coarse for it",
                None => "; end the span before that",
            };
            error!(
                Breakdown,
                "the solution blows up near t = {t:?}, where `{name}` has reached {y:.3e}{remedy}{advice}"
            )
        } else if !misfit(&worst).is_finite() {
            error!(
                Breakdown,
                "the derivative of `{name}` is not finite just after t = {t:?}, where `{name}` is {y:?}; \
                 check that the solution stays in the model's domain, or guard it, as y.max(0.0).sqrt() does{advice}"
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
