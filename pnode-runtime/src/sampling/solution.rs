//! The result of a sampling solver.

use alloc::{sync::Arc, vec::Vec};
use core::fmt;

use super::particles::Particles;
use super::record::{Cloud, Record};
use crate::error::Error;
use crate::integrate::Stats;

/// What a sampling solver returns: [`Particles`] at any time in the span, and whole trajectories.
/// Cloning is cheap.
#[derive(Clone)]
pub struct ParticleSolution<const D: usize> {
    record: Arc<Record>,
}

impl<const D: usize> ParticleSolution<D> {
    pub(crate) fn new(record: Arc<Record>) -> Self {
        Self { record }
    }

    fn particles(&self, (weights, states): Cloud) -> Particles<D> {
        Particles { names: self.names(), weights, states }
    }

    /// The particles at time `t`, given the steps up to there. Inside a step, each is interpolated
    /// between its ends, and has the weight that it had at the later one.
    ///
    /// # Errors
    /// If `t` lies outside the span, or was not among the times of `save_at`.
    pub fn at(&self, t: f64) -> Result<Particles<D>, Error> {
        self.record.at(t).map(|cloud| self.particles(cloud))
    }

    /// The particles at the end of the span.
    pub fn last(&self) -> Particles<D> {
        self.particles(self.record.cloud(self.record.times.len() - 1))
    }

    /// The start and the end of each step, or the times of `save_at`, in the order of integration.
    pub fn times(&self) -> &[f64] {
        self.record.listed_times()
    }

    /// Each of [`times`](Self::times) with its particles.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, Particles<D>)> + DoubleEndedIterator + '_ {
        self.times().iter().enumerate().map(|(index, &t)| (t, self.particles(self.record.cloud(index))))
    }

    /// For each particle of [`last`](Self::last), its weight and the path that led to it: a state
    /// for each of [`times`](Self::times).
    ///
    /// These are samples of the whole solution given all steps. After resampling, many of a
    /// particle filter's paths share their early parts.
    pub fn trajectories(&self) -> impl ExactSizeIterator<Item = (f64, Vec<[f64; D]>)> + DoubleEndedIterator + '_ {
        let weights = self.record.weights(self.record.times.len() - 1);
        weights.iter().enumerate().map(|(particle, &weight)| (weight, self.record.trajectory(particle)))
    }

    /// The smallest effective size at any step. If it is only a few, the cloud has collapsed and
    /// its spread is too small: use more particles, a larger κ or shorter steps.
    pub fn min_effective_size(&self) -> f64 {
        self.record.min_effective_size
    }

    /// The logarithm of the particle filter's estimate of the marginal likelihood of its residuals,
    /// at [`diffusion`](Self::diffusion). The other sampling solvers have none.
    pub fn log_marginal_likelihood(&self) -> Option<f64> {
        self.record.log_likelihood
    }

    /// The global σ². Under `Local` and `Defect` it is the factor on every step's own σ².
    pub fn diffusion(&self) -> f64 {
        self.record.diffusion
    }

    /// The model's name for each component.
    pub fn names(&self) -> &'static [&'static str] {
        self.record.names
    }

    /// The work that the solve took. Evaluations count each particle's, and those spent on calibration.
    pub fn stats(&self) -> Stats {
        self.record.stats
    }
}

impl<const D: usize> fmt::Debug for ParticleSolution<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("ParticleSolution");
        fields.field("stats", &self.stats()).field("min_effective_size", &self.min_effective_size());
        fields.field("last", &format_args!("{}", self.last())).finish_non_exhaustive()
    }
}

impl crate::error::Salvage for Record {}

impl Error {
    /// The same as [`partial`](Self::partial), for a sampling solver.
    pub fn partial_particles<const D: usize>(&self) -> Option<ParticleSolution<D>> {
        self.salvage::<Record>().filter(|record| record.names.len() == D).map(ParticleSolution::new)
    }
}
