//! Telling the caller how far a solve has got.

use core::ops::ControlFlow;

use super::Run;
use crate::error::{Error, error};
use crate::problem::Grid;
use crate::trajectory::times_within;

/// How far a solve has got.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The time reached.
    pub t: f64,
    /// The share of the span that is done, from 0 to 1.
    pub fraction: f64,
    /// The steps taken.
    pub steps: usize,
}

/// The user's callback, if there is one.
pub struct Watcher<'a>(Option<&'a mut dyn FnMut(Progress) -> ControlFlow<()>>);

impl<'a> Watcher<'a> {
    pub fn new(watch: &'a mut dyn FnMut(Progress) -> ControlFlow<()>) -> Self {
        Self(Some(watch))
    }

    /// A watcher that never cancels.
    pub fn none() -> Self {
        Self(None)
    }

    /// Reports that a step has reached `t`. An `Err` cancels the solve.
    #[inline]
    pub(crate) fn report(&mut self, grid: &Grid, t: f64, steps: usize) -> Result<(), Error> {
        match self
            .0
            .as_mut()
            .map(|watch| watch(Progress { t, fraction: (t - grid.start).abs() / grid.length(), steps }))
        {
            Some(ControlFlow::Break(())) => {
                Err(error!(Cancelled, "the solve was cancelled at t = {t:?}, after {steps} steps"))
            }
            _ => Ok(()),
        }
    }
}

impl Run<'_> {
    /// Takes a step, and reports it at these shares of it and at its end.
    #[inline]
    pub fn step_watched(&mut self, watcher: &mut Watcher, inner_points: &[f64]) -> Result<(), Error> {
        let from = self.cursor.clock.t;
        self.step()?;
        let (to, steps) = (self.cursor.clock.t, self.cursor.clock.stats.steps);
        if watcher.0.is_none() {
            return Ok(());
        }
        times_within(from, to, inner_points).try_for_each(|t| watcher.report(&self.problem.grid, t, steps))
    }
}
