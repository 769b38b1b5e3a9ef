//! Storing clouds during a run: one for each step, or only those of `save_at` and the last.

use alloc::{vec, vec::Vec};

use super::job::Job;
use super::record::{Record, coincide, interpolate};
use super::sampler::Stride;
use super::swarm::Swarm;
use crate::linalg::batch::Batch;

pub struct Recorder {
    pub record: Record,
    /// The times of `save_at` that are still to come, last first.
    pending: Option<Vec<f64>>,
    /// Each particle's ancestor in the last stored cloud.
    ancestors: Vec<u32>,
    /// Whether they have been resampled since then. If not, `ancestors` is out of date.
    resampled: bool,
    /// The cloud at the start of the step, if it was not stored.
    weights: Vec<f64>,
    states: Vec<f64>,
}

impl Recorder {
    /// A recorder with room for this many `clouds`, which starts with the initial one. `saves` are
    /// in the order of integration.
    pub fn new<T: Batch>(job: &Job<T>, saves: Option<Vec<f64>>, clouds: usize, swarm: &Swarm<T>) -> Self {
        let (count, start) = (swarm.count, job.problem.grid.start);
        let record = Record {
            names: job.problem.structure.states,
            count,
            start,
            times: Vec::with_capacity(clouds),
            saved: saves.as_ref().map(|_| 0),
            weights: Vec::with_capacity(clouds * count),
            states: Vec::with_capacity(clouds * count * job.states()),
            lineages: Vec::with_capacity(clouds),
            parents: Vec::with_capacity(clouds * count),
            curves: Vec::with_capacity(if saves.is_some() { 0 } else { clouds * job.order * job.states() }),
            min_effective_size: count as f64,
            ..Record::default()
        };
        let pending = saves.map(|saves| saves.into_iter().rev().collect());
        let ancestors = vec![0; count];
        let mut recorder =
            Self { record, pending, ancestors, resampled: false, weights: Vec::new(), states: Vec::new() };
        if recorder.pending.is_none() {
            recorder.store(start, swarm);
        }
        let backward = job.problem.grid.direction() < 0.0;
        while let Some(t) = recorder.take_due(start, backward) {
            recorder.store(t, swarm);
        }
        recorder
    }

    fn store<T: Batch>(&mut self, t: f64, swarm: &Swarm<T>) {
        swarm.write_weights(&mut self.record.weights);
        swarm.write_states(self.record.names.len(), &mut self.record.states);
        self.close_cloud(t);
    }

    /// Adds the time and the ancestors of the cloud last written.
    fn close_cloud(&mut self, t: f64) {
        self.record.times.push(t);
        self.record.lineages.push(self.resampled.then_some(self.record.parents.len()));
        if core::mem::take(&mut self.resampled) {
            self.record.parents.extend_from_slice(&self.ancestors);
        }
    }

    /// The next time of `save_at`, if it is not after `now`.
    fn take_due(&mut self, now: f64, backward: bool) -> Option<f64> {
        let t = self.pending.as_mut()?.pop_if(|&mut t| (t > now) == backward || coincide(now, t))?;
        self.record.saved = Some(self.record.times.len() + 1);
        Some(t)
    }

    /// Follows a resampling.
    pub fn descend(&mut self, parents: &mut [u32]) {
        if core::mem::replace(&mut self.resampled, true) {
            parents.iter_mut().for_each(|parent| *parent = self.ancestors[*parent as usize]);
        }
        self.ancestors.copy_from_slice(parents);
    }

    /// Keeps the cloud before a step, to interpolate from and in case the step fails.
    pub fn before_step<T: Batch>(&mut self, swarm: &Swarm<T>) {
        if self.pending.is_some() {
            self.weights.clear();
            self.states.clear();
            swarm.write_weights(&mut self.weights);
            swarm.write_states(self.record.names.len(), &mut self.states);
        }
    }

    pub fn after_step<T: Batch>(&mut self, stride: &Stride, swarm: &Swarm<T>) {
        let (step, curve) = (&stride.step, &stride.mean[self.record.names.len()..]);
        if self.pending.is_none() {
            self.record.curves.extend_from_slice(curve);
            self.store(step.trial.to, swarm);
        }
        while let Some(t) = self.take_due(step.trial.to, step.trial.h < 0.0) {
            let (weights, states) = (self.record.weights.len(), self.record.states.len());
            self.store(t, swarm);
            if !coincide(step.trial.to, t) {
                let (weights, states) = (&self.record.weights[weights..], &mut self.record.states[states..]);
                interpolate((t - step.from) / step.trial.h, curve, weights, &self.states, states);
            }
        }
    }

    /// Ends with the cloud at the time `reached`: the `swarm`, or if that is lost, the one before.
    pub fn finish<T: Batch>(mut self, reached: f64, swarm: Option<&Swarm<T>>) -> Record {
        if let Some(swarm) = swarm {
            self.before_step(swarm);
        }
        if self.record.times.last() != Some(&reached) {
            self.record.weights.append(&mut self.weights);
            self.record.states.append(&mut self.states);
            self.close_cloud(reached);
        }
        self.record
    }
}
