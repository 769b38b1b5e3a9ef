//! The classical Rust solvers behind one interface. Each gets the exact Jacobian and stores no path.

mod bdf;
mod runge_kutta;
mod sparse;

pub use bdf::bdf;
pub use runge_kutta::{dop853, dopri5, radau5, radau5_scalar};
pub use sparse::sparse_bdf;

/// The most steps that any solver may take.
pub const MAX_STEPS: usize = 200_000;

/// A vector field with its Jacobian, by rows.
pub trait Field<const D: usize> {
    fn value(&self, t: f64, y: [f64; D]) -> [f64; D];
    fn jacobian(&self, t: f64, y: [f64; D]) -> [[f64; D]; D];
}

/// Where to start, where to stop, and how well to solve.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub y0: &'a [f64],
    pub span: (f64, f64),
    /// The times at which the state is wanted. The last is the end of the span.
    pub times: &'a [f64],
    pub rtol: f64,
    pub atol: f64,
}

/// The states at the task's times, one after another, and the accepted steps.
pub type States = (Vec<f64>, usize);
