//! Solving with the whole path stored.

use alloc::sync::Arc;
use core::ops::ControlFlow;

use super::{Ivp, Kind, Ode, Setup, Solver};
use crate::error::Error;
use crate::integrate::{Progress, Watcher};
use crate::posterior::Solution;

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// The whole solution: a [`Solution`] from a Gaussian solver, or a sampling solver's own type.
    ///
    /// # Errors
    /// If a setting is invalid, or the solution cannot be followed to the end. The part that was
    /// solved is then in [`Error::partial`].
    pub fn solve<S: Solver<D>>(&self, solver: S) -> Result<S::Solution, Error> {
        solver.solve(&*self.started()?, &mut Watcher::none())
    }

    /// Like [`solve`](Self::solve), with `watch` called after each step. If it returns `Break`,
    /// the solve ends with an error of the kind `Cancelled` that holds what was computed.
    ///
    /// ```
    /// use pnode::prelude::*;
    /// use std::ops::ControlFlow;
    ///
    /// #[prob_ode]
    /// fn spring(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    ///     [v, -x]
    /// }
    ///
    /// let stopped = Spring.ivp([1.0, 0.0], 0.0..=100.0).solve_with_progress(Ekf::<5>::new(), |progress| {
    ///     if progress.fraction < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    /// });
    /// let first_half = stopped.unwrap_err().partial::<2>().unwrap();
    /// assert!(first_half.at(49.0).is_ok());
    /// ```
    ///
    /// # Errors
    /// As for `solve`.
    pub fn solve_with_progress<S: Solver<D>>(
        &self,
        solver: S,
        mut watch: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<S::Solution, Error> {
        solver.solve(&*self.started()?, &mut Watcher::new(&mut watch))
    }

    /// [`solve`](Self::solve) for a Gaussian solver.
    pub(crate) fn record<K: Kind>(&self, setup: &Setup, watcher: &mut Watcher) -> Result<Solution<D>, Error> {
        if !self.is_global {
            return self
                .until_sound(|ivp| K::record(ivp, setup, watcher))
                .map(|posterior| Solution::new(Arc::new(posterior)));
        }
        let best = self.tighten(setup, |ivp, meter| {
            let (posterior, mut mean, mut std) = (K::record(ivp, setup, watcher)?, [0.0; D], [0.0; D]);
            for &t in posterior.times() {
                posterior.moments(posterior.knots().locate(t), &mut mean, &mut std);
                meter.note(t, &mean, &std);
            }
            Ok(Arc::new(posterior))
        });
        best.map(Solution::new).map_err(|(error, best)| best.into_iter().fold(error, Error::with_salvage))
    }
}
