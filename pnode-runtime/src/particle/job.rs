//! A sampling solver and a problem with their types erased, so that the solvers compile once.

use alloc::vec::Vec;

use super::batch::Batch;
use super::settings::{Kind, Settings};
use crate::gaussian::Method;
use crate::ivp::Problem;
use crate::linalg::{Level, dispatch};
use crate::model::Model;

/// (level, parameters, t, (y, y′), residual, Jacobian): see [`Model::particle_residual`].
type Residual<T> = fn(Level, &[T], f64, &[T], &mut [T], Option<&mut [T]>);

/// Everything that a sampling run needs. A second-order model is taken in its first-order form.
pub struct Job<'a, T> {
    pub problem: Problem<'a>,
    pub kind: Kind,
    /// q.
    pub order: usize,
    pub settings: Settings,
    /// The Gaussian filter that plans the steps and their noise.
    pub pilot: Method<f64>,
    pub parameters: Vec<T>,
    pub residual: Residual<T>,
}

impl<T> Job<'_, T> {
    /// d.
    #[inline(always)]
    pub fn states(&self) -> usize {
        self.problem.y0.len()
    }

    #[inline(always)]
    pub fn level(&self) -> Level {
        self.pilot.level
    }

    /// y′ − f(t, y) at `point` = (y, y′), and the Jacobian's nonzeros if they are wanted.
    #[inline(always)]
    pub fn residual(&self, t: f64, point: &[T], residual: &mut [T], jacobian: Option<&mut [T]>) {
        (self.residual)(self.level(), &self.parameters, t, point, residual, jacobian);
    }

    /// Fills in the Taylor coefficients after the first block of `series`, for a step of size `h`.
    /// From one that is not finite on they are zero, and the step's noise stands in for them.
    pub fn taylor(&self, t: f64, h: f64, series: &mut [f64]) {
        (self.pilot.equations.taylor)(self.problem.parameters, t, h, series);
        if let Some(first) = series.iter().position(|x| !x.is_finite()) {
            series[(first / self.states()).max(1) * self.states()..].fill(0.0);
        }
    }
}

/// The model's residual, compiled for each SIMD level.
pub fn residual<M: Model, T: Batch, const JACOBIAN: bool>(
    level: Level,
    parameters: &[T],
    t: f64,
    point: &[T],
    residual: &mut [T],
    jacobian: Option<&mut [T]>,
) {
    let jacobian = if JACOBIAN { jacobian } else { None };
    // Unoptimised code gains nothing from a level, and would hold each copy's variables on the stack.
    if cfg!(debug_assertions) {
        return M::particle_residual(parameters, T::from(t), point, residual, jacobian);
    }
    dispatch!(level, T, |_v| {
        M::particle_residual(parameters, T::from(t), point, residual, if JACOBIAN { jacobian } else { None });
    });
}
