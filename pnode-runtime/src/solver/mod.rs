//! The solvers that users choose from, and the traits that unite them.

pub mod gaussian;
#[cfg(feature = "alloc")]
mod with_prior;

#[cfg(feature = "alloc")]
pub use with_prior::WithPrior;

use crate::Error;
use crate::gaussian::{Family, Method};
#[cfg(feature = "alloc")]
use crate::ivp::{Ivp, Watcher};
use crate::memory::Memory;
use crate::model::Model;
use crate::prior::Transitions;

/// Keeps a public trait from being implemented elsewhere.
pub trait Sealed {}

/// A solver whose posterior is Gaussian. Only this crate's solvers implement it.
pub trait GaussianSolver: Sealed + Clone + Send + Sync {
    #[doc(hidden)]
    type Family: Family;

    #[doc(hidden)]
    type Memory<M: Model>: Memory;

    /// The filter for a model, and its prior.
    #[doc(hidden)]
    fn assemble<M: Model, const D: usize>(&self) -> Result<(Method<f64>, Transitions), Error>;
}

/// Anything that [`Ivp::solve`] takes, for a model of `D` states. Only this crate's solvers
/// implement it.
#[cfg(feature = "alloc")]
pub trait Solver<const D: usize>: Sealed {
    /// What it returns.
    type Solution;

    #[doc(hidden)]
    fn solve<M: crate::Ode<D>>(&self, ivp: &Ivp<M, D>, watcher: &mut Watcher) -> Result<Self::Solution, Error>;
}

#[cfg(feature = "alloc")]
impl<S: GaussianSolver, const D: usize> Solver<D> for S {
    type Solution = crate::Solution<D>;

    fn solve<M: crate::Ode<D>>(&self, ivp: &Ivp<M, D>, watcher: &mut Watcher) -> Result<Self::Solution, Error> {
        crate::ivp::solve_gaussian(ivp, self, watcher)
    }
}

/// Fails the build unless a prior of order `Q` exists.
pub const fn check_order<const Q: usize>() {
    const { assert!(1 <= Q && Q <= crate::prior::MAX_ORDER, "a solver's order Q must be from 1 to 10") }
}
