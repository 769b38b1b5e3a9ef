//! The time loop of a sampling solver: move, weigh, record and resample.

use alloc::{vec, vec::Vec};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::chkrebtii::ChkrebtiiStep;
use super::conrad::ConradStep;
use super::filter::ParticleStep;
use super::job::Job;
use super::plan::Plan;
use super::record::Record;
use super::recorder::Recorder;
use super::sampler::{Sampler, Stride, rescale, sweep, workspaces};
use super::settings::Kind;
use super::swarm::{Swarm, Weighing};
use super::{likelihood, pilot};
use crate::error::{Error, ErrorKind};
use crate::integrate::{Stats, Watcher};
use crate::linalg::batch::{Batch, Wide};
use crate::steppers::kalman::Calibration;

/// Not generic, so that the solvers are compiled once, with this crate.
#[inline(never)]
pub fn in_lanes(job: &Job<Wide>, watcher: &mut Watcher) -> Result<Record, Error> {
    solve(job, watcher)
}

pub fn solve<T: Batch>(job: &Job<T>, watcher: &mut Watcher) -> Result<Record, Error> {
    let (problem, grid) = (&job.problem, &job.problem.grid);
    job.settings.validate()?;
    if let Some(addition) = problem.addition() {
        return Err(crate::error::error!(Unsupported, "a sampling solver does not support {addition}"));
    }
    let mut plan = pilot::plan(problem, &job.pilot, job.settings.calibration)?;
    if job.kind == Kind::Filter && job.settings.calibration == Calibration::Global && plan.failure.is_none() {
        plan.diffusion = likelihood::most_likely_diffusion(job, &mut plan, watcher)?;
    }
    let (saves, report) = (problem.saved_times(grid.end), &mut |t, steps| watcher.report(grid, t, steps));
    match job.kind {
        Kind::Filter => sample(job, ParticleStep::new(job), &plan, saves, report),
        Kind::Chkrebtii => sample(job, ChkrebtiiStep::new(job), &plan, saves, report),
        Kind::Conrad => sample(job, ConradStep::new(job), &plan, saves, report),
    }
}

/// Runs along the plan once. `report` hears of each step's time and number, and may cancel.
pub fn sample<T: Batch, S: Sampler<T>>(
    job: &Job<T>,
    sampler: S,
    plan: &Plan,
    saves: Option<Vec<f64>>,
    report: &mut dyn FnMut(f64, usize) -> Result<(), Error>,
) -> Result<Record, Error> {
    let (needs, d, count) = (sampler.needs(), job.states(), job.settings.count);
    let clouds = saves.as_ref().map_or(plan.steps.len(), Vec::len) + 1;
    let room = job.room_for_clouds(needs, clouds).map_err(|error| plan.failure.clone().unwrap_or(error))?;
    let swarm = Swarm::new(count, needs.rows, job.problem.y0, job.level());
    let mut run = Sampling {
        job,
        plan,
        sampler,
        recorder: Recorder::new(job, saves, room, &swarm),
        workspaces: workspaces(needs, swarm.weights.len()),
        swarm,
        series: vec![0.0; needs.blocks * d],
        rng: Xoshiro256PlusPlus::seed_from_u64(job.settings.seed),
        effective_size: count as f64,
        log_likelihood: 0.0,
        stats: Stats { steps: 0, ..plan.stats },
    };
    let mut stride = Stride::new(d, job.order);
    let outcome = plan.steps.iter().try_for_each(|step| {
        if room < clouds && run.recorder.record.times.len() + 1 >= room {
            return Err(job.out_of_memory());
        }
        run.step(&mut stride)?;
        report(step.trial.to, run.stats.steps)
    });
    let lost =
        outcome.as_ref().is_err_and(|error| !matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::MemoryLimit));
    let reached = plan.steps[..run.stats.steps].last().map_or(job.problem.grid.start, |step| step.trial.to);
    let record = Record {
        log_likelihood: (job.kind == Kind::Filter).then_some(run.log_likelihood),
        diffusion: plan.diffusion,
        stats: run.stats,
        ..run.recorder.finish(reached, (!lost).then_some(&run.swarm))
    };
    // What stopped the pilot is the deeper cause of particles lost on the way there.
    match (outcome, plan.failure.clone()) {
        (Ok(()), None) => Ok(record),
        (Err(error), _) if !lost => Err(error.with_salvage(record.into())),
        (_, Some(error)) | (Err(error), None) => Err(error.with_salvage(record.into())),
    }
}

