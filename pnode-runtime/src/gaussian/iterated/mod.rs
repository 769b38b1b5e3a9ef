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

impl Filter<'_, f64> {
    /// Linearises the step last tried at `work.point` instead of at the prediction y⁻, so that the
    /// residual is y′ − f(point) − J·(y⁻ − point). Returns whether that is finite.
    fn relinearise(&mut self) -> bool {
        let (method, parameters, shape, state) = (self.method, self.parameters, self.shape(), *self.state);
        self.state.evaluations += 1;
        let mut work = self.work();
        attempt::linearise(shape, method, &mut work, parameters, state.next_t, state.next_h);
        attempt::recentre(shape, method, &mut work, state.next_h);
        work.residual.iter().all(|z| z.is_finite())
    }
}

/// One of the user's states, from a mean in the coordinates of a step of size `h`.
fn user_state(shape: super::Shape, mean: &[f64], h: f64, state: usize) -> f64 {
    if state < shape.components { mean[state] } else { mean[state] / h }
}

/// An estimate's move `from` one value `to` another, which is at most 1 once it has settled: at a
/// thousandth of the tolerance, or at round-off.
fn movement(from: f64, to: f64, rtol: f64, atol: f64) -> f64 {
    let settled = 1e-3 * atol + (1e-3 * rtol).max(16.0 * f64::EPSILON) * to.abs();
    if from == to { 0.0 } else { (to - from).abs() / settled }
}
