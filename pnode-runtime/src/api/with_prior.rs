//! A Gaussian solver with a prior other than the IWP.

use super::{GaussianSolver, Sealed, Setup};
use crate::prior::Prior;

/// The solver `S` with another [`Prior`]. A solver's `prior` makes one.
#[derive(Clone, Debug)]
#[must_use]
pub struct WithPrior<S> {
    solver: S,
    prior: Prior,
}

impl<S> WithPrior<S> {
    pub(crate) fn new(solver: S, prior: Prior) -> Self {
        Self { solver, prior }
    }
}

impl<S> Sealed for WithPrior<S> {}

impl<S: GaussianSolver> GaussianSolver for WithPrior<S> {
    type Kind = S::Kind;

    fn setup(&self) -> Setup {
        Setup { prior: Some(self.prior.clone()), ..self.solver.setup() }
    }
}
