//! Keeping track of a mass matrix and of conserved quantities during a run.

use super::Run;
use crate::error::{Error, error};
use crate::problem::Balance;

/// The constraints are checked at this many first steps, and then once in so many, or in as many as
/// there are states. They change slowly, and a check costs more than a step.
const FIRST_CHECKS: usize = 4;
const CHECK_INTERVAL: usize = 16;

impl Run<'_> {
    pub(super) fn start_constraints(&mut self) -> Result<(), Error> {
        let (problem, t) = (self.problem, self.cursor.clock.t);
        self.cursor.held.invariants.fix(problem, t, problem.y0)?;
        match problem.make_consistent(t, &mut problem.y0.to_vec())? {
            None => Ok(()),
            Some((equation, miss)) => Err(error!(
                InvalidInput,
                "the initial value is inconsistent: equation {equation}, the one for `{}`, is algebraic and is off by {miss:.3e}; \
                 choose an initial value that satisfies it",
                problem.structure.states[equation]
            )),
        }
    }

    /// Checks the conserved quantities, and sets a DAE's tolerances for the next step.
    pub(super) fn review_constraints(&mut self) -> Result<(), Error> {
        let (problem, clock) = (self.problem, self.cursor.clock);
        if problem.constraints.is_empty() {
            return Ok(());
        }
        let (steps, restarts) = (clock.stats.steps, self.cursor.fresh || self.cursor.stale);
        self.with_state(|run, y| {
            if restarts || steps < FIRST_CHECKS || steps % CHECK_INTERVAL.max(y.len()) == 0 {
                problem.check_conserved(run.outset(), clock.step * problem.grid.direction(), y)?;
                run.cursor.held.balance = Balance::new(problem, run.outset(), y);
            }
            run.cursor.held.balance.iter_mut().for_each(|balance| balance.follow(problem, y));
            Ok(())
        })
    }
}
