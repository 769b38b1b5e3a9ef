//! Conrad's step: an explicit Runge–Kutta step, and then noise.
//!
//! The method of order q crosses the step in 1, 2, …, q Euler steps and extrapolates the results to
//! infinitely many. That is Euler's method at q = 1 and the midpoint rule at q = 2.

use super::job::Job;
use super::sampler::{Needs, Sampler, Stride};
use crate::linalg::Vectors;
use crate::linalg::batch::Batch;
use crate::prior::MAX_BLOCKS;

pub struct ConradStep<'a, T> {
    job: &'a Job<'a, T>,
    /// The weight on the result of n Euler steps: Lagrange's, for the nodes 1/n, at 0.
    weights: [f64; MAX_BLOCKS],
    /// The perturbation's standard deviation, in units of the noise.
    spread: f64,
}

impl<'a, T> ConradStep<'a, T> {
    pub fn new(job: &'a Job<'a, T>) -> Self {
        let weight = |n: usize| (1..=job.order).filter(|&m| m != n).map(|m| n as f64 / (n as f64 - m as f64)).product();
        Self { job, weights: core::array::from_fn(weight), spread: libm::sqrt(0.5 / job.order as f64) }
    }
}

impl<T: Batch> Sampler<T> for ConradStep<'_, T> {
    fn needs(&self) -> Needs {
        let (d, q) = (self.job.states(), self.job.order);
        Needs { rows: d, blocks: 1, normals: d, scratch: 6 * d, evaluations: 1 + q * (q - 1) / 2 }
    }

    #[inline(always)]
    fn advance<V: Vectors<T = T>>(
        &self,
        _: V,
        stride: &Stride,
        y: &mut [T],
        normals: &mut [T],
        scratch: &mut [T],
    ) -> T {
        let (d, step) = (y.len(), &stride.step);
        // The point's y′ stays 0, so each residual is −f.
        let (point, scratch) = scratch.split_at_mut(2 * d);
        let (first, scratch) = scratch.split_at_mut(d);
        let (residual, scratch) = scratch.split_at_mut(d);
        let (extra, change) = scratch.split_at_mut(d);
        point[..d].copy_from_slice(y);
        self.job.residual(step.outset, point, first, None);
        for i in 0..d {
            change[i] = normals[i] * (self.spread * stride.noise[i]) - first[i] * step.trial.h;
        }
        // The weights are large, so they take only what each result adds to Euler's.
        for n in 2..=self.job.order {
            let h = step.trial.h / n as f64;
            extra.fill(T::from(0.0));
            for k in 1..n {
                for i in 0..d {
                    point[i] = y[i] - (first[i] * k as f64 + extra[i]) * h;
                }
                self.job.residual(
                    step.outset + (step.trial.inside - step.outset) * (k as f64 / n as f64),
                    point,
                    residual,
                    None,
                );
                for i in 0..d {
                    extra[i] = extra[i] + (residual[i] - first[i]);
                }
            }
            for i in 0..d {
                change[i] = change[i] - extra[i] * (h * self.weights[n]);
            }
        }
        for i in 0..d {
            y[i] = y[i] + change[i];
        }
        T::from(0.0)
    }
}
