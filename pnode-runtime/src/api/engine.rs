//! A solver that goes forward and stores nothing, as `solve_final`, `steps` and a `Simulation` drive it.

use super::Setup;
use crate::error::Error;
use crate::integrate::{Cursor, Run};
use crate::posterior::{Form, Marginal};
use crate::problem::Problem;

/// The owner of such a solver's memory.
pub trait Engine: Send + Sync {
    /// A view without the model's type, whose code is compiled once, with this crate.
    fn open(&mut self) -> impl Forward;
}

pub trait Forward {
    /// Checks the problem, and stands at its start.
    fn start(&mut self, setup: &Setup, problem: &Problem) -> Result<(), Error>;

    fn cursor(&self) -> &Cursor;

    /// Does something to its run.
    fn drive(&mut self, problem: &Problem, action: &mut dyn FnMut(&mut Run) -> Result<(), Error>) -> Result<(), Error>;

    /// The same for a change to the problem or the state, which any twin undergoes too.
    fn change(
        &mut self,
        problem: &Problem,
        action: &mut dyn FnMut(&mut Run) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.drive(problem, action)
    }

    /// Takes one step, after which it still holds that step's curve.
    fn step(&mut self, problem: &Problem) -> Result<(), Error> {
        self.drive(problem, &mut |run| run.step_unsettled())
    }

    /// Steps to the end, or to the pause.
    fn finish(&mut self, problem: &Problem) -> Result<(), Error> {
        self.drive(problem, &mut |run| run.finish())
    }

    /// The shares of a step at which it has states to report, beside the end.
    fn inner_points(&self, _: &Problem) -> &'static [f64] {
        &[]
    }

    /// How its marginals hold their correlations, and whether those belong to the stds.
    fn form(&self) -> (Form, bool);

    /// Writes the state now, or at one of the last step's inner points. `is_last` says that it is a
    /// whole solve's result.
    fn read(&mut self, problem: &Problem, t: f64, is_last: bool, marginal: &mut Marginal) -> Result<(), Error>;
}
