//! Driving a run on `f64` from its start to its end, with its extras and its bars.

use super::filter::Linearise;
use super::{Cursor, Method, Observer, Run};
use crate::Error;
use crate::ivp::Problem;
use crate::posterior::Marginal;

/// These are not generic, so the loop is compiled once, with this crate.
impl<'a> Run<'a, f64> {
    pub fn new(
        problem: &'a Problem,
        method: &'a Method<f64>,
        cursor: &'a mut Cursor<f64>,
        memory: &'a mut [f64],
    ) -> Self {
        Self { problem, method, parameters: problem.parameters, cursor, memory }
    }

    #[inline(never)]
    pub fn begin(&mut self, observer: &mut dyn Observer<f64>) -> Result<(), Error> {
        self.start(self.problem.y0, observer)?;
        #[cfg(feature = "alloc")]
        if self.problem.extras.any().is_some() {
            self.start_extras()?;
        }
        Ok(())
    }

    /// Takes one step, unless an event stops the run first.
    #[inline]
    pub fn advance(&mut self, observer: &mut dyn Observer<f64>) -> Result<(), Error> {
        #[cfg(feature = "alloc")]
        if self.problem.extras.any().is_some() {
            return self.step_with_extras(observer);
        }
        self.step(observer)
    }

    /// [`begin`](Self::begin), for a run that stores no path.
    #[inline(never)]
    pub fn begin_forward(&mut self, _linearise: Linearise<f64>) -> Result<(), Error> {
        self.method.settings.refuse_passes()?;
        #[cfg(feature = "alloc")]
        if self.method.settings.one_pass {
            let mut bars = alloc::boxed::Box::new(crate::calibration::one_pass::OnePass::new(self, _linearise));
            return self.begin(&mut *bars).map(|()| self.cursor.bars = Some(bars));
        }
        self.begin(&mut ())
    }

    /// [`advance`](Self::advance), for a run that stores no path.
    #[inline]
    fn advance_forward(&mut self) -> Result<(), Error> {
        #[cfg(feature = "alloc")]
        if let Some(mut bars) = self.cursor.bars.take() {
            self.advance(&mut *bars)?;
            bars.follow(self);
            self.cursor.bars = Some(bars);
            return Ok(());
        }
        self.advance(&mut ())
    }

    #[inline(never)]
    pub fn finish(&mut self) -> Result<(), Error> {
        while !self.is_done() {
            self.advance_forward()?;
        }
        Ok(())
    }

    /// Takes a step, unless the run is over, and returns the time reached.
    #[inline(never)]
    pub fn next_step(&mut self, linearise: Linearise<f64>) -> Result<Option<f64>, Error> {
        let steps = self.cursor.clock.stats.steps;
        if steps == 0 {
            self.begin_forward(linearise)?;
        }
        if self.is_done() {
            return Ok(None);
        }
        self.advance_forward()?;
        Ok((self.cursor.clock.stats.steps > steps).then_some(self.cursor.clock.t))
    }

    #[inline(never)]
    pub fn marginal(&mut self, marginal: &mut Marginal) {
        let steps = self.cursor.clock.stats.steps;
        self.filter().marginal(steps, marginal);
        #[cfg(feature = "alloc")]
        if let Some(bars) = &self.cursor.bars {
            marginal.std.copy_from_slice(&bars.stds);
            marginal.include_round_off(steps);
        }
        #[cfg(feature = "alloc")]
        self.cursor.events.levels.restore(self.cursor.events.resets.len(), self.cursor.clock.t, marginal.mean);
    }
}
