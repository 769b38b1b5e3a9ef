//! An initial value that depends on parameters, or is a steady state.

use alloc::{borrow::Cow, boxed::Box};

use nalgebra::DMatrix;

use super::{Ivp, Ode};
use crate::deviation::{Rest, column};
use crate::error::Error;
use crate::model::{StateFn, flatten};
use crate::problem::{Compiled, Problem};

/// What happens to the given y0 before the solve, in this order.
#[derive(Clone, Debug, Default)]
pub struct Start {
    pub initial: Option<Box<Compiled>>,
    pub rest: Option<Box<Rest>>,
}

impl Start {
    #[inline]
    pub fn is_given(&self) -> bool {
        self.initial.is_none() && self.rest.is_none()
    }

    /// Turns the given `y` into the state that the solve starts from, and its `deviations` into that
    /// state's. The `moves` are those of the initial function's parameters, and of the resting model's.
    pub fn find(
        &self,
        problem: &Problem,
        y: &mut [f64],
        moves: [DMatrix<f64>; 2],
        mut deviations: DMatrix<f64>,
    ) -> Result<DMatrix<f64>, Error> {
        let (t, [of_initial, of_rest]) = (problem.grid.start, moves);
        problem.validate()?;
        if let Some(initial) = &self.initial {
            initial.validate()?;
            initial.evaluate(t, problem.y0, y);
            Problem { y0: y, ..*problem }.validate()?;
            for c in 0..deviations.ncols() {
                let changed = initial.change(t, problem.y0, column(&of_initial, c), column(&deviations, c));
                deviations.column_mut(c).copy_from_slice(&changed);
            }
        }
        if let Some(rest) = &self.rest {
            deviations = rest.reach(problem, y, of_rest, deviations)?;
        }
        problem.make_consistent(t, y).map(|_| deviations)
    }

    fn find_state(&self, problem: &Problem, y: &mut [f64]) -> Result<(), Error> {
        let none = DMatrix::zeros(y.len(), 0);
        self.find(problem, y, [none.clone(), none.clone()], none).map(|_| ())
    }
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// The initial value is this `#[state_fn]` of t₀ and the given y₀. Its parameters can be unknowns
    /// of a fit, or uncertain inputs. In a DAE, the algebraic variables then follow the others.
    ///
    /// ```
    /// use pnode::prelude::*;
    ///
    /// #[prob_ode]
    /// fn decay(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    ///     [-y]
    /// }
    ///
    /// #[state_fn]
    /// fn injected(_t: f64, [y]: [f64; 1], dose: f64, volume: f64) -> [f64; 1] {
    ///     [y + dose / volume]
    /// }
    ///
    /// let ivp = Decay.ivp([1.0], 0.0..=1.0).initial(Injected { dose: 10.0, volume: 5.0 });
    /// assert_eq!(ivp.solve(Collocation::new())?.at(0.0)?.mean(), [3.0]);
    /// # Ok::<(), pnode::Error>(())
    /// ```
    pub fn initial(mut self, function: impl StateFn<D, D>) -> Self {
        self.start.initial = Some(Box::new(Compiled::new(function)));
        self
    }

    /// First `model` runs from the initial value to rest, with its time held at t₀ and without events.
    /// The solve starts there, and is an `Err` if the model never comes to rest.
    ///
    /// ```
    /// use pnode::prelude::*;
    ///
    /// #[prob_ode]
    /// fn tank(_t: f64, [level]: [f64; 1], inflow: f64) -> [f64; 1] {
    ///     [inflow - 0.5 * level]
    /// }
    ///
    /// let ivp = Tank { inflow: 0.0 }.ivp([0.0], 0.0..=1.0).from_steady_state(Tank { inflow: 2.0 });
    /// assert!((ivp.solve(Collocation::new())?.at(0.0)?.mean()[0] - 4.0).abs() < 1e-8);
    /// # Ok::<(), pnode::Error>(())
    /// ```
    #[allow(clippy::wrong_self_convention, reason = "it says where the solve starts from")]
    pub fn from_steady_state(mut self, model: M) -> Self {
        self.start.rest = Some(Box::new(Rest::new::<M, D>(model)));
        self
    }

    /// The same problem, with the state that it starts from as its given y0.
    #[inline]
    pub(crate) fn started(&self) -> Result<Cow<'_, Self>, Error> {
        if self.start.is_given() {
            return Ok(Cow::Borrowed(self));
        }
        let mut ivp = self.clone();
        core::mem::take(&mut ivp.start).find_state(&self.problem(&flatten(&self.model)), &mut ivp.y0)?;
        Ok(Cow::Owned(ivp))
    }
}
