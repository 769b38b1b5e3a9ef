//! An initial value problem: a model, where it starts, and how well to solve it.

#[cfg(feature = "alloc")]
mod ensemble;
mod forward;
mod problem;
#[cfg(feature = "alloc")]
mod stored;

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::ops::RangeInclusive;

#[cfg(feature = "alloc")]
pub use ensemble::Ensemble;
pub use problem::Problem;
#[cfg(feature = "alloc")]
pub use problem::{validate_parameters, within};
#[cfg(feature = "alloc")]
pub use stored::{Progress, Watcher, solve_gaussian};

use crate::Ode;
use crate::extras::Extras;
use crate::linalg::Level;
use crate::stepping::Grid;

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
    span: (f64, f64),
    rtol: f64,
    atol: [f64; D],
    fixed_step: Option<f64>,
    max_step: f64,
    max_steps: usize,
    #[cfg(feature = "alloc")]
    jumps: Vec<f64>,
    /// The jumps and the known times of events.
    #[cfg(feature = "alloc")]
    stops: Vec<f64>,
    extras: Extras,
    #[cfg(feature = "alloc")]
    saves: Option<Vec<f64>>,
    pub(crate) level: Level,
}

/// A tolerance or a std for each component: one `f64` for all of them, or an `[f64; D]`.
pub trait PerComponent<const D: usize>: crate::solver::Sealed {
    #[doc(hidden)]
    fn for_each_component(self) -> [f64; D];
}

impl crate::solver::Sealed for f64 {}

impl<const D: usize> PerComponent<D> for f64 {
    fn for_each_component(self) -> [f64; D] {
        [self; D]
    }
}

impl<const D: usize> crate::solver::Sealed for [f64; D] {}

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
            fixed_step: None,
            max_step: f64::INFINITY,
            max_steps: 1_000_000,
            #[cfg(feature = "alloc")]
            jumps: Vec::new(),
            #[cfg(feature = "alloc")]
            stops: Vec::new(),
            extras: Extras::default(),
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

    /// Adds an [`Event`](crate::Event). Each call adds another.
    #[cfg(feature = "alloc")]
    pub fn event(mut self, event: crate::Event<D>) -> Self {
        self.extras.events.push(event.0);
        self.with_stops()
    }

    #[cfg(feature = "alloc")]
    fn with_stops(self) -> Self {
        let known = self.extras.events.iter().flat_map(|rule| rule.times());
        Self { stops: ascending(self.jumps.iter().chain(known).copied()), ..self }
    }

    /// Solves M·y′ = f(t, y) with this constant M, given by rows. It may be singular if the index
    /// is 1; the initial value must then satisfy the algebraic equations. Needs `Ekf`.
    #[cfg(feature = "alloc")]
    pub fn mass_matrix(mut self, mass: [[f64; D]; D]) -> Self {
        self.extras.set_mass(mass.as_flattened(), D);
        self
    }

    /// Declares that a `#[state_fn]` keeps its initial value, and conditions on that at each step.
    /// Each call adds another. After a reset it keeps its new value. Needs `Ekf`.
    #[cfg(feature = "alloc")]
    pub fn conserve<const N: usize>(mut self, quantity: impl crate::model::StateFn<D, N>) -> Self {
        self.extras.conserved.push(crate::extras::Compiled::new(quantity));
        self
    }

    /// Runs the kernels in plain Rust instead of the CPU's best SIMD. That is slower, but the
    /// solver's own arithmetic is then the same on every machine, which suits snapshot tests.
    pub fn portable(self) -> Self {
        Self { level: Level::Portable, ..self }
    }

    /// The problem without its types, given the model's flattened parameters.
    pub(crate) fn problem<'a>(&'a self, parameters: &'a M::Parameters) -> Problem<'a> {
        #[cfg(feature = "alloc")]
        let (jumps, saves) = (self.stops.as_slice(), self.saves.as_deref());
        #[cfg(not(feature = "alloc"))]
        let (jumps, saves) = (&[], None);
        let Self { span: (start, end), fixed_step, max_step, max_steps, rtol, .. } = *self;
        let grid = Grid { start, end, fixed_step, max_step, max_steps, jumps };
        Problem {
            structure: M::STRUCTURE,
            parameters: parameters.as_ref(),
            y0: &self.y0,
            rtol,
            atol: &self.atol,
            grid,
            extras: &self.extras,
            saves,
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
