//! What the macro generates for a model, and what that code calls.

pub mod code;
mod contract;
mod fields;
mod float;
mod function;
mod marked;
mod maths;
#[cfg(feature = "serde")]
mod serialise;
mod series;
mod sides;
mod steps;
mod table;

pub use code::{Field, Flattened, Linearise, Parameters, flatten};
pub use contract::Model;
pub use float::Float;
pub use function::{Function, StateFn, Structure};
use maths::Maths;
use series::{Series, Term};
pub use table::{Table, Tables};

/// Without the feature `serde`, a model's struct gets none of its traits.
#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_for_model {
    ($($description:tt)*) => {};
}

/// The items that generated code names.
pub mod generated {
    pub use super::fields::{Castable, Real, State};
    pub use super::marked::{Marked, ProbFn, Unmarked, takes_state};
    pub use super::table::Tabular;
    pub use super::{Function, Model, StateFn, Structure};
    pub use crate::__serde_for_model as serde_for_model;
    #[cfg(feature = "serde")]
    pub use {super::serialise::generated as serialise, serde};

    /// What generated code imports.
    pub mod scope {
        pub use super::super::marked::ProbFn as _;
        pub use super::super::maths::Maths as _;
        pub use super::super::series::{Series, Term};
        pub use super::super::sides::Sides;
        pub use super::super::steps::{convert_all, first, first_mut, project_sparse, sigma_points};
        pub use super::super::table::Tables;
        pub use crate::linalg::Scalar;
        pub use core::{convert::From as _, default::Default as _, iter::Iterator as _};

        /// A user's `const h` would turn `let h` into a pattern. A function `h` in between hides it.
        macro_rules! free_names {
            ($($name:ident)*) => {$(
                #[doc(hidden)]
                pub fn $name() {}
            )*};
        }

        free_names!(p t y f h x i s by jacobian diagonal coefficients projected residual delta slope bend);
        free_names!(above below shared sides output given tables);
    }
}
