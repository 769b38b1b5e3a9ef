//! What a sampling solver does in a step, and the sweep that applies it to every particle.

use alloc::{vec, vec::Vec};

use super::job::Job;
use super::plan::Step;
use super::swarm::Swarm;
use crate::integrate::Trial;
use crate::linalg::batch::Batch;
use crate::linalg::random::fill_normal;
use crate::linalg::{Vectors, dispatch};
use crate::prior::iwp;

/// What all particles share in a step.
pub struct Stride {
    pub step: Step,
    /// Its size over that of the step in whose coordinates the particles are.
    pub ratio: f64,
    /// 1/h.
    pub per_time: f64,
    /// Whether σ² is 0, so that the particles move without noise and are not measured.
    pub quiet: bool,
    /// The unit of each component's noise.
    pub noise: Vec<f64>,
    /// The standard deviation of each component's measurement h·(y′ − f), in that unit.
    pub slack: Vec<f64>,
    /// The Taylor coefficients of the mean at its start.
    pub mean: Vec<f64>,
    /// The key to its random numbers.
    pub key: u64,
}

impl Stride {
    /// Room for the strides of `d` components at order `q`.
    pub fn new(d: usize, q: usize) -> Self {
        let step = Step {
            trial: Trial { to: 0.0, h: 1.0, inside: 0.0, jumps: false, crosses: false, due: 1.0 },
            from: 0.0,
            outset: 0.0,
            due: 1.0,
            restarts: true,
        };
        let (noise, slack, mean) = (vec![0.0; d], vec![0.0; d], vec![0.0; (q + 1) * d]);
        Self { step, ratio: 1.0, per_time: 1.0, quiet: true, noise, slack, mean, key: 0 }
    }

    /// Sets each component's slack. Noise or slack below round-off would weigh particles by their
    /// rounding errors, so both are raised to that.
    pub fn set_slack(&mut self, slack: f64) {
        let d = self.noise.len();
        self.quiet = self.noise.iter().all(|&noise| noise == 0.0);
        for i in (0..d).filter(|_| !self.quiet) {
            let round_off = f64::EPSILON * (self.mean[i].abs() + self.mean[d + i].abs());
            self.noise[i] = self.noise[i].max(round_off).max(1e-280 * self.step.trial.h.abs().max(1.0));
            self.slack[i] = slack.max(round_off / self.noise[i]).clamp(1e-12, 1e100);
        }
    }

    /// x ← A·x, for the `d` components of a state in Nordsieck form.
    #[inline(always)]
    pub fn predict<T: Batch>(&self, x: &mut [T], blocks: usize, d: usize) {
        rescale(x, blocks, d, self.ratio);
        iwp::advance(x, blocks, d);
    }
}

/// Puts a state in Nordsieck form into the coordinates of a step `ratio` times as long.
#[inline(always)]
pub fn rescale<T: Batch>(x: &mut [T], blocks: usize, d: usize, ratio: f64) {
    let mut power = 1.0;
    for k in 1..blocks {
        power *= ratio;
        for x in &mut x[k * d..][..d] {
            *x = *x * power;
        }
    }
}

/// How many numbers a sampler takes for each particle.
#[derive(Clone, Copy)]
pub struct Needs {
    /// In its state, which begins with y.
    pub rows: usize,
    /// Blocks of that state that are y and its derivatives.
    pub blocks: usize,
    /// Standard normal ones in a step.
    pub normals: usize,
    pub scratch: usize,
    /// Evaluations of the field in a step.
    pub evaluations: usize,
}

/// One way to move particles.
pub trait Sampler<T: Batch>: Sync {
    fn needs(&self) -> Needs;

    /// Hears that the particles' derivatives are exact again.
    fn restart(&mut self) {}

    /// Does the part of a step that is the same for every particle, and returns the part of the
    /// logarithm of their weights that is.
    fn prepare(&mut self, _: &mut Stride) -> f64 {
        0.0
    }

    /// Moves a batch `x` over the step, and returns the logarithm of the factor on its weights.
    fn advance<V: Vectors<T = T>>(&self, v: V, stride: &Stride, x: &mut [T], normals: &mut [T], scratch: &mut [T])
    -> T;
}

/// Working memory for each thread that the swarm is worth.
pub fn workspaces<T: Batch>(needs: Needs, batches: usize) -> Vec<Vec<T>> {
    #[cfg(feature = "rayon")]
    let threads = {
        // Handing less than this to a thread costs more than it saves.
        const LEAST_WORK: usize = 1 << 15;
        let worth = batches.saturating_mul(T::LANES * (needs.rows + needs.scratch)) / LEAST_WORK;
        if worth > 1 { worth.min(rayon::current_num_threads()) } else { 1 }
    };
    #[cfg(not(feature = "rayon"))]
    let threads = 1;
    vec![vec![T::from(0.0); needs.normals.next_multiple_of(2) + needs.scratch]; threads.min(batches)]
}

/// One thread's share of a sweep: its number, its states and logarithmic weights, and its workspace.
type Part<'a, T> = (usize, ((&'a mut [T], &'a mut [T]), &'a mut Vec<T>));

/// Moves every particle over a step, and updates its logarithmic weight.
pub fn sweep<T: Batch>(
    job: &Job<T>,
    sampler: &impl Sampler<T>,
    stride: &Stride,
    swarm: &mut Swarm<T>,
    workspaces: &mut [Vec<T>],
) {
    let Needs { rows, normals, .. } = sampler.needs();
    let share = swarm.log_weights.len().div_ceil(workspaces.len());
    let work = |(part, ((states, log_weights), workspace)): Part<T>| {
        let (normals, scratch) = workspace.split_at_mut(normals.next_multiple_of(2));
        dispatch!(job.level(), T, |v| {
            for (batch, (x, log_weight)) in states.chunks_exact_mut(rows).zip(log_weights).enumerate() {
                fill_normal(stride.key, (part * share + batch) * T::LANES, normals);
                *log_weight = *log_weight + sampler.advance(v, stride, x, normals, scratch);
                drop_lost(x, log_weight, &stride.mean);
            }
        });
    };
    #[cfg(feature = "rayon")]
    if workspaces.len() > 1 {
        use rayon::prelude::*;
        let parts = swarm.states.par_chunks_mut(share * rows).zip(swarm.log_weights.par_chunks_mut(share));
        return parts.zip(workspaces).enumerate().for_each(work);
    }
    work((0, ((&mut swarm.states, &mut swarm.log_weights), &mut workspaces[0])));
}

/// Takes all weight from particles that are not finite, and parks them at the `mean`.
#[inline(always)]
fn drop_lost<T: Batch>(x: &mut [T], log_weight: &mut T, mean: &[f64]) {
    let mut size = log_weight.abs();
    for x in &*x {
        size = size + x.abs();
    }
    if size.lanes().iter().fold(true, |all, size| all & size.is_finite()) {
        return;
    }
    let alive = size.less(T::from(f64::INFINITY));
    *log_weight = T::select(alive, *log_weight, T::from(f64::NEG_INFINITY));
    for (row, x) in x.iter_mut().enumerate() {
        *x = T::select(alive, *x, T::from(mean.get(row).copied().unwrap_or(0.0)));
    }
}
