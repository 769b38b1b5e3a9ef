//! A compiled function of time and state: a model's field, or a `#[state_fn]`.
//!
//! Functions take the flattened parameters `p`, the `tables`, and slices whose lengths the [`Structure`] fixes.
//! They overwrite every element of their outputs.

use core::fmt;

use super::{Table, Tables};
use crate::linalg::Scalar;

/// What is known about a function of time and state when it is compiled.
#[derive(Debug)]
pub struct Structure {
    /// The user's name for each component of the state, such as `v` or `y[3]`.
    pub states: &'static [&'static str],
    /// Each parameter's name and shape, such as `[]` or `[m, n]`. They are flattened in this
    /// order, row by row, with `false` as 0 and `true` as 1. Each number from a struct or a matrix
    /// has an entry of its own, such as `body.k[2]`.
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
    type Parameters: AsRef<[f64]> + AsMut<[f64]> + Copy + Send + Sync + 'static;

    /// The struct's fields, flattened.
    fn to_parameters(&self) -> Self::Parameters;

    /// The struct's tables, in the order that generated code counts them.
    fn tables(self) -> impl AsRef<[Table]> + Send + Sync + 'static {
        []
    }

    /// This struct with other flattened fields. Integers, enums and whatever the function does not
    /// read stay as they are.
    #[must_use]
    fn with_parameters(&self, p: &[f64]) -> Self;

    /// The function's value.
    fn evaluate<T: Scalar>(p: &[T], tables: Tables<'_>, t: T, y: &[T], f: &mut [T]);

    /// Its value and its Jacobian's nonzeros.
    fn linearise<T: Scalar>(p: &[T], tables: Tables<'_>, t: T, y: &[T], f: &mut [T], jacobian: &mut [T]);
}

/// A function of time and `D` states with `M` values, such as an event's condition or a conserved
/// quantity.
///
/// Only `#[state_fn]` may implement it. The items of its supertrait are no part of the public API.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a function of this state with the right number of values",
    label = "expected the struct of a `#[state_fn]`",
    note = "mark a function with `#[state_fn]`, and pass the struct that this makes: `Ground` for `fn ground`"
)]
pub trait StateFn<const D: usize, const M: usize>: Function {}
