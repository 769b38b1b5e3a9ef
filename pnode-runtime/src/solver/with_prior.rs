//! A Gaussian solver with a prior other than the IWP.

use super::{GaussianSolver, Sealed};
use crate::error::require;
use crate::gaussian::{Coupling, Kernels, Method, Specialised};
use crate::model::Model;
use crate::prior::Transitions;
use crate::{Error, Prior};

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
    type Family = S::Family;
    type Memory<M: Model> = S::Memory<M>;

    fn assemble<M: Model, const D: usize>(&self) -> Result<(Method<f64>, Transitions), Error> {
        let (mut method, _) = self.solver.assemble::<M, D>()?;
        if self.prior.couples() {
            let coupling = core::mem::replace(&mut method.shape.coupling, Coupling::Dense);
            require!(
                coupling != Coupling::Diagonal,
                Unsupported,
                "DiagonalEkf keeps the components apart, but this prior ties them together; use Ekf"
            );
            if coupling == Coupling::Kronecker {
                method.kernels = Kernels::any_size();
            }
            // The prior's own L says how the components' noises compare.
            method.scales_by_tolerance = false;
        }
        let shape = method.shape;
        let process = self.prior.process(shape.components, shape.order, shape.blocks)?;
        Ok((
            method,
            Transitions::new(if method.settings.calibration.is_local() { process.relative() } else { process }),
        ))
    }
}
