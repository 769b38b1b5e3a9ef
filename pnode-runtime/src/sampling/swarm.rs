//! The particles and their weights, in batches of SIMD lanes.

use alloc::{vec, vec::Vec};

use crate::linalg::batch::{Batch, exp};
use crate::linalg::{Level, dispatch};

/// The particles. Lanes past the last one have no weight.
pub struct Swarm<T> {
    pub count: usize,
    rows: usize,
    level: Level,
    /// For each batch, each row of its state.
    pub states: Vec<T>,
    pub log_weights: Vec<T>,
    /// The same, as shares of 1.
    pub weights: Vec<T>,
    /// Each particle's index before the last resampling.
    pub parents: Vec<u32>,
    spare: Vec<T>,
}

/// The weights after a step.
pub struct Weighing {
    /// The logarithm of their sum, which was 1 before the step.
    pub log_total: f64,
    pub effective_size: f64,
}

impl<T: Batch> Swarm<T> {
    /// `count` equal particles whose `rows` are `y0` and then zeros.
    pub fn new(count: usize, rows: usize, y0: &[f64], level: Level) -> Self {
        let batches = count.div_ceil(T::LANES);
        let batch: Vec<T> = (0..rows).map(|row| T::from(y0.get(row).copied().unwrap_or(0.0))).collect();
        let (states, weights) = (batch.repeat(batches), vec![T::from(0.0); batches]);
        let (log_weights, parents, spare) = (weights.clone(), vec![0; batches * T::LANES + 1], states.clone());
        let mut swarm = Self { count, rows, level, states, log_weights, weights, parents, spare };
        swarm.level_weights();
        swarm
    }

    fn level_weights(&mut self) {
        let (share, last) = (1.0 / self.count as f64, self.weights.len() - 1);
        self.weights.fill(T::from(share));
        self.log_weights.fill(T::from(libm::log(share)));
        self.weights[last].lanes_mut()[self.count - last * T::LANES..].fill(0.0);
        self.log_weights[last].lanes_mut()[self.count - last * T::LANES..].fill(f64::NEG_INFINITY);
    }

    /// One row of one particle.
    pub fn entry(&mut self, particle: usize, row: usize) -> &mut f64 {
        &mut self.states[particle / T::LANES * self.rows + row].lanes_mut()[particle % T::LANES]
    }

    /// Appends the first `d` rows, each for all particles.
    pub fn write_states(&self, d: usize, out: &mut Vec<f64>) {
        (0..d).for_each(|row| self.write(&self.states[row..], self.rows, out));
    }

    /// Appends each particle's weight.
    pub fn write_weights(&self, out: &mut Vec<f64>) {
        self.write(&self.weights, 1, out);
    }

    fn write(&self, batches: &[T], stride: usize, out: &mut Vec<f64>) {
        let last = self.weights.len() - 1;
        (0..last).for_each(|batch| out.extend_from_slice(batches[batch * stride].lanes()));
        out.extend_from_slice(&batches[last * stride].lanes()[..self.count - last * T::LANES]);
    }

    /// The weighted mean of the first rows.
    pub fn mean(&self, mean: &mut [f64]) {
        dispatch!(self.level, T, |_v| {
            for (row, mean) in mean.iter_mut().enumerate() {
                let mut sum = T::from(0.0);
                for (batch, &weight) in self.states.chunks_exact(self.rows).zip(&self.weights) {
                    sum = sum + batch[row] * weight;
                }
                *mean = sum.total();
            }
        });
    }

    /// Makes the weights add up to 1 again, unless none is left.
    pub fn weigh(&mut self) -> Option<Weighing> {
        dispatch!(self.level, T, |_v| {
            let mut largest = T::from(f64::NEG_INFINITY);
            for &log_weight in &self.log_weights {
                largest = largest.at_least(log_weight);
            }
            let largest = largest.lanes().iter().copied().fold(f64::NEG_INFINITY, f64::max);
            if largest == f64::NEG_INFINITY {
                return None;
            }
            let (mut sum, mut squares) = (T::from(0.0), T::from(0.0));
            for (weight, &log_weight) in self.weights.iter_mut().zip(&self.log_weights) {
                *weight = exp(log_weight - largest);
                (sum, squares) = (sum + *weight, squares + *weight * *weight);
            }
            let (sum, log_sum) = (sum.total(), libm::log(sum.total()));
            for (weight, log_weight) in self.weights.iter_mut().zip(&mut self.log_weights) {
                (*weight, *log_weight) = (*weight * (1.0 / sum), *log_weight - largest - log_sum);
            }
            Some(Weighing { log_total: largest + log_sum, effective_size: sum * (sum / squares.total()) })
        })
    }

    /// Systematic resampling: new particle j copies the one at which the weights add up to
    /// (j + 1 − `offset`)/n, for an `offset` in [0, 1).
    pub fn resample(&mut self, offset: f64) {
        // Each particle marks the first place that it may fill, and the last to mark one wins it.
        // Unlike a search along the sums, this has no branch to mispredict.
        let (count, nowhere, mut reached) = (self.count, self.parents.len() - 1, offset);
        self.parents.fill(0);
        for (batch, weights) in self.weights.iter().enumerate() {
            for (lane, &weight) in weights.lanes().iter().enumerate() {
                let place = if weight > 0.0 { (reached as u32 as usize).min(nowhere) } else { nowhere };
                self.parents[place] = (batch * T::LANES + lane) as u32;
                reached += weight * count as f64;
            }
        }
        let mut parent = 0;
        for mark in &mut self.parents[..nowhere] {
            parent = parent.max(*mark);
            *mark = parent;
        }
        for (batch, parents) in self.spare.chunks_exact_mut(self.rows).zip(self.parents.chunks_exact(T::LANES)) {
            for (row, x) in batch.iter_mut().enumerate() {
                for (x, &parent) in x.lanes_mut().iter_mut().zip(parents) {
                    *x = self.states[parent as usize / T::LANES * self.rows + row].lanes()[parent as usize % T::LANES];
                }
            }
        }
        core::mem::swap(&mut self.states, &mut self.spare);
        self.level_weights();
    }
}
