//! The traits that unite the solvers.

use super::engine::Engine;
use crate::model::Model;
use crate::problem::Problem;
use crate::steppers::kalman::Settings;
#[cfg(feature = "alloc")]
use {
    super::{Ivp, Ode},
    crate::error::Error,
    crate::integrate::Watcher,
    crate::posterior::{Normal, Posterior, Solution},
    crate::prior::Prior,
};

/// Keeps a public trait from being implemented elsewhere.
pub trait Sealed {}

/// A solver whose posterior is Gaussian. Only this crate's solvers implement it.
pub trait GaussianSolver: Sealed + Clone + Send + Sync {
    #[doc(hidden)]
    type Kind: Kind;

    #[doc(hidden)]
    fn setup(&self) -> Setup;
}

/// A Gaussian solver's settings, without its type.
#[derive(Clone, Debug)]
pub struct Setup {
    pub settings: Settings,
    /// The prior, unless that is the IWP.
    #[cfg(feature = "alloc")]
    pub prior: Option<Prior>,
    /// Whether the covariances between times are sure to be needed.
    pub joint: bool,
}

impl Setup {
    #[inline]
    pub const fn new(settings: Settings) -> Self {
        Self {
            settings,
            #[cfg(feature = "alloc")]
            prior: None,
            joint: false,
        }
    }

    /// Whether the prior is other than the IWP.
    #[inline]
    pub fn has_prior(&self) -> bool {
        #[cfg(feature = "alloc")]
        return self.prior.is_some();
        #[cfg(not(feature = "alloc"))]
        false
    }
}

/// A filter on numbers with derivatives, and its prior.
#[cfg(feature = "alloc")]
pub type Differentiable = (crate::steppers::kalman::Method<crate::linalg::dual::Dual>, crate::prior::Transitions);

/// A family of filters, or collocation: what is compiled for each model.
pub trait Kind: 'static {
    type Engine<M: Model>: Engine;

    const IS_FILTER: bool;

    /// A solver that goes forward and stores nothing. It is yet to be started.
    fn engine<M: Model, const D: usize>(setup: &Setup, problem: &Problem) -> Self::Engine<M>;

    /// Solves with every step stored.
    #[cfg(feature = "alloc")]
    fn record<M: Ode<D>, const D: usize>(
        ivp: &Ivp<M, D>,
        setup: &Setup,
        watcher: &mut Watcher,
    ) -> Result<Posterior, Error>;

    /// What gives the exact gradient on a fixed grid, if it is a filter.
    #[cfg(feature = "alloc")]
    fn differentiated<M: Model, const D: usize>(_: &Setup, _: &Problem) -> Result<Option<Differentiable>, Error> {
        Ok(None)
    }

    /// Writes the `ends` of those problems that it can solve side by side in SIMD lanes.
    #[cfg(feature = "alloc")]
    fn solve_in_lanes<M: Model, const D: usize>(_: &Setup, _problems: &[Problem], _ends: &mut [Option<Normal<D>>]) {}
}

/// Anything that [`Ivp::solve`] takes, for a model of `D` states. Only this crate's solvers
/// implement it.
#[cfg(feature = "alloc")]
pub trait Solver<const D: usize>: Sealed {
    /// What it returns.
    type Solution;

    #[doc(hidden)]
    fn solve<M: Ode<D>>(&self, ivp: &Ivp<M, D>, watcher: &mut Watcher) -> Result<Self::Solution, Error>;
}

#[cfg(feature = "alloc")]
impl<S: GaussianSolver, const D: usize> Solver<D> for S {
    type Solution = Solution<D>;

    fn solve<M: Ode<D>>(&self, ivp: &Ivp<M, D>, watcher: &mut Watcher) -> Result<Self::Solution, Error> {
        ivp.record::<S::Kind>(&self.setup(), watcher)
    }
}

/// Fails the build unless a prior of order `Q` exists.
pub const fn check_order<const Q: usize>() {
    const { assert!(1 <= Q && Q <= crate::prior::MAX_ORDER, "a solver's order Q must be from 1 to 10") }
}
