//! Many parameter sets or initial values in one call.

use alloc::{vec, vec::Vec};

use super::Ivp;
use super::forward::normal;
use crate::gaussian::Method;
use crate::gaussian::lockstep::solve_in_lockstep;
use crate::memory::{Memory, Room, SMALL};
use crate::{Error, GaussianSolver, Normal, Ode, Solution};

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

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// This problem once for each member, a model and an initial value that replace its own.
    pub fn ensemble(&self, members: impl IntoIterator<Item = (M, [f64; D])>) -> Ensemble<M, D> {
        Ensemble { shared: self.clone(), members: members.into_iter().collect() }
    }
}

impl<M: Ode<D>, const D: usize> Ensemble<M, D> {
    /// Each member's whole solution, in order.
    pub fn solve<S: GaussianSolver>(&self, solver: S) -> Vec<Result<Solution<D>, Error>> {
        self.in_batches(1, |batch| batch.iter().map(|member| self.ivp(member).solve(solver.clone())).collect())
    }

    /// Each member's state at the end of the span, in order.
    ///
    /// With `Ekf`, `Ek0` or `DiagonalEkf`, smooth models of up to 8 states run side by side in SIMD
    /// lanes. Their results then differ from those of `Ivp::solve_final` by round-off.
    pub fn solve_final<S: GaussianSolver>(&self, solver: S) -> Vec<Result<Normal<D>, Error>> {
        self.in_batches(1024, |batch| {
            let mut ends = vec![None; batch.len()];
            if const { D <= SMALL && !M::STRUCTURE.switches } {
                self.solve_in_lanes(batch, &solver, &mut ends);
            }
            let alone = |member| self.ivp(member).solve_final(solver.clone());
            ends.into_iter().zip(batch).map(|(end, member)| end.map_or_else(|| alone(member), Ok)).collect()
        })
    }

    fn solve_in_lanes<S: GaussianSolver>(&self, batch: &[(M, [f64; D])], solver: &S, ends: &mut [Option<Normal<D>>]) {
        let Ok((single, cursor)) = self.shared.prepare(solver, &mut { Room::<0, 0>::EMPTY }) else { return };
        let shared = &self.shared;
        if !single.linearises_once()
            || single.settings.one_pass
            || cursor.prior.current().is_some()
            || shared.extras.any().is_some()
            || !shared.stops.is_empty()
        {
            return;
        }
        let parameters: Vec<_> = batch.iter().map(|(model, _)| model.to_parameters()).collect();
        let problems: Vec<_> =
            batch.iter().zip(&parameters).map(|((_, y0), p)| super::Problem { y0, ..shared.problem(p) }).collect();
        let method = Method::like::<S::Family, M, D>(&single);
        solve_in_lockstep(&problems, &single, &method, &mut |index, run| ends[index] = Some(normal(run)));
    }

    fn ivp(&self, &(model, y0): &(M, [f64; D])) -> Ivp<M, D> {
        Ivp { model, y0, ..self.shared.clone() }
    }

    fn in_batches<R: Send>(&self, size: usize, solve: impl Fn(&[(M, [f64; D])]) -> Vec<R> + Send + Sync) -> Vec<R> {
        #[cfg(feature = "rayon")]
        {
            use rayon::prelude::*;
            // Short batches leave lanes idle, and long ones threads.
            let share = self.members.len().div_ceil(rayon::current_num_threads());
            self.members.par_chunks(size.min(share.max(32))).flat_map_iter(solve).collect()
        }
        #[cfg(not(feature = "rayon"))]
        self.members.chunks(size).flat_map(solve).collect()
    }
}
