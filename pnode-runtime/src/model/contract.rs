//! What the solvers need of a model, beside its field.

use super::{Function, Tables};
use crate::linalg::{Memory, Plain, Scalar};

/// A compiled vector field, with its half of each solver's step.
pub trait Model: Function {
    /// The numbers that a filter of order `Q` works in.
    type FilterRoom<const Q: usize>: Memory<f64> + Default;

    /// Memory that holds `TIMES` items for each state inline, if the model is small.
    type Room<T: Plain, const TIMES: usize>: Memory<T> + Default;

    /// Whether the field is a polynomial in time and the state, which has no narrow features.
    const POLYNOMIAL: bool;

    /// Whether the user's crate, in which generic code is compiled, is a release build.
    const OPTIMISED: bool;

    /// The flattened parameters as another kind of number.
    fn convert<T: Scalar>(p: &[f64]) -> impl AsRef<[T]>;

    /// The Taylor coefficients y⁽ᵏ⁾·hᵏ/k! of the solution through (t, y), one row of `D` after
    /// another for as many as fit. Row 0 holds y on entry. `h` is signed, and at a kink the
    /// series is that of the side that it points to. A coefficient that does not exist, or cannot
    /// be known, is not finite.
    ///
    /// The first `given` rows are kept. If they describe another curve than the solution, the row
    /// after them holds the next coefficient of ∫f along that.
    fn taylor_along<T: Scalar>(p: &[T], tables: Tables<'_>, t: T, h: T, given: usize, coefficients: &mut [T]);

    /// The field and its Jacobian's diagonal, in O(D) for a sparse model.
    fn diagonal<T: Scalar>(p: &[T], tables: Tables<'_>, t: T, y: &[T], f: &mut [T], diagonal: &mut [T]);

    /// The EKF's H·x for one column x = (y, y′, …) of a factor: y′ − J·y without J's zeros.
    ///
    /// `jacobian` holds the nonzeros, rescaled by the caller, so none of them counts as a
    /// constant. At order 2, x = (y, y′, y″, …) and the result is the lower half: y″ − J·(y, y′).
    fn ekf_project<T: Scalar>(jacobian: &[T], x: &[T], projected: &mut [T]);

    /// The UKF's moments over the pair of sigma points y ± δ, given `f` at y:
    /// `slope` = (f(y + δ) − f(y − δ))/2 and `bend` = (f(y + δ) + f(y − δ))/2 − f(y).
    ///
    /// `bend` is exactly zero in the components that are affine.
    #[allow(clippy::too_many_arguments, reason = "generated code is clearest with plain slices")]
    fn ukf_moments(
        p: &[f64],
        tables: Tables<'_>,
        t: f64,
        y: &[f64],
        f: &[f64],
        delta: &[f64],
        slope: &mut [f64],
        bend: &mut [f64],
    );

    /// A hash of the side taken at every comparison, `abs`, `min`, `floor` and the like. It is
    /// the same at two points if no kink or jump that the macro can see lies between them.
    fn branches(p: &[f64], tables: Tables<'_>, t: f64, y: &[f64]) -> u64;

    /// The particle filter's residual y′ − f(t, y) over SIMD lanes, for x = (y, y′, …) in the
    /// first-order form, and the Jacobian's nonzeros if the proposal asks for them.
    fn particle_residual<T: Scalar>(
        p: &[T],
        tables: Tables<'_>,
        t: T,
        x: &[T],
        residual: &mut [T],
        jacobian: Option<&mut [T]>,
    );
}
