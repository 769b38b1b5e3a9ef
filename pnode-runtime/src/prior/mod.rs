//! Priors over the solution and its derivatives.
//!
//! A step of size h works in Nordsieck coordinates xₖ = y⁽ᵏ⁾·hᵏ/k!, with noise in units of
//! σ·|h|^(q+½)/q!. There the IWP's transition and noise are constants, and a negative h runs the
//! prior backward in time.

#[cfg(feature = "alloc")]
mod bridge;
pub mod iwp;
#[cfg(feature = "alloc")]
mod process;
#[cfg(feature = "alloc")]
mod sde;

#[cfg(feature = "alloc")]
pub use bridge::Bridge;
#[cfg(feature = "alloc")]
pub use process::{Process, Transition};
#[cfg(feature = "alloc")]
pub use sde::Prior;

/// The highest order q that a solver can have.
pub const MAX_ORDER: usize = 10;

/// The most blocks in a state. A second-order equation has one more than its solver's q + 1.
pub const MAX_BLOCKS: usize = MAX_ORDER + 2;

/// One step of a prior other than the IWP: x ← A·x + ξ + U·noise.
///
/// The matrices are square and column-major. With fewer rows than the state, they hold for each
/// component alike.
#[derive(Clone, Copy)]
pub struct Discrete<'a> {
    /// A.
    pub transition: &'a [f64],
    /// ξ, with an entry for each of A's rows.
    pub offset: &'a [f64],
    /// The upper triangular U.
    pub noise: &'a [f64],
}

/// A run's prior, with the transition for the step being tried.
#[derive(Clone, Debug, Default)]
pub struct Transitions {
    /// The process, the step size and its transition, unless the prior is the IWP.
    #[cfg(feature = "alloc")]
    general: Option<(Process, f64, Transition)>,
}

#[cfg(feature = "alloc")]
impl Transitions {
    pub fn new(process: Process) -> Self {
        Self { general: Some((process, f64::NAN, Transition::default())) }
    }

    pub fn process(&self, blocks: usize) -> Process {
        self.general.as_ref().map_or_else(|| Process::iwp(blocks), |(process, ..)| process.clone())
    }

    /// Discretises the prior for a step of size `h`, unless the last step had that size.
    #[inline]
    pub fn prepare(&mut self, h: f64) {
        if let Some((process, last, transition)) = &mut self.general
            && (last.is_nan() || (h - *last).abs() > 1e-12 * h.abs())
        {
            (*last, *transition) = (h, process.transition(h, 1.0));
        }
    }

    #[inline]
    pub fn current(&self) -> Option<Discrete<'_>> {
        self.general.as_ref().map(|(.., transition)| transition.as_discrete())
    }

    /// How many blocks after the first are derivatives of y.
    pub fn derivatives(&self) -> usize {
        self.general.as_ref().map_or(usize::MAX, |(process, ..)| process.derivatives())
    }
}

#[cfg(not(feature = "alloc"))]
impl Transitions {
    pub fn prepare(&mut self, _: f64) {}

    pub fn current(&self) -> Option<Discrete<'_>> {
        None
    }

    pub fn derivatives(&self) -> usize {
        usize::MAX
    }
}
