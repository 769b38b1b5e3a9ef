//! The trait through which users call a model.

use core::ops::RangeInclusive;

use super::Ivp;
use crate::model::{Flattened, Model, code, flatten};

/// An ODE with `D` states.
///
/// Only `#[prob_ode]` may implement it. The items of its supertrait are no part of the public API.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_ode]
/// fn spring(_t: f64, [x, v]: [f64; 2], stiffness: f64) -> [f64; 2] {
///     [v, -stiffness * x]
/// }
///
/// fn divergence<const D: usize>(model: impl Ode<D>, y: [f64; D]) -> f64 {
///     model.jacobian(0.0, y).iter().enumerate().map(|(i, row)| row[i]).sum()
/// }
///
/// assert_eq!(divergence(Spring { stiffness: 4.0 }, [1.0, 0.0]), 0.0);
/// ```
pub trait Ode<const D: usize>: Model {
    /// The solver of [`solve`](Self::solve).
    #[doc(hidden)]
    type Solver: super::GaussianSolver + Default;

    /// The vector field f(t, y).
    fn field(&self, t: f64, y: [f64; D]) -> [f64; D] {
        let mut f = [0.0; D];
        code::evaluate::<Self, f64>(flatten(self).parameters(), t, &y, &mut f);
        f
    }

    /// The Jacobian ∂f/∂y. Row `i` holds the derivatives of component `i`.
    fn jacobian(&self, t: f64, y: [f64; D]) -> [[f64; D]; D] {
        let mut dense = [[0.0; D]; D];
        let nonzeros = Self::STRUCTURE.nonzeros;
        let flat = dense.as_flattened_mut();
        code::linearise::<Self, f64>(flatten(self).parameters(), t, &y, &mut [0.0; D], &mut flat[..nonzeros.len()]);
        // Spreading in place, from the back, spares a large model a second D × D array.
        for (k, &(row, column)) in nonzeros.iter().enumerate().rev() {
            flat[usize::from(row) * D + usize::from(column)] = core::mem::take(&mut flat[k]);
        }
        dense
    }

    /// y, y′, y″, … of the solution through (t, y). One that does not exist is not finite.
    fn derivatives<const N: usize>(&self, t: f64, y: [f64; D]) -> [[f64; D]; N] {
        let mut rows = [y; N];
        if N > 1 {
            code::taylor_along::<Self, f64>(flatten(self).parameters(), t, 1.0, 1, rows.as_flattened_mut());
        }
        let mut factorial = 1.0;
        for (k, row) in rows.iter_mut().enumerate().skip(1) {
            factorial *= k as f64;
            row.iter_mut().for_each(|x| *x *= factorial);
        }
        rows
    }

    /// The problem that starts at `y0` and runs over `span`, backward if that ends before it starts.
    fn ivp(&self, y0: impl Into<[f64; D]>, span: RangeInclusive<f64>) -> Ivp<Self, D> {
        Ivp::new(*self, y0.into(), span)
    }

    /// Solves with the default tolerances and the model's own solver. Unless the attribute names one,
    /// that is `Ekf<5>` up to 32 states and `Collocation` beyond.
    ///
    /// # Errors
    /// As for [`Ivp::solve`].
    #[cfg(feature = "alloc")]
    fn solve(
        &self,
        y0: impl Into<[f64; D]>,
        span: RangeInclusive<f64>,
    ) -> Result<crate::posterior::Solution<D>, crate::error::Error> {
        self.ivp(y0, span).solve(Self::Solver::default())
    }
}
