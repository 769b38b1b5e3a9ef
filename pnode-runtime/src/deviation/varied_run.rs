//! A run of collocation with the variational equation on it.
//!
//! The run is one of its own: a solution at rest takes giant steps, however fast a deviation moves.

use alloc::boxed::Box;

use super::Directions;
use super::variation::Variation;
use crate::error::{Error, ErrorKind, require};
use crate::integrate::{Cursor, Run};
use crate::linalg::dual::Dual;
use crate::model::Model;
use crate::model::code::{self, Evaluate};
use crate::problem::{Grid, Problem};
use crate::steppers::collocation::{Equipment, Workshop, weights};

/// The run's rtol is this many times the problem's, within these limits. S is solved on the twin's
/// nodes, and is about a hundred times more accurate than its tolerance.
const LOOSENING: f64 = 1e3;
const TOLERANCES: (f64, f64) = (1e-9, 1e-5);

/// The first step is this many times the usual one, up to this share of the span. A step that is too long
/// fails before S is solved for, while each short one costs all of S.
const BOLDNESS: f64 = 1e5;
const BOLDEST: f64 = 0.1;

/// A loosened run has strayed from the solution if its error is this many tolerances, at the size of a state's range.
const STRAYED: f64 = 100.0;

/// A model's code for its sensitivities.
#[derive(Clone, Copy, Debug)]
pub struct Variational {
    pub differentiate: Evaluate<Dual>,
    pub workshop: fn(&Grid) -> Box<dyn Workshop>,
}

impl Variational {
    pub fn of<M: Model, const D: usize>() -> Self {
        Self { differentiate: code::differentiate::<M>, workshop: |grid| Box::new(Equipment::<M>::new::<D>(grid)) }
    }
}

pub(super) struct VariedRun<'a> {
    pub problem: &'a Problem<'a>,
    workshop: Box<dyn Workshop>,
    pub variation: Variation<'a>,
    is_loosened: bool,
}

impl VariedRun<'_> {
    /// Calls `body` with a run that has been started. Without directions it has the problem's own
    /// tolerances. If a loosened run breaks down, it is repeated with those for the state.
    pub fn with<R>(
        given: &Problem,
        code: Variational,
        directions: &Directions,
        mut body: impl FnMut(&mut VariedRun) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (mut rtol, mut atol) = (given.rtol, given.atol.to_vec());
        if directions.state.ncols() > 0 {
            rtol = (LOOSENING * given.rtol).clamp(TOLERANCES.0, TOLERANCES.1);
            // A larger atol would lose a state that is only a few atols large.
            atol.iter_mut().for_each(|atol| *atol *= (rtol / given.rtol).min(1.0));
        }
        let problem = &Problem { rtol, atol: &atol, grid: Grid { fixed_step: None, ..given.grid }, ..*given };
        let mut attempt = |leniency: f64, is_loosened: bool| {
            let variation = Variation::new(given, rtol, code.differentiate, directions)?;
            let mut run = VariedRun { problem, workshop: (code.workshop)(&problem.grid), variation, is_loosened };
            run.workshop.rewind(&problem.grid, leniency)?;
            run.drive(|run| run.start())?;
            if directions.state.ncols() > 0 {
                run.drive(|Run { cursor: Cursor { clock, .. }, .. }| {
                    let bold = (BOLDNESS * clock.step).min(BOLDEST * problem.grid.length());
                    clock.suggest(&problem.grid, clock.step.max(bold));
                });
            }
            body(&mut run)
        };
        let is_loosened = 0.0 < given.rtol && given.rtol < rtol;
        match attempt(1.0, is_loosened) {
            Err(error) if is_loosened && error.kind() == ErrorKind::Breakdown => attempt(given.rtol / rtol, false),
            outcome => outcome,
        }
    }

    /// Takes one step.
    pub fn step(&mut self) -> Result<(), Error> {
        self.drive(|run| run.step())?;
        let (problem, mut stepper, end) = (self.problem, self.workshop.open().0, weights(1.0, 0));
        let is_near = |i: usize| {
            stepper.strands[i].read(&end, 1.0, 0).error.abs()
                <= STRAYED * problem.tolerance(i, stepper.width(problem, i))
        };
        require!(!self.is_loosened || (0..problem.states()).all(is_near), Breakdown, "the run has strayed");
        Ok(())
    }

    pub fn drive<R>(&mut self, action: impl FnOnce(&mut Run) -> R) -> R {
        let (mut stepper, cursor) = self.workshop.open();
        if !self.variation.current.is_empty() {
            stepper.rider = Some(&mut self.variation);
        }
        action(&mut Run { problem: self.problem, cursor, stepper: &mut stepper })
    }

    pub fn cursor(&self) -> &Cursor {
        self.workshop.cursor()
    }
}
