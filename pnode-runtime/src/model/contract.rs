//! What the solvers need of a model, beside its field.

use super::Function;
use crate::linalg::Scalar;
use crate::memory::Memory;

/// A compiled vector field, with its half of each solver's step.
pub trait Model: Function {
    /// `Room<{ room_per_order(D) }, Q>`.
    type Memory<const Q: usize>: Memory;

    /// Whether the user's crate, in which generic code is compiled, is a release build.
    const OPTIMISED: bool;

    /// The solver that `solve` uses.
    type Solver: crate::GaussianSolver + Default;

    /// The Taylor coefficients y⁽ᵏ⁾·hᵏ/k! of the solution through (t, y), one row of `D` after
    /// another for as many as fit. Row 0 holds y on entry. `h` is signed, and at a kink the
    /// series is that of the side that it points to. A coefficient that does not exist, or cannot
    /// be known, is not finite.
    fn taylor<T: Scalar>(p: &[T], t: T, h: T, coefficients: &mut [T]) {
        Self::taylor_along(p, t, h, 1, coefficients);
    }

    /// The same, but the first `given` rows are kept. They describe any curve, and the row after
    /// them then holds the next coefficient of ∫f along it.
    fn taylor_along<T: Scalar>(p: &[T], t: T, h: T, given: usize, coefficients: &mut [T]);

    /// The field and its Jacobian's diagonal, in O(D) for a sparse model.
    fn diagonal<T: Scalar>(p: &[T], t: T, y: &[T], f: &mut [T], diagonal: &mut [T]);

    /// The EKF's H·x for one column x = (y, y′, …) of a factor: y′ − J·y without J's zeros.
    ///
    /// `jacobian` holds the nonzeros, rescaled by the caller, so none of them counts as a
    /// constant. At order 2, x = (y, y′, y″, …) and the result is the lower half: y″ − J·(y, y′).
    fn ekf_project<T: Scalar>(jacobian: &[T], x: &[T], projected: &mut [T]);

    /// The UKF's moments over the pair of sigma points y ± δ, given `f` at y:
    /// `slope` = (f(y + δ) − f(y − δ))/2 and `bend` = (f(y + δ) + f(y − δ))/2 − f(y).
    ///
    /// `bend` is exactly zero in the components that are affine.
    fn ukf_moments(p: &[f64], t: f64, y: &[f64], f: &[f64], delta: &[f64], slope: &mut [f64], bend: &mut [f64]);

    /// A hash of the side taken at every comparison, `abs`, `min`, `floor` and the like. It is
    /// the same at two points if no kink or jump that the macro can see lies between them.
    fn branches(p: &[f64], t: f64, y: &[f64]) -> u64;

    /// The particle filter's residual y′ − f(t, y) over SIMD lanes, for x = (y, y′, …) in the
    /// first-order form, and the Jacobian's nonzeros if the proposal asks for them.
    fn particle_residual<T: Scalar>(p: &[T], t: T, x: &[T], residual: &mut [T], jacobian: Option<&mut [T]>);
}
