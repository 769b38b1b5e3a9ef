//! The ways to solve in one forward pass, which store nothing.

use super::Ivp;
use crate::gaussian::{Cursor, Method, Run};
use crate::memory::Memory;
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
