//! A mass matrix and conserved quantities, and what a run has to remember of them. Both need the heap.

#[cfg(feature = "alloc")]
use alloc::{sync::Arc, vec::Vec};

use super::Problem;
#[cfg(feature = "alloc")]
use super::{Compiled, Invariants, balance::Balance, mass::Mass};
use crate::error::{Error, require};
use crate::linalg::sparse::SparseRows;
use crate::model::Structure;

/// What a solution satisfies beside y′ = f, or in its place.
#[derive(Clone, Debug, Default)]
pub struct Constraints {
    #[cfg(feature = "alloc")]
    pub mass: Option<Arc<Mass>>,
    #[cfg(feature = "alloc")]
    pub conserved: Vec<Compiled>,
}

/// The constraints as they stand at a point of a run.
#[derive(Clone, Debug, Default)]
pub struct Held {
    #[cfg(feature = "alloc")]
    pub invariants: Invariants,
    #[cfg(feature = "alloc")]
    pub balance: Option<Balance>,
}

#[cfg(feature = "alloc")]
impl Constraints {
    pub fn set_mass(&mut self, entries: &[f64], states: usize) {
        self.mass = Some(Arc::new(Mass::new(entries, states)));
    }

    /// M by rows, with its zeros.
    #[inline(always)]
    pub fn dense_mass(&self) -> Option<&[f64]> {
        self.mass.as_ref().map(|mass| mass.entries.as_slice())
    }

    #[inline(always)]
    pub fn sparse_mass(&self) -> Option<&SparseRows> {
        self.mass.as_ref().map(|mass| &mass.rows)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.mass.is_none() && self.conserved.is_empty()
    }

    /// How many numbers are conserved.
    pub fn invariants(&self) -> usize {
        self.conserved.iter().map(|quantity| quantity.outputs).sum()
    }

    pub(super) fn validate(&self, structure: &Structure) -> Result<(), Error> {
        if let Some(mass) = self.dense_mass() {
            require!(mass.iter().all(|x| x.is_finite()), "the mass matrix must be finite");
            require!(
                structure.order == 1,
                Unsupported,
                "a mass matrix needs a first-order model; write y′ as further states"
            );
        }
        let (invariants, states) = (self.invariants(), structure.states.len());
        require!(invariants <= states, "{invariants} conserved quantities are more than the model's {states} states");
        self.conserved.iter().try_for_each(Compiled::validate)
    }
}

#[cfg(feature = "alloc")]
impl Held {
    /// Each component's atol, tightened where an algebraic variable inherits its error.
    #[inline]
    pub fn balanced_atol<'a>(&'a self, problem: &Problem<'a>) -> &'a [f64] {
        self.balance.as_ref().map_or(problem.atol, |balance| &balance.atol)
    }

    /// The least tolerance that round-off in the algebraic equations leaves each component, if there are any.
    #[inline]
    pub fn floors(&self) -> &[f64] {
        self.balance.as_ref().map_or(&[], |balance| &balance.floors)
    }

    /// The values that the conserved quantities now keep.
    #[inline]
    pub fn levels(&self) -> &[f64] {
        self.invariants.current()
    }

    /// Moves a state onto those values.
    pub fn restore(&self, t: f64, y: &mut [f64]) {
        self.invariants.restore(usize::MAX, t, y);
    }
}

#[cfg(not(feature = "alloc"))]
impl Constraints {
    #[inline]
    pub fn is_empty(&self) -> bool {
        true
    }

    #[inline(always)]
    pub fn dense_mass(&self) -> Option<&[f64]> {
        None
    }

    #[inline(always)]
    pub fn sparse_mass(&self) -> Option<&SparseRows> {
        None
    }
}

#[cfg(not(feature = "alloc"))]
impl Held {
    pub fn balanced_atol<'a>(&'a self, problem: &Problem<'a>) -> &'a [f64] {
        problem.atol
    }

    pub fn floors(&self) -> &[f64] {
        &[]
    }

    pub fn levels(&self) -> &[f64] {
        &[]
    }

    pub fn restore(&self, _: f64, _: &mut [f64]) {}
}

impl Problem<'_> {
    /// Writes y′ at a state. An algebraic variable's is that towards the signed time `reach`.
    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    pub fn slope(&self, t: f64, reach: f64, y: &[f64], slope: &mut [f64]) {
        #[cfg(feature = "alloc")]
        if let Some(algebra) = self.algebra() {
            return slope.copy_from_slice(self.slope_with_mass(algebra, t, reach, y).as_slice());
        }
        self.evaluate(t, y, slope);
    }
}
