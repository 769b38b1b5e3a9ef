//! What is to be solved: the field, the span, the tolerances, events and constraints. Not how.

#[cfg(feature = "alloc")]
mod balance;
#[cfg(feature = "alloc")]
mod compiled;
#[cfg(feature = "alloc")]
mod conserved;
mod constraints;
mod domain;
#[cfg(feature = "alloc")]
mod event;
mod grid;
#[cfg(feature = "alloc")]
mod mass;

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

pub use constraints::{Constraints, Held};
pub use grid::{Grid, bisect, near, round_off};
#[cfg(feature = "alloc")]
pub use {
    balance::Balance,
    compiled::{Compiled, densely},
    conserved::Invariants,
    event::{Event, Rule},
};

use crate::error::{Error, error, require};
use crate::linalg::Level;
use crate::model::{Field, Parameters, Structure};

/// An initial value problem with its model's type erased, so that the solvers compile once.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub structure: &'static Structure,
    pub field: &'static Field,
    pub parameters: Parameters<'a, f64>,
    pub y0: &'a [f64],
    pub rtol: f64,
    pub atol: &'a [f64],
    pub grid: Grid<'a>,
    pub constraints: &'a Constraints,
    #[cfg(feature = "alloc")]
    pub events: &'a [Rule],
    /// The times of `save_at`, ascending.
    pub saves: Option<&'a [f64]>,
    pub max_memory: usize,
    pub level: Level,
}

/// Whether `t` lies between the two, or misses only by round-off.
pub fn within(t: f64, start: f64, end: f64) -> bool {
    let (low, high) = (start.min(end), start.max(end));
    low - round_off(low) <= t && t <= high + round_off(high)
}

impl Problem<'_> {
    /// The tightest relative tolerance that f64 can meet.
    pub const LEAST_RTOL: f64 = 1e-15;

    /// Stands in for a smaller rtol where atol/rtol is taken as a size.
    const RTOL_FOR_SIZES: f64 = 1e-9;

    #[inline]
    pub fn states(&self) -> usize {
        self.y0.len()
    }

    /// The error that component `i` may have where its value is `y`.
    #[inline]
    pub fn tolerance(&self, i: usize, y: f64) -> f64 {
        self.atol[i] + self.rtol * y.abs()
    }

    /// The size of component `i` at the value `y`. Near zero that is where atol takes over from rtol.
    #[inline]
    pub fn size(&self, i: usize, y: f64) -> f64 {
        y.abs() + self.atol[i] / self.rtol.max(Self::RTOL_FOR_SIZES)
    }

    /// The same, but never zero: a component without a size borrows the largest in the state `y`.
    pub fn positive_size(&self, i: usize, y: &[f64]) -> f64 {
        let largest = || (0..y.len()).map(|j| self.size(j, y[j])).fold(0.0, f64::max);
        Some(self.size(i, y[i])).filter(|&size| size > NO_SIZE).unwrap_or_else(|| size_or_one(largest()))
    }

    /// The time in which a state that moves with this `slope` changes by its own size, or else the span's length.
    pub fn time_scale(&self, y: impl Fn(usize) -> f64, slope: impl Fn(usize) -> f64) -> f64 {
        let times = (0..self.states()).map(|i| self.size(i, y(i)) / slope(i).abs());
        times.filter(|&time| time > 0.0).fold(self.grid.length(), f64::min)
    }

    #[inline]
    pub fn evaluate(&self, t: f64, y: &[f64], f: &mut [f64]) {
        (self.field.evaluate)(self.parameters, t, y, f);
    }

    /// A hash of the side that a point is on at each of the field's kinks and jumps.
    #[inline]
    pub fn branches(&self, t: f64, y: &[f64]) -> u64 {
        (self.field.branches)(self.parameters, t, y)
    }

    /// The name of a part of the problem beyond its field, if it has one.
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn addition(&self) -> Option<&'static str> {
        let present = [
            (self.constraints.mass.is_some(), "a mass matrix"),
            (!self.constraints.conserved.is_empty(), "conserved quantities"),
            (!self.events.is_empty(), "events"),
        ];
        present.into_iter().find_map(|(present, name)| present.then_some(name))
    }

    pub fn validate(&self) -> Result<(), Error> {
        let (rtol, Grid { start, end, .. }) = (self.rtol, self.grid);
        #[cfg(feature = "alloc")]
        self.events.iter().try_for_each(Rule::validate)?;
        self.grid.validate()?;
        require!(
            rtol == 0.0 || (Self::LEAST_RTOL..f64::INFINITY).contains(&rtol),
            "rtol is {rtol:?}; it must be finite and at least {:e}, where round-off begins, or 0 to use atol alone",
            Self::LEAST_RTOL
        );
        for ((name, &y), &atol) in self.structure.states.iter().zip(self.y0).zip(self.atol) {
            require!(y.is_finite(), "the initial value of `{name}` is {y}; it must be finite");
            require!(
                atol >= 0.0 && atol.is_finite(),
                "atol is {atol:?} for `{name}`; it must be finite and at least 0"
            );
            require!(atol > 0.0 || rtol > 0.0, "rtol and atol are both 0 for `{name}`; at least one must be above 0");
        }
        if let Some(t) = self.saves.unwrap_or_default().iter().find(|&&t| !within(t, start, end)) {
            return Err(error!(
                InvalidInput,
                "save_at holds t = {t:?}, which lies outside the span {start:?}..={end:?}"
            ));
        }
        #[cfg(feature = "alloc")]
        self.constraints.validate(self.structure)?;
        self.validate_parameters()
    }

    pub fn validate_parameters(&self) -> Result<(), Error> {
        validate_parameters(self.structure, self.parameters.numbers)
    }

    /// Whether nothing will be asked of the step between two times, because of `save_at`.
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn skips(&self, from: f64, to: f64) -> bool {
        self.saves.filter(|_| self.events.is_empty()).is_some_and(|saves| {
            let (low, high) = (from.min(to), from.max(to));
            saves.get(saves.partition_point(|&t| t < low - round_off(low))).is_none_or(|&t| t > high + round_off(high))
        })
    }

    /// The times of `save_at` up to the time `reached`, in the order of integration.
    #[cfg(feature = "alloc")]
    pub fn saved_times(&self, reached: f64) -> Option<Vec<f64>> {
        let mut times: Vec<f64> =
            self.saves?.iter().copied().filter(|&t| within(t, self.grid.start, reached)).collect();
        if self.grid.direction() < 0.0 {
            times.reverse();
        }
        Some(times)
    }
}

/// A size below this counts as none, since its square or its inverse would leave f64's range.
const NO_SIZE: f64 = 1e-200;

/// The size of a parameter. One at zero has none of its own, and counts as 1.
pub fn size_or_one(x: f64) -> f64 {
    if x.abs() < NO_SIZE { 1.0 } else { x.abs() }
}

/// Refuses a parameter that is not finite, by its name.
fn validate_parameters(structure: &Structure, values: &[f64]) -> Result<(), Error> {
    if values.iter().all(|x| x.is_finite()) {
        return Ok(());
    }
    match values.iter().zip(structure.parameter_names()).find(|(x, _)| !x.is_finite()) {
        Some((x, name)) => Err(error!(InvalidInput, "the parameter `{name}` is {x}; it must be finite")),
        None => Ok(()),
    }
}
