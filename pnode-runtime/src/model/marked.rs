//! How a model calls a function that it cannot see.
//!
//! `#[prob_fn]` declares a type with the function's name, which `use` imports along with it. A
//! model looks for that type and falls back on [`Unmarked`].

use super::{Maths, Series, Tables, Term};
use crate::linalg::Scalar;

/// An outside function, with whatever is known of its derivatives.
///
/// `x` holds a flag that says whether the caller's branch is taken, then the flattened arguments.
/// `output` leads through the result's arrays and tuples to one number. `plain` computes that
/// number with the ordinary function.
pub trait ProbFn {
    /// Whether the function has a kink or a jump.
    const SWITCHES: bool = false;

    /// The length of `x`, if it is known.
    const INPUTS: Option<usize> = None;

    /// One number of the result.
    #[inline(always)]
    fn value<T: Scalar, const N: usize>(_: Tables<'_>, _output: &[usize], x: [T; N], plain: fn([f64; N]) -> f64) -> T {
        T::outside(x, plain)
    }

    /// Its derivative by `x[by]`.
    fn partial<T: Scalar>(_: Tables<'_>, _output: &[usize], _by: usize, _x: &[T]) -> T {
        T::from(f64::NAN)
    }

    /// Its Taylor series.
    fn series<T: Scalar, const N: usize>(
        series: &mut Series<'_, T>,
        _: Tables<'_>,
        _output: &[usize],
        x: [Term<T>; N],
        plain: fn([f64; N]) -> f64,
    ) -> Term<T> {
        series.outside(x, plain)
    }

    /// A number that is constant between the function's kinks.
    fn side<T: Scalar>(_: Tables<'_>, _x: &[T]) -> T {
        T::from(0.0)
    }
}

/// Stands for any function without the mark.
pub enum Unmarked {}

impl ProbFn for Unmarked {}

/// A function that may be given the state.
#[diagnostic::on_unimplemented(
    message = "this function is given the state, so it needs derivatives: add `#[prob_fn]` above its definition",
    label = "not marked with `#[prob_fn]`",
    note = "a function that you cannot mark may be given only time and parameters"
)]
pub trait Marked {}

/// Compiles only if `F` is marked, and says whether it takes this many inputs.
pub const fn takes_state<F: Marked + ProbFn>(inputs: usize) -> bool {
    matches!(F::INPUTS, Some(expected) if expected == inputs)
}
