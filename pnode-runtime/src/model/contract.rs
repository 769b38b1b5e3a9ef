//! The contract between generated code and the runtime.
//!
//! Functions take the flattened parameters `p`, and slices whose lengths the [`Structure`] fixes.
//! They overwrite every element of their outputs.

use core::fmt;

use crate::linalg::Scalar;
use crate::memory::Memory;

/// What is known about a function of time and state when it is compiled.
#[derive(Debug)]
pub struct Structure {
    /// The user's name for each component of the state, such as `v` or `y[3]`.
    pub states: &'static [&'static str],
    /// Each parameter's name and shape, such as `[]` or `[m, n]`. They are flattened in this
    /// order, row by row, with `false` as 0 and `true` as 1.
    pub parameters: &'static [(&'static str, &'static [usize])],
    /// The (row, column) of each entry of the Jacobian that is not identically zero, row by row.
    pub nonzeros: &'static [(u16, u16)],
    /// 1 for y′ = f(t, y). 2 for y″ = f(t, y, y′), whose state is y followed by y′ and whose
    /// field is y′ followed by f.
    pub order: usize,
    /// Whether the function is Λ(t)·y + ζ(t).
    pub affine: bool,
    /// Whether it has a kink or a jump that time or the state can reach.
    pub switches: bool,
    /// Whether it depends on time.
    pub timed: bool,
}

impl Structure {
    /// The name of each flattened parameter, such as `a` or `k[2][0]`.
    pub fn parameter_names(&self) -> impl Iterator<Item = impl fmt::Display> {
        let entries = |&(name, shape): &(_, &'static [usize])| {
            (0..shape.iter().product()).map(move |index| Entry { name, shape, index })
        };
        self.parameters.iter().flat_map(entries)
    }
}

/// One number in a parameter, by its place when flattened.
struct Entry {
    name: &'static str,
    shape: &'static [usize],
    index: usize,
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name)?;
        let along = |axis: usize| self.index / self.shape[axis + 1..].iter().product::<usize>() % self.shape[axis];
        (0..self.shape.len()).try_for_each(|axis| write!(f, "[{}]", along(axis)))
    }
}

/// A compiled function of time and state, with its derivatives by the state.
pub trait Function: Copy + Send + Sync + 'static {
    /// Names and sparsity.
    const STRUCTURE: &'static Structure;

    /// `[f64; P]`.
    type Parameters: AsRef<[f64]> + AsMut<[f64]> + Copy + Send + Sync;

    /// The struct's fields, flattened.
    fn to_parameters(&self) -> Self::Parameters;

    /// The struct with these flattened fields.
    fn from_parameters(p: &[f64]) -> Self;

    /// The function's value.
    fn evaluate<T: Scalar>(p: &[T], t: T, y: &[T], f: &mut [T]);

    /// Its value and its Jacobian's nonzeros.
    fn linearise<T: Scalar>(p: &[T], t: T, y: &[T], f: &mut [T], jacobian: &mut [T]);
}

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

/// A function of time and `D` states with `M` values, such as an event's condition or a conserved
/// quantity.
///
/// Only `#[state_fn]` may implement it. The items of its supertrait are no part of the public API.
pub trait StateFn<const D: usize, const M: usize>: Function {}
