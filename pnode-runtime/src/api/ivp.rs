//! An initial value problem: a model, where it starts, and how well to solve it.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::{Ode, Sealed};
use crate::linalg::Level;
use crate::model::{Field, Flattened};
#[cfg(feature = "alloc")]
use crate::problem::{Compiled, Event, Rule};
use crate::problem::{Constraints, Grid, Problem};

/// What to compute, and how well. [`Ode::ivp`] makes one.
///
/// Setters never panic; a bad value is an `Err` from the solve.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_ode]
/// fn spring(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
///     [v, -x]
/// }
///
/// let ivp = Spring.ivp([1.0, 0.0], 0.0..=10.0).rtol(1e-9).atol(1e-11);
/// let end = ivp.solve_final(Ekf::<7>::new())?;
/// assert!((end.mean()[0] - 10.0_f64.cos()).abs() < 1e-8);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "an Ivp does nothing until it is solved"]
pub struct Ivp<M, const D: usize> {
    pub(crate) model: M,
    pub(crate) y0: [f64; D],
    pub(crate) span: (f64, f64),
    pub(super) rtol: f64,
    pub(super) atol: [f64; D],
    /// Whether the tolerances bound the real error.
    pub(crate) is_global: bool,
    pub(crate) fixed_step: Option<f64>,
    pub(super) max_step: f64,
    pub(crate) max_steps: usize,
    pub(super) max_memory: usize,
    #[cfg(feature = "alloc")]
    pub(super) jumps: Vec<f64>,
    /// The jumps and the known times of events.
    #[cfg(feature = "alloc")]
    pub(super) stops: Vec<f64>,
    pub(crate) constraints: Constraints,
    #[cfg(feature = "alloc")]
    pub(crate) events: Vec<Rule>,
    #[cfg(feature = "alloc")]
    pub(crate) start: super::Start,
    #[cfg(feature = "alloc")]
    pub(super) saves: Option<Vec<f64>>,
    pub(crate) level: Level,
}

/// A tolerance or a std for each component: one `f64` for all of them, or an `[f64; D]`.
pub trait PerComponent<const D: usize>: Sealed {
    #[doc(hidden)]
    fn for_each_component(self) -> [f64; D];
}

impl Sealed for f64 {}

impl<const D: usize> PerComponent<D> for f64 {
    fn for_each_component(self) -> [f64; D] {
        [self; D]
    }
}

impl<const D: usize> Sealed for [f64; D] {}

impl<const D: usize> PerComponent<D> for [f64; D] {
    fn for_each_component(self) -> [f64; D] {
        self
    }
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    pub(crate) fn new(model: M, y0: [f64; D], span: RangeInclusive<f64>) -> Self {
        Self {
            model,
            y0,
            span: span.into_inner(),
            rtol: 1e-6,
            atol: [1e-9; D],
            is_global: false,
            fixed_step: None,
            max_step: f64::INFINITY,
            max_steps: 1_000_000,
            max_memory: usize::MAX,
            #[cfg(feature = "alloc")]
            jumps: Vec::new(),
            #[cfg(feature = "alloc")]
            stops: Vec::new(),
            constraints: Constraints::default(),
            #[cfg(feature = "alloc")]
            events: Vec::new(),
            #[cfg(feature = "alloc")]
            start: super::Start::default(),
            #[cfg(feature = "alloc")]
            saves: None,
            level: Level::best(),
        }
    }

