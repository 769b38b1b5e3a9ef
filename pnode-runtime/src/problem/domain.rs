//! States that leave the field's domain by no more than their own error, as y does in √y when it
//! decays to zero.

use super::{Problem, bisect};
use crate::linalg::with_scratch;

/// The most tolerances by which a state is moved back. One that lies further out has truly left.
const REACH: f64 = 10.0;

/// The most components whose edge is sought away from zero. Each takes a bisection.
const MOST_EDGES: usize = 8;

impl Problem<'_> {
    /// Moves `y` onto the edge of the domain if it lies just outside. Returns whether the field is
    /// then finite, and leaves that in `f`.
    #[cold]
    pub fn enter_domain(&self, t: f64, y: &mut [f64], f: &mut [f64]) -> bool {
        let mut faults = |y: &[f64]| {
            self.evaluate(t, y, f);
            f.iter().filter(|f| !f.is_finite()).count()
        };
        let reach = |i: usize, y: f64| REACH * self.tolerance(i, y);
        if faults(y) == 0 {
            return true;
        }
        // Zero is by far the commonest edge, and many components may be past it at once.
        let left = with_scratch(y.len(), |clipped: &mut [f64]| {
            (0..y.len()).for_each(|i| clipped[i] = if y[i] < 0.0 && -y[i] <= reach(i, y[i]) { 0.0 } else { y[i] });
            if faults(clipped) < faults(y) {
                y.copy_from_slice(clipped);
            }
            faults(y)
        });
        let (mut left, mut edges) = (left, 0);
        for (i, side) in (0..y.len()).flat_map(|i| [(i, 1.0), (i, -1.0)]) {
            let (outside, inside) = (y[i], y[i] + side * reach(i, y[i]));
            let mut mends = |x: f64| {
                y[i] = x;
                faults(y) < left
            };
            if left > 0 && edges < MOST_EDGES && mends(inside) {
                y[i] = bisect(outside, inside, mends).1;
                (left, edges) = (faults(y), edges + 1);
            } else {
                y[i] = outside;
            }
        }
        faults(y) == 0
    }
}
