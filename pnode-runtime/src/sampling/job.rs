//! A sampling solver and a problem with their types erased, so that the solvers compile once.

use alloc::vec::Vec;

use super::settings::{Kind, Settings};
use crate::linalg::batch::Wide;
use crate::linalg::{Level, Scalar, dispatch, with_scratch};
use crate::model::{Model, Parameters, code};
use crate::problem::Problem;
use crate::steppers::kalman::Method;

/// (level, parameters, t, (y, y′), residual, Jacobian): see [`Model::particle_residual`].
pub type Residual<T> = fn(Level, Parameters<T>, f64, &[T], &mut [T], Option<&mut [T]>);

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
        (self.residual)(self.level(), self.problem.parameters.with(&self.parameters), t, point, residual, jacobian);
    }

    /// Fills in the Taylor coefficients after the first block of `series`, for a step of size `h`.
    /// From one that is not finite on they are zero, and the step's noise stands in for them.
    pub fn taylor(&self, t: f64, h: f64, series: &mut [f64]) {
        (self.pilot.equations.taylor)(self.problem.parameters, t, h, 1, series);
        if let Some(first) = series.iter().position(|x| !x.is_finite()) {
            series[(first / self.states()).max(1) * self.states()..].fill(0.0);
        }
    }
}

/// The model's residual across lanes, for each SIMD level. Without `JACOBIAN` it never gives one.
pub fn in_lanes<M: Model, const JACOBIAN: bool>() -> Residual<Wide> {
    // Unoptimised lanes are far slower than single numbers, to compile and to run.
    if const { !M::OPTIMISED } {
        return |_, p, t, x, residual, jacobian| lane_by_lane(alone::<M, JACOBIAN>(), p, t, x, residual, jacobian);
    }
    |level, p, t, x, residual, jacobian| {
        let t = Wide::from(t);
        dispatch!(level, Wide, |_v| code::particle_residual::<M, Wide>(
            p,
            t,
            x,
            residual,
            if JACOBIAN { jacobian } else { None }
        ));
    }
}

/// The model's residual for one particle.
pub fn alone<M: Model, const JACOBIAN: bool>() -> Residual<f64> {
    |_, p, t, x, residual, jacobian| {
        code::particle_residual::<M, f64>(p, t, x, residual, if JACOBIAN { jacobian } else { None })
    }
}

#[inline(never)]
fn lane_by_lane(
    alone: Residual<f64>,
    all: Parameters<Wide>,
    t: f64,
    point: &[Wide],
    residual: &mut [Wide],
    jacobian: Option<&mut [Wide]>,
) {
    let parameters = all.numbers;
    let (linearises, jacobian) = (jacobian.is_some(), jacobian.unwrap_or_default());
    with_scratch(parameters.len() + point.len() + residual.len() + jacobian.len(), |room| {
        let (inputs, outputs) = room.split_at_mut(parameters.len() + point.len());
        for lane in 0..Wide::LANES {
            inputs.iter_mut().zip(parameters.iter().chain(point)).for_each(|(to, from)| *to = from.0[lane]);
            let ((p, x), (z, slopes)) = (inputs.split_at(parameters.len()), outputs.split_at_mut(residual.len()));
            alone(Level::Portable, all.with(p), t, x, z, linearises.then_some(slopes));
            residual.iter_mut().chain(&mut *jacobian).zip(&*outputs).for_each(|(to, from)| to.0[lane] = *from);
        }
    });
}