    /// The relative tolerance of adaptive steps; 1e-6 by default.
    ///
    /// Under `Local` and `Defect` the tolerances also give each component's scale, on any grid.
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol, ..self }
    }

    /// The absolute tolerance, for all components or for each; 1e-9 by default.
    pub fn atol(self, atol: impl PerComponent<D>) -> Self {
        Self { atol: atol.for_each_component(), ..self }
    }

    /// Has `rtol` and `atol` bound the real error over the whole span, and not only each step's.
    ///
    /// The solve is repeated more tightly until its bars show that. If round-off or chaos prevents it, the
    /// error is of the kind `ToleranceNotMet`, and after `solve` it holds the best run. This needs adaptive
    /// steps, and `Collocation` or a filter with its default calibration.
    pub fn global_tolerance(self) -> Self {
        Self { is_global: true, ..self }
    }

    /// The bytes that one solve may store; no limit by default. Past it, or if the system refuses,
    /// comes an error of the kind `MemoryLimit` that holds the part already solved.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: bytes, ..self }
    }

    /// Steps on the grid t₀ + k·h, with jumps inserted. `h` is above 0 in either direction. The
    /// last step shortens, or stretches by round-off, to end at t₁.
    pub fn fixed_step(self, h: f64) -> Self {
        Self { fixed_step: Some(h), ..self }
    }

    /// The longest step, on fixed grids too.
    pub fn max_step(self, h: f64) -> Self {
        Self { max_step: h, ..self }
    }

    /// The most steps that a solve may take; 1,000,000 by default.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// The only times that the solution is wanted at, in any order. The steps stay the same.
    #[cfg(feature = "alloc")]
    pub fn save_at(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { saves: Some(ascending(times)), ..self }
    }

    /// Undoes `save_at`.
    #[cfg(feature = "alloc")]
    pub(crate) fn with_every_step(self) -> Self {
        Self { saves: None, ..self }
    }

    /// Times at which the field is discontinuous, in any order. Those outside the span do no harm.
    #[cfg(feature = "alloc")]
    pub fn jumps_at(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { jumps: ascending(times), ..self }.with_stops()
    }

    /// Adds an [`Event`]. Each call adds another.
    #[cfg(feature = "alloc")]
    pub fn event(mut self, event: Event<D>) -> Self {
        self.events.push(event.0);
        self.with_stops()
    }

    #[cfg(feature = "alloc")]
    fn with_stops(self) -> Self {
        let known = self.events.iter().flat_map(|rule| rule.times());
        Self { stops: ascending(self.jumps.iter().chain(known).copied()), ..self }
    }

    /// Solves M·y′ = f(t, y) with this constant M, given by rows. It may be singular if the index
    /// is 1; the initial value must then satisfy the algebraic equations. Needs `Ekf` or `Collocation`.
    #[cfg(feature = "alloc")]
    pub fn mass_matrix(mut self, mass: [[f64; D]; D]) -> Self {
        self.constraints.set_mass(mass.as_flattened(), D);
        self
    }

    /// Declares that a `#[state_fn]` keeps its initial value, and conditions on that at each step.
    /// Each call adds another. After a reset it keeps its new value. Needs `Ekf` or `Collocation`.
    #[cfg(feature = "alloc")]
    pub fn conserve<const N: usize>(mut self, quantity: impl crate::model::StateFn<D, N>) -> Self {
        self.constraints.conserved.push(Compiled::new(quantity));
        self
    }

    /// Runs the kernels in plain Rust instead of the CPU's best SIMD. That is slower, but the
    /// solver's own arithmetic is then the same on every CPU. The model's `exp`, `sin` and the like
    /// still come from the platform, and may differ in the last bit.
    pub fn portable(self) -> Self {
        Self { level: Level::Portable, ..self }
    }

    /// The problem without its types, given the model's flattened parameters.
    #[inline]
    pub(crate) fn problem<'a>(&'a self, flattened: &'a impl Flattened) -> Problem<'a> {
        #[cfg(feature = "alloc")]
        let (jumps, saves) = (self.stops.as_slice(), self.saves.as_deref());
        #[cfg(not(feature = "alloc"))]
        let (jumps, saves) = (&[], None);
        let Self { span: (start, end), fixed_step, max_step, max_steps, rtol, .. } = *self;
        let parameters = flattened.parameters();
        let grid = Grid { start, end, pause: end, fixed_step, max_step, max_steps, jumps, tables: parameters.tables };
        Problem {
            structure: M::STRUCTURE,
            field: &const { Field::of::<M>() },
            parameters,
            y0: &self.y0,
            rtol,
            atol: &self.atol,
            grid,
            constraints: &self.constraints,
            #[cfg(feature = "alloc")]
            events: &self.events,
            saves,
            max_memory: self.max_memory,
            level: self.level,
        }
    }
}

#[cfg(feature = "alloc")]
pub fn ascending(times: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut times: Vec<f64> = times.into_iter().collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}
