//! What the time loop asks of a method.

use core::ops::Deref;

use super::{Clock, Jump, Trial};
use crate::error::Error;
use crate::problem::{Held, Problem};

/// One step at a time. A stepper keeps its own state, and stores of it what it likes.
pub trait Stepper {
    /// Takes up the solution afresh, as at the start or after a jump: nothing from before says how
    /// it goes on. Returns a size for the next step, if it has a hint.
    fn restart(&mut self, context: Context, outset: Outset) -> Result<Option<f64>, Error>;

    /// Tries a step, and returns its squared error in units of the tolerance: NaN if it failed.
    fn attempt(&mut self, context: Context, trial: &Trial) -> f64;

    /// Takes the step last tried. The context is still that of its start.
    fn accept(&mut self, context: Context, trial: &Trial) -> Result<Onward, Error>;

    /// Writes the best guess of the state some time `ahead`, within the step being tried or about to be.
    fn curve(&mut self, ahead: f64, y: &mut [f64]);

    /// Takes what it knows of deviations from the state through a jump. A restart follows.
    fn carry(&mut self, context: Context, jump: &Jump) -> Result<(), Error>;

    /// Completes a restart that no step follows.
    fn conclude(&mut self, _context: Context) -> Result<(), Error> {
        Ok(())
    }

    /// Whether to restart after a fixed step that passed over a kink.
    fn restarts_after_kink(&mut self, _context: Context) -> bool {
        true
    }

    /// Whether its steps stay long on a stiff problem.
    fn suits_stiffness(&self) -> bool;
}

/// The problem, and where a run stands in it.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub problem: &'a Problem<'a>,
    pub clock: &'a Clock,
    pub held: &'a Held,
}

impl<'a> Deref for Context<'a> {
    type Target = Problem<'a>;

    #[inline(always)]
    fn deref(&self) -> &Problem<'a> {
        self.problem
    }
}

/// Where a restart begins.
#[derive(Clone, Copy)]
pub struct Outset<'a> {
    /// The time at which to take the field: now, or just after a jump.
    pub t: f64,
    pub y: &'a [f64],
    /// The field there, which is finite.
    pub field: &'a [f64],
    /// Whether `y` replaces the stepper's own state.
    pub moved: bool,
}

/// How a stepper can go on after a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Onward {
    Smoothly,
    AfterRestart,
}
