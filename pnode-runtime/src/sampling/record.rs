//! The stored clouds of a sampling run, whatever its number of states.

use alloc::vec::Vec;

use crate::error::{Error, require};
use crate::integrate::Stats;
use crate::problem::round_off;

/// A cloud for each stored time, with each particle's ancestor in the cloud before.
#[derive(Clone, Default)]
pub struct Record {
    pub names: &'static [&'static str],
    /// The particles in a cloud.
    pub(super) count: usize,
    pub(super) start: f64,
    /// Each cloud's time, in the order of integration. The last is the time reached.
    pub(super) times: Vec<f64>,
    /// How many of the `times` are those of `save_at`, if it was used.
    pub(super) saved: Option<usize>,
    pub(super) weights: Vec<f64>,
    pub(super) states: Vec<f64>,
    /// For each cloud, where its particles' ancestors start in `parents`, unless each is its own.
    pub(super) lineages: Vec<Option<usize>>,
    pub(super) parents: Vec<u32>,
    /// For each step, the Taylor coefficients after the first of the mean at its start.
    pub(super) curves: Vec<f64>,
    pub(super) min_effective_size: f64,
    pub(super) log_likelihood: Option<f64>,
    pub(super) diffusion: f64,
    pub(super) stats: Stats,
}

/// Weights, and one component of all particles after another.
pub type Cloud = (Vec<f64>, Vec<f64>);

impl Record {
    pub(super) fn listed_times(&self) -> &[f64] {
        &self.times[..self.saved.unwrap_or(self.times.len())]
    }

    fn states(&self, index: usize) -> &[f64] {
        let len = self.count * self.names.len();
        &self.states[index * len..][..len]
    }

    fn parent(&self, index: usize, particle: usize) -> usize {
        self.lineages[index].map_or(particle, |first| self.parents[first + particle] as usize)
    }

    pub(super) fn weights(&self, index: usize) -> &[f64] {
        &self.weights[index * self.count..][..self.count]
    }

    pub(super) fn cloud(&self, index: usize) -> Cloud {
        (self.weights(index).to_vec(), self.states(index).to_vec())
    }

    /// The cloud at a time that the user asks for.
    pub(super) fn at(&self, t: f64) -> Result<Cloud, Error> {
        let (start, last) = (self.start, self.times.len() - 1);
        let end = self.times[last];
        require!(crate::problem::within(t, start, end), "t = {t:?} lies outside the span {start:?}..={end:?}");
        let next = self.times[..last].partition_point(|&stored| if end < start { stored > t } else { stored < t });
        if let Some(index) = [next, next.saturating_sub(1)].into_iter().find(|&i| coincide(self.times[i], t)) {
            return Ok(self.cloud(index));
        }
        require!(self.saved.is_none(), "t = {t:?} was not saved; add it to save_at, or solve without save_at");
        let previous = next.saturating_sub(1);
        let (weights, mut states) = self.cloud(next);
        if previous < next {
            let (len, components) = (self.curves.len() / last, self.states(previous).chunks_exact(self.count));
            let before = components.flat_map(|values| (0..self.count).map(|j| values[self.parent(next, j)]));
            let tau = (t - self.times[previous]) / (self.times[next] - self.times[previous]);
            let curve = &self.curves[previous * len..][..len];
            interpolate(tau.min(1.0), curve, &weights, &before.collect::<Vec<f64>>(), &mut states);
        }
        Ok((weights, states))
    }

    /// The states at the listed times of one final particle's ancestors.
    pub(super) fn trajectory<const D: usize>(&self, mut particle: usize) -> Vec<[f64; D]> {
        let backward = (0..self.times.len()).rev().map(|index| {
            let state = core::array::from_fn(|i| self.states(index)[i * self.count + particle]);
            particle = self.parent(index, particle);
            state
        });
        let mut path: Vec<[f64; D]> = backward.collect();
        path.reverse();
        path.truncate(self.listed_times().len());
        path
    }
}

/// Whether two times are the same but for round-off.
pub fn coincide(stored: f64, t: f64) -> bool {
    (stored - t).abs() <= round_off(t)
}

/// Moves `states` from the end of a step back to the share `tau` of it.
///
/// Each particle follows the straight line from where it was `before`, bent like the mean. So the
/// mean has the solver's order, and only a particle's distance from it is interpolated linearly.
/// The mean is its Taylor polynomial, `curve`, with one more term that makes it meet the end.
pub fn interpolate(tau: f64, curve: &[f64], weights: &[f64], before: &[f64], states: &mut [f64]) {
    let d = states.len() / weights.len();
    for (i, (states, before)) in states.chunks_exact_mut(weights.len()).zip(before.chunks(weights.len())).enumerate() {
        let moves = states.iter().zip(before).map(|(after, before)| after - before);
        let mut unexplained: f64 = moves.zip(weights).map(|(change, weight)| change * weight).sum();
        let (mut power, mut bend) = (tau, 0.0);
        for &coefficient in curve[i..].iter().step_by(d) {
            bend += coefficient * (power - tau);
            unexplained -= coefficient;
            power *= tau;
        }
        bend += unexplained * (power - tau);
        for (state, before) in states.iter_mut().zip(before) {
            *state = before + tau * (*state - before) + bend;
        }
    }
}
