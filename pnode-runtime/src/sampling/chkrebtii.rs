//! Chkrebtii's step: a Kalman filter that measures y′ as the field at a draw from its prediction.
//!
//! The covariance P does not depend on the draws, so all samples share it. Each holds x = m + e and
//! then e, where m is its filter's mean and e ~ N(0, P) evolves as that filter's error does. So x
//! has the filter's marginals, and is one continuous path.

use alloc::{vec, vec::Vec};

use super::covariance::{self, ZERO};
use super::job::Job;
use super::sampler::{Needs, Sampler, Stride};
use crate::linalg::Vectors;
use crate::linalg::batch::Batch;
use crate::prior::MAX_BLOCKS;
use crate::prior::iwp::Table;

/// One component's share of the filter.
#[derive(Clone)]
struct Component {
    /// Columns whose outer products add up to P, in units of `noise`.
    columns: Table,
    noise: f64,
    /// The standard deviation of the predicted y.
    spread: f64,
    gain: [f64; MAX_BLOCKS],
}

pub struct ChkrebtiiStep<'a, T> {
    job: &'a Job<'a, T>,
    /// The lower triangular factor of Q.
    prior: Table,
    components: Vec<Component>,
}

impl<'a, T> ChkrebtiiStep<'a, T> {
    pub fn new(job: &'a Job<'a, T>) -> Self {
        let component = Component { columns: ZERO, noise: 0.0, spread: 0.0, gain: [0.0; MAX_BLOCKS] };
        Self { job, prior: covariance::lower_root(job.order), components: vec![component; job.states()] }
    }
}

impl Component {
    /// Predicts and updates P, for component `i`.
    fn filter(&mut self, stride: &mut Stride, i: usize, prior: &Table, q: usize) {
        // Noise below round-off beside what has built up would overflow as the unit.
        stride.noise[i] = stride.noise[i].max(f64::EPSILON * self.spread);
        let (noise, slack) = (stride.noise[i], stride.slack[i]);
        let root = covariance::predict(&self.columns[..q + 2], self.noise / noise, prior, q, stride);
        let with_slope = |k: usize| root[0][k] * root[0][1] + root[1][k] * root[1][1];
        (self.noise, self.spread) = (noise, noise * root[0][0]);
        for k in 0..=q {
            // Joseph's form: P = (I − K·H)·P⁻·(I − K·H)ᵀ + K·R·Kᵀ.
            self.gain[k] = with_slope(k) / (with_slope(1) + slack * slack);
            (0..=q).for_each(|j| self.columns[j][k] = root[j][k] - self.gain[k] * root[j][1]);
            self.columns[q + 1][k] = self.gain[k] * slack;
        }
    }
}

impl<T: Batch> Sampler<T> for ChkrebtiiStep<'_, T> {
    fn needs(&self) -> Needs {
        let (d, blocks) = (self.job.states(), self.job.order + 1);
        Needs { rows: 2 * blocks * d, blocks, normals: (blocks + 2) * d, scratch: 3 * d, evaluations: 1 }
    }

    fn restart(&mut self) {
        let columns = self.components.iter_mut().flat_map(|component| &mut component.columns);
        columns.for_each(|column| column[1..].fill(0.0));
    }

    fn prepare(&mut self, stride: &mut Stride) -> f64 {
        for (i, component) in self.components.iter_mut().enumerate() {
            component.filter(stride, i, &self.prior, self.job.order);
        }
        0.0
    }

    #[inline(always)]
    fn advance<V: Vectors<T = T>>(
        &self,
        _: V,
        stride: &Stride,
        x: &mut [T],
        normals: &mut [T],
        scratch: &mut [T],
    ) -> T {
        let (d, blocks, h) = (self.components.len(), self.job.order + 1, stride.step.trial.h);
        let (x, error) = x.split_at_mut(blocks * d);
        stride.predict(x, blocks, d);
        stride.predict(error, blocks, d);
        if stride.quiet {
            return T::from(0.0);
        }
        let (point, residual) = scratch.split_at_mut(2 * d);
        for (i, component) in self.components.iter().enumerate() {
            point[i] = x[i] - error[i] + normals[blocks * d + i] * component.spread;
            point[d + i] = (x[d + i] - error[d + i]) * stride.per_time;
        }
        self.job.residual(stride.step.trial.inside, point, residual, None);

        for (i, (component, &noise)) in self.components.iter().zip(&stride.noise).enumerate() {
            for k in 0..blocks {
                let mut change = T::from(0.0);
                for j in 0..=k {
                    change = change + normals[j * d + i] * (self.prior[j][k] * noise);
                }
                (x[k * d + i], error[k * d + i]) = (x[k * d + i] + change, error[k * d + i] + change);
            }
            let revealed = error[d + i] + normals[(blocks + 1) * d + i] * (noise * stride.slack[i]);
            for k in 0..blocks {
                x[k * d + i] = x[k * d + i] - (residual[i] * h + revealed) * component.gain[k];
                error[k * d + i] = error[k * d + i] - revealed * component.gain[k];
            }
        }
        T::from(0.0)
    }
}
