//! Many parameter sets or initial values in one call.

use alloc::{vec, vec::Vec};
use core::ops::ControlFlow;

use super::parallel::{Reporter, in_parallel};
use super::{GaussianSolver, Ivp, Kind, Ode};
use crate::error::{Error, require};
use crate::linalg::SMALL;
use crate::model::flatten;
use crate::posterior::{Normal, Solution};
use crate::problem::Problem;

/// The most members that share the lanes in turn, and the fewest that are worth a thread.
const BATCH: (usize, usize) = (1024, 32);

/// Problems that share an [`Ivp`]'s span and settings. [`Ivp::ensemble`] makes one.
///
/// Each member has its own steps and its own result, so one failure leaves the others intact. With
/// the feature `rayon` the members are spread over threads, which changes no result.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_ode]
/// fn decay(_t: f64, [y]: [f64; 1], rate: f64) -> [f64; 1] {
///     [-rate * y]
/// }
///
/// let members = (1..=100).map(|i| (Decay { rate: f64::from(i) / 100.0 }, [1.0]));
/// let ivp = Decay { rate: 1.0 }.ivp([1.0], 0.0..=1.0);
/// let ends = ivp.ensemble(members).solve_final(Ekf::<5>::new());
/// assert!((ends[49].clone()?.mean()[0] - (-0.5_f64).exp()).abs() < 1e-6);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "an Ensemble does nothing until it is solved"]
pub struct Ensemble<M, const D: usize> {
    shared: Ivp<M, D>,
    members: Vec<(M, [f64; D])>,
}

/// How far an [`Ensemble`] has got.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct EnsembleProgress {
    /// The members that are done.
    pub done: usize,
    /// Their share, from 0 to 1.
    pub fraction: f64,
}

type Watch<'a> = &'a mut (dyn FnMut(EnsembleProgress) -> ControlFlow<()> + Send);

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// This problem once for each member, a model and an initial value that replace its own.
    /// The model of `from_steady_state` stays the same for all.
    pub fn ensemble(&self, members: impl IntoIterator<Item = (M, [f64; D])>) -> Ensemble<M, D> {
        Ensemble { shared: self.clone(), members: members.into_iter().collect() }
    }
}

impl<M: Ode<D>, const D: usize> Ensemble<M, D> {
    /// Each member's whole solution, in order.
    pub fn solve<S: GaussianSolver>(&self, solver: S) -> Vec<Result<Solution<D>, Error>> {
        self.solve_with_progress(solver, |_| ControlFlow::Continue(()))
    }

    /// Like [`solve`](Self::solve), with `watch` called after each member. If it returns `Break`, the
    /// members that have not begun are errors of the kind `Cancelled`.
    pub fn solve_with_progress<S: GaussianSolver>(
        &self,
        solver: S,
        mut watch: impl FnMut(EnsembleProgress) -> ControlFlow<()> + Send,
    ) -> Vec<Result<Solution<D>, Error>> {
        self.in_batches(1, &mut watch, |_, _| {}, |ivp| ivp.solve(solver.clone()))
    }

    /// Each member's state at the end of the span, in order.
    ///
    /// With `Ekf`, `Ek0` or `DiagonalEkf`, smooth models of up to 8 states run side by side in SIMD
    /// lanes. Their results then differ from those of `Ivp::solve_final` by round-off.
    pub fn solve_final<S: GaussianSolver>(&self, solver: S) -> Vec<Result<Normal<D>, Error>> {
        self.solve_final_with_progress(solver, |_| ControlFlow::Continue(()))
    }

    /// Like [`solve_final`](Self::solve_final), with `watch` as for [`solve_with_progress`](Self::solve_with_progress).
    /// Members that run side by side are reported together, up to 1,024 at a time.
    pub fn solve_final_with_progress<S: GaussianSolver>(
        &self,
        solver: S,
        mut watch: impl FnMut(EnsembleProgress) -> ControlFlow<()> + Send,
    ) -> Vec<Result<Normal<D>, Error>> {
        let together = |batch: &[(M, [f64; D])], ends: &mut [Option<Normal<D>>]| {
            if const { D <= SMALL && !M::STRUCTURE.switches } {
                self.solve_in_lanes(batch, &solver, ends);
            }
        };
        self.in_batches(BATCH.0, &mut watch, together, |ivp| ivp.solve_final(solver.clone()))
    }

    fn solve_in_lanes<S: GaussianSolver>(&self, batch: &[(M, [f64; D])], solver: &S, ends: &mut [Option<Normal<D>>]) {
        let flattened: Vec<_> = batch.iter().map(|(model, _)| flatten(model)).collect();
        let problems: Vec<_> =
            batch.iter().zip(&flattened).map(|((_, y0), p)| Problem { y0, ..self.shared.problem(p) }).collect();
        let is_plain = |problem: &Problem| {
            problem.addition().is_none() && problem.grid.jumps.is_empty() && problem.grid.tables.is_empty()
        };
        if !self.shared.is_global && self.shared.start.is_given() && problems.iter().all(is_plain) {
            S::Kind::solve_in_lanes::<M, D>(&solver.setup(), &problems, ends);
        }
    }

    fn ivp(&self, &(model, y0): &(M, [f64; D])) -> Ivp<M, D> {
        Ivp { model, y0, ..self.shared.clone() }
    }

    /// Solves what it can of each batch `together`, and the other members `alone`.
    fn in_batches<R: Clone + Send>(
        &self,
        size: usize,
        watch: Watch,
        together: impl Fn(&[(M, [f64; D])], &mut [Option<R>]) + Sync,
        alone: impl Fn(Ivp<M, D>) -> Result<R, Error> + Sync,
    ) -> Vec<Result<R, Error>> {
        // Short batches leave lanes idle, and long ones threads.
        let size = size.min(self.members.len().div_ceil(super::parallel::threads()).max(BATCH.1));
        let (batches, reporter) = (
            self.members.chunks(size).collect::<Vec<_>>(),
            Reporter::new(EnsembleProgress { done: 0, fraction: 0.0 }, watch),
        );
        let count = |more: usize| {
            reporter.report(|progress| {
                progress.done += more;
                progress.fraction = progress.done as f64 / self.members.len() as f64;
            });
        };
        let solve_alone = |member| {
            require!(!reporter.has_cancelled(), Cancelled, "the ensemble was cancelled before this member was solved");
            let result = alone(self.ivp(member));
            count(1);
            result
        };
        let solve_batch = |k: usize| {
            let mut ends = vec![None; batches[k].len()];
            if !reporter.has_cancelled() {
                together(batches[k], &mut ends);
                if let solved @ 1.. = ends.iter().flatten().count() {
                    count(solved);
                }
            }
            ends.into_iter()
                .zip(batches[k])
                .map(|(end, member)| end.map_or_else(|| solve_alone(member), Ok))
                .collect::<Vec<_>>()
        };
        let mut results = Vec::with_capacity(self.members.len());
        in_parallel(batches.len(), solve_batch).into_iter().for_each(|mut batch| results.append(&mut batch));
        results
    }
}
