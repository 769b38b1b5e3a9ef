//! Chkrebtii's step: a Kalman filter that measures y′ as the field at a draw from its prediction.
//!
//! The covariance P does not depend on the draws, so all samples share it. Each holds x = m + e and
//! then e, where m is its filter's mean and e ~ N(0, P) evolves as that filter's error does. So x
//! has the filter's marginals, and is one continuous path.

use alloc::{vec, vec::Vec};

use super::batch::Batch;
use super::job::Job;
use super::sampler::{Needs, Sampler, Stride};
use crate::linalg::{Element, Fill, Matrix, Vectors, triangularise};
use crate::prior::{MAX_BLOCKS, iwp};

/// One component's share of the filter.
#[derive(Clone)]
struct Component {
    /// Padded columns whose outer products add up to P.
    columns: Vec<f64>,
    /// The standard deviation of the predicted y.
    spread: f64,
    gain: [f64; MAX_BLOCKS],
}

pub struct ChkrebtiiStep<'a, T> {
    job: &'a Job<'a, T>,
    components: Vec<Component>,
}

impl<'a, T: Batch> ChkrebtiiStep<'a, T> {
    pub fn new(job: &'a Job<'a, T>) -> Self {
        let columns = vec![0.0; Matrix::<f64>::len(job.order + 1, job.order + 2)];
        Self { job, components: vec![Component { columns, spread: 0.0, gain: [0.0; MAX_BLOCKS] }; job.states()] }
    }
}

impl Component {
    /// Predicts and updates P, for component `i`.
    fn filter(&mut self, stride: &mut Stride, i: usize, blocks: usize) {
        let mut x = Matrix { data: &mut self.columns, rows: blocks, columns: blocks + 1 };
        // Noise below round-off beside what has built up would overflow as the unit.
        stride.noise[i] = stride.noise[i].max(f64::EPSILON * self.spread);
        let (noise, slack) = (stride.noise[i], stride.slack[i]);
        for column in x.columns_from_mut(0) {
            column.iter_mut().for_each(|x| *x /= noise);
            stride.predict(column, blocks, 1);
        }
        let mut room = [0.0; Matrix::<f64>::len(MAX_BLOCKS, MAX_BLOCKS)];
        let mut u = Matrix::take(&mut &mut room[..], blocks, blocks);
        for (column, root) in u.columns_from_mut(0).zip(&iwp::NOISE[blocks - 1]) {
            column[..blocks].copy_from_slice(&root[..blocks]);
        }
        triangularise(f64::vectors(fearless_simd::Fallback::new()), &mut u, &mut x, Fill::Dense, &mut self.gain);

        let covariance = |i: usize, j: usize| u.columns_from(0).map(|u| u[i] * u[j]).sum::<f64>();
        let variance = covariance(1, 1) + slack * slack;
        self.spread = noise * libm::sqrt(covariance(0, 0));
        for k in 0..blocks {
            // Joseph's form: P = (I − K·H)·P⁻·(I − K·H)ᵀ + K·R·Kᵀ.
            self.gain[k] = covariance(k, 1) / variance;
            (0..blocks).for_each(|j| x[(k, j)] = noise * (u[(k, j)] - self.gain[k] * u[(1, j)]));
            x[(k, blocks)] = noise * self.gain[k] * slack;
        }
    }
}

impl<T: Batch> Sampler<T> for ChkrebtiiStep<'_, T> {
    fn needs(&self) -> Needs {
        let (d, blocks) = (self.job.states(), self.job.order + 1);
        Needs { rows: 2 * blocks * d, blocks, normals: (blocks + 2) * d, scratch: 3 * d, evaluations: 1 }
    }

    fn restart(&mut self) {
        let stride = f64::padded(self.job.order + 1);
        let columns = self.components.iter_mut().flat_map(|component| component.columns.chunks_exact_mut(stride));
        columns.for_each(|column| column[1..].fill(0.0));
    }

    fn prepare(&mut self, stride: &mut Stride) -> f64 {
        for (i, component) in self.components.iter_mut().enumerate() {
            component.filter(stride, i, self.job.order + 1);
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
            point[d + i] = (x[d + i] - error[d + i]) * (1.0 / h);
        }
        self.job.residual(stride.step.trial.inside, point, residual, None);
        let root = &iwp::NOISE[blocks - 1];
        for (i, (component, &noise)) in self.components.iter().zip(&stride.noise).enumerate() {
            for k in 0..blocks {
                let mut change = T::from(0.0);
                for j in k..blocks {
                    change = change + normals[j * d + i] * (root[j][k] * noise);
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
