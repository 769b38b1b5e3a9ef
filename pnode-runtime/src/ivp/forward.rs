//! The ways to solve in one forward pass, which store nothing.

use super::{Ivp, Problem};
use crate::gaussian::filter::Linearise;
use crate::gaussian::{Cursor, Method, Observer, Run};
use crate::memory::Memory;
use crate::posterior::Marginal;
use crate::{Error, GaussianSolver, Normal, Ode};

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// The state at the end of the span, from one forward pass. A model of up to 8 states
    /// allocates nothing, and a larger one only at the start. Events, constraints and
    /// priors other than the IWP allocate along the way.
    ///
    /// # Errors
    /// If a setting is invalid, or the solution cannot be followed to the end.
    pub fn solve_final<S: GaussianSolver>(&self, solver: S) -> Result<Normal<D>, Error> {
        let parameters = self.model.to_parameters();
        let mut memory = S::Memory::<M>::EMPTY;
        let (method, mut cursor) = self.prepare(&solver, &mut memory)?;
        let problem = self.problem(&parameters);
        let run = &mut Run::new(&problem, &method, &mut cursor, memory.numbers());
        run.begin_forward(M::linearise)?;
        run.finish()?;
        Ok(normal(run))
    }

    /// The filter's steps, one at a time: the time and the state at the end of each, calibrated by
    /// the steps so far. After an error the iterator ends.
    pub fn steps<S: GaussianSolver>(
        &self,
        solver: S,
    ) -> impl Iterator<Item = Result<(f64, Normal<D>), Error>> + use<M, D, S> {
        let (ivp, parameters, mut memory) = (self.clone(), self.model.to_parameters(), S::Memory::<M>::EMPTY);
        let mut paused = Some(self.prepare(&solver, &mut memory));
        core::iter::from_fn(move || {
            let (method, cursor) = match paused.as_mut()? {
                Ok(paused) => paused,
                Err(_) => return paused.take()?.err().map(Err),
            };
            let problem = ivp.problem(&parameters);
            let run = &mut Run::new(&problem, method, cursor, memory.numbers());
            let step = run.next_step(M::linearise).transpose()?.map(|t| (t, normal(run)));
            if step.is_err() {
                paused = None;
            }
            Some(step)
        })
    }

    /// Puts a solver together for this problem, and makes room for it.
    pub(crate) fn prepare<S: GaussianSolver>(
        &self,
        solver: &S,
        memory: &mut impl Memory,
    ) -> Result<(Method<f64>, Cursor<f64>), Error> {
        let (method, prior) = solver.assemble::<M, D>()?;
        #[allow(unused_mut, reason = "only extras change it")]
        let mut method = Method { level: self.level, ..method };
        #[cfg(feature = "alloc")]
        self.extras.adapt(&mut method)?;
        memory.reserve(method.shape.memory::<f64>())?;
        let cursor = Cursor::new(&self.problem(&self.model.to_parameters()).grid, &method, prior);
        Ok((method, cursor))
    }
}

pub(super) fn normal<const D: usize>(run: &mut Run<f64>) -> Normal<D> {
    Normal::build(run.problem.structure.states, run.method.shape.correlates(), |marginal| run.marginal(marginal))
}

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
    fn begin_forward(&mut self, _linearise: Linearise<f64>) -> Result<(), Error> {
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
    fn next_step(&mut self, linearise: Linearise<f64>) -> Result<Option<f64>, Error> {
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
    fn marginal(&mut self, marginal: &mut Marginal) {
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
