//! What a problem can hold beside its field: a mass matrix, conserved quantities and events.

#[cfg(feature = "alloc")]
mod balance;
#[cfg(feature = "alloc")]
mod compiled;
#[cfg(feature = "alloc")]
mod conserved;
#[cfg(feature = "alloc")]
mod constraints;
#[cfg(feature = "alloc")]
mod crossing;
#[cfg(feature = "alloc")]
mod event;
#[cfg(feature = "alloc")]
mod firing;
#[cfg(feature = "alloc")]
mod mass;
#[cfg(feature = "alloc")]
mod occurrence;
#[cfg(feature = "alloc")]
mod reset;

#[cfg(feature = "alloc")]
pub use {
    compiled::{Compiled, field_and_jacobian},
    conserved::Levels,
    event::{Event, Rule},
    firing::{EventLog, Record},
    occurrence::Occurrence,
};

use crate::linalg::Scalar;
use crate::model::Structure;

/// A problem's extras. They all need the heap.
#[derive(Clone, Debug, Default)]
pub struct Extras {
    /// M, by rows.
    #[cfg(feature = "alloc")]
    pub mass: Option<alloc::vec::Vec<f64>>,
    #[cfg(feature = "alloc")]
    pub algebra: Option<mass::Algebra>,
    #[cfg(feature = "alloc")]
    pub conserved: alloc::vec::Vec<compiled::Compiled>,
    #[cfg(feature = "alloc")]
    pub events: alloc::vec::Vec<event::Rule>,
}

#[cfg(feature = "alloc")]
impl Extras {
    #[inline(always)]
    pub fn mass(&self) -> Option<&[f64]> {
        self.mass.as_deref()
    }

    pub fn set_mass(&mut self, mass: &[f64], states: usize) {
        self.algebra = mass.iter().all(|x| x.is_finite()).then(|| mass::Algebra::new(mass, states));
        self.mass = Some(mass.to_vec());
    }

    /// The name of one of the extras, if there is any.
    pub fn any(&self) -> Option<&'static str> {
        let present = [
            (self.mass.is_some(), "a mass matrix"),
            (!self.conserved.is_empty(), "conserved quantities"),
            (!self.events.is_empty(), "events"),
        ];
        present.into_iter().find_map(|(present, name)| present.then_some(name))
    }
}

#[cfg(not(feature = "alloc"))]
impl Extras {
    #[inline(always)]
    pub fn mass(&self) -> Option<&[f64]> {
        None
    }
}

impl Extras {
    /// Completes the solution's Taylor `series` from its first row, given the Jacobian's nonzeros
    /// there and the model's `taylor_along`.
    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    pub fn taylor<T: Scalar>(
        &self,
        structure: &Structure,
        jacobian: &[T],
        h: f64,
        along: &dyn Fn(usize, &mut [T]),
        series: &mut [T],
    ) {
        #[cfg(feature = "alloc")]
        if let Some(algebra) = &self.algebra {
            let nonzeros =
                |_: &mut [f64], to: &mut [f64]| to.iter_mut().zip(jacobian).for_each(|(to, x)| *to = x.lane(0));
            return algebra.taylor(&compiled::densely(structure, structure.states.len(), nonzeros).1, h, along, series);
        }
        along(1, series);
    }
}