/// A run in progress.
struct Sampling<'a, T, S> {
    job: &'a Job<'a, T>,
    plan: &'a Plan,
    sampler: S,
    swarm: Swarm<T>,
    recorder: Recorder,
    workspaces: Vec<Vec<T>>,
    /// One particle's Taylor coefficients.
    series: Vec<f64>,
    rng: Xoshiro256PlusPlus,
    effective_size: f64,
    log_likelihood: f64,
    stats: Stats,
}

impl<T: Batch, S: Sampler<T>> Sampling<'_, T, S> {
    fn step(&mut self, stride: &mut Stride) -> Result<(), Error> {
        let (job, count, needs) = (self.job, self.swarm.count, self.sampler.needs());
        if job.kind == Kind::Filter && self.effective_size < job.settings.resampling_threshold * count as f64 {
            self.swarm.resample(self.rng.random());
            self.recorder.descend(&mut self.swarm.parents[..count]);
        }
        self.recorder.before_step(&self.swarm);
        self.set_up(stride);
        let shared = if stride.quiet { 0.0 } else { self.sampler.prepare(stride) };
        sweep(job, &self.sampler, stride, &mut self.swarm, &mut self.workspaces);
        if !stride.quiet || needs.blocks == 1 {
            self.stats.evaluations += needs.evaluations * count;
        }
        let weighing = self.swarm.weigh().filter(|weighing| job.is_sound(weighing));
        let Weighing { log_total, effective_size } = weighing.ok_or_else(|| job.breakdown(stride))?;
        (self.effective_size, self.log_likelihood) = (effective_size, self.log_likelihood + shared + log_total);
        self.recorder.record.min_effective_size = self.recorder.record.min_effective_size.min(effective_size);
        self.recorder.after_step(stride, &self.swarm);
        self.stats.steps += 1;
        Ok(())
    }

    /// Turns the last stride into the next.
    fn set_up(&mut self, stride: &mut Stride) {
        let (job, plan, d, blocks) = (self.job, self.plan, self.job.states(), self.sampler.needs().blocks);
        let step = plan.steps[self.stats.steps];
        // Without noise nothing is measured, so only a restart can follow the field.
        let restarts = step.restarts || plan.diffusion == 0.0;
        stride.ratio = if restarts { 1.0 } else { step.trial.h / stride.step.trial.h };
        (stride.step, stride.per_time, stride.key) = (step, 1.0 / step.trial.h, self.rng.random());
        if restarts && blocks > 1 {
            self.restart(step.outset, step.trial.h);
        }
        self.swarm.mean(&mut stride.mean[..blocks * d]);
        if blocks == 1 {
            job.taylor(step.outset, step.trial.h, &mut stride.mean);
            self.stats.evaluations += 1;
        } else {
            rescale(&mut stride.mean, blocks, d, stride.ratio);
        }
        plan.noise(self.stats.steps, &mut stride.noise);
        stride.set_slack(plan.slack(&step, job.settings.kappa));
    }

    /// Gives each particle the exact derivatives of the solution through it.
    fn restart(&mut self, t: f64, h: f64) {
        let (d, len, rows) = (self.job.states(), self.series.len(), self.sampler.needs().rows);
        self.sampler.restart();
        for particle in 0..self.swarm.count {
            let mut repeats = particle > 0;
            for i in 0..d {
                // Rows past the series hold its offset from the point that it belongs to.
                let offset = if rows > len { *self.swarm.entry(particle, len + i) } else { 0.0 };
                let y = *self.swarm.entry(particle, i) - offset;
                repeats &= core::mem::replace(&mut self.series[i], y) == y;
            }
            if !repeats {
                self.job.taylor(t, h, &mut self.series);
                self.stats.evaluations += 1;
            }
            (d..len).for_each(|row| *self.swarm.entry(particle, row) = self.series[row]);
            (len + d..rows).for_each(|row| *self.swarm.entry(particle, row) = 0.0);
        }
    }
}
