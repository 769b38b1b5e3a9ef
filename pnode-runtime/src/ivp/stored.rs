//! Solving with the whole path stored.

use alloc::sync::Arc;
use core::ops::ControlFlow;

use super::Ivp;
use crate::calibration::bars::Bars;
use crate::error::error;
use crate::gaussian::filter::Linearise;
use crate::gaussian::{LinkKernel, Path, Run, Specialised};
use crate::memory::{Memory, Room};
use crate::posterior::Posterior;
use crate::{Calibration, Error, GaussianSolver, Ode, Solution, Solver};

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

impl Watcher<'_> {
    /// A watcher that never cancels.
    pub fn none() -> Self {
        Self(None)
    }

    /// Reports that a step has reached `t`. An `Err` cancels the solve.
    #[inline]
    pub(crate) fn report(&mut self, grid: &crate::stepping::Grid, t: f64, steps: usize) -> Result<(), Error> {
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

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// The whole solution: a [`Solution`] from a Gaussian solver, or a sampling solver's own type.
    ///
    /// # Errors
    /// If a setting is invalid, or the solution cannot be followed to the end. The part that was
    /// solved is then in [`Error::partial`].
    pub fn solve<S: Solver<D>>(&self, solver: S) -> Result<S::Solution, Error> {
        solver.solve(self, &mut Watcher::none())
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
        solver.solve(self, &mut Watcher(Some(&mut watch)))
    }
}

/// [`Ivp::solve`] for a Gaussian solver.
pub fn solve_gaussian<M: Ode<D>, const D: usize, S: GaussianSolver>(
    ivp: &Ivp<M, D>,
    solver: &S,
    watcher: &mut Watcher,
) -> Result<Solution<D>, Error> {
    let (parameters, mut memory) = (ivp.model.to_parameters(), Room::<0, 0>::EMPTY);
    let (method, mut cursor) = ivp.prepare(solver, &mut memory)?;
    let problem = ivp.problem(&parameters);
    let usual =
        method.shape.coupling == <S::Family as crate::gaussian::Family>::COUPLING && method.shape.invariants == 0;
    let link = match usual {
        true => LinkKernel::best::<S::Family, M, D>(),
        false => LinkKernel::any_size(),
    };
    let run = &mut Run::new(&problem, &method, &mut cursor, memory.numbers());
    record(run, link, M::linearise::<f64>, watcher).map(|posterior| Solution::new(Arc::new(posterior)))
}

fn record(
    run: &mut Run<f64>,
    link: LinkKernel<f64>,
    linearise: Linearise<f64>,
    watcher: &mut Watcher,
) -> Result<Posterior, Error> {
    let (problem, settings) = (run.problem, run.method.settings);
    let fits_bars = settings.calibration == Calibration::Defect;
    let wanted = problem
        .saved_times(problem.grid.end)
        .filter(|_| !fits_bars && settings.smoother_iterations == 0 && problem.extras.events.is_empty());
    let mut path =
        Path::new(run.method, run.cursor.prior.process(run.method.shape.blocks), link, wanted, problem.grid.length());
    run.begin(&mut path)?;
    let mut outcome = Ok(());
    while outcome.is_ok() && !run.is_done() {
        outcome = run
            .advance(&mut path)
            .and_then(|()| watcher.report(&problem.grid, run.cursor.clock.t, run.cursor.clock.stats.steps));
    }
    if outcome.is_ok() && settings.smoother_iterations > 0 {
        outcome = crate::gaussian::iterated::most_probable(run, &path).map(|refined| path = refined);
    }
    let mut posterior = Posterior::new(run, path);
    if fits_bars {
        let bars = Bars::fit(run, &posterior.path, linearise);
        posterior.stats.evaluations += bars.evaluations;
        posterior.bars = Some(bars);
    }
    match outcome {
        Ok(()) => Ok(posterior),
        Err(error) => Err(error.with_partial(posterior)),
    }
}
