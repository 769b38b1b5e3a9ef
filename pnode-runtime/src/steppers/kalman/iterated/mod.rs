//! Filters and smoothers that linearise again at their own estimate. Both are Gauss–Newton
//! iterations: for the most probable state after one step, and for the most probable trajectory.

#[cfg(feature = "alloc")]
mod anderson;
#[cfg(feature = "alloc")]
mod smoother;
mod update;

#[cfg(feature = "alloc")]
pub use smoother::most_probable;
pub use update::observe_iterated;

use super::{Filter, attempt};

/// An estimate has settled once it moves by less than this share of the tolerance, or the next of itself.
const SETTLED: f64 = 1e-3;
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;

impl Filter<'_, f64> {
    /// Linearises the step last tried at `work.point` instead of at the prediction y⁻, so that the
    /// residual is y′ − f(point) − J·(y⁻ − point). Returns whether that is finite.
    fn relinearise(&mut self) -> bool {
        let (method, parameters, shape, state) = (self.method, self.parameters, self.shape(), *self.state);
        self.state.evaluations += 1;
        let mut work = self.work();
        attempt::linearise(shape, method, &mut work, parameters, state.next.t, state.next.h);
        attempt::recentre(shape, method, &mut work, state.next.h);
        work.residual.iter().all(|z| z.is_finite())
    }
}

/// An estimate's move `from` one value `to` another, which is at most 1 once it has settled.
fn movement(from: f64, to: f64, rtol: f64, atol: f64) -> f64 {
    let settled = SETTLED * atol + (SETTLED * rtol).max(ROUND_OFF) * to.abs();
    if from == to { 0.0 } else { (to - from).abs() / settled }
}
