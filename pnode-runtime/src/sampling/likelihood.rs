//! The σ² at which the particle filter's marginal likelihood is largest.

use alloc::vec::Vec;

use super::filter::ParticleStep;
use super::job::Job;
use super::plan::Plan;
use super::run::sample;
use crate::error::{Error, ErrorKind};
use crate::integrate::Watcher;
use crate::linalg::batch::Batch;

/// Searches from the pilot's estimate, in ln σ². Every trial has the same random numbers, so that
/// their differences are less noisy than they are.
pub fn most_likely_diffusion<T: Batch>(job: &Job<T>, plan: &mut Plan, watcher: &mut Watcher) -> Result<f64, Error> {
    if plan.diffusion == 0.0 || plan.steps.is_empty() {
        return Ok(plan.diffusion);
    }
    let (grid, guess) = (&job.problem.grid, libm::log(plan.diffusion));
    let score = |log_diffusion: f64| {
        plan.diffusion = libm::exp(log_diffusion);
        // The real run has not begun, but the user can cancel.
        let report = &mut |_, _| watcher.report(grid, grid.start, 0);
        match sample(job, ParticleStep::new(job), plan, Some(Vec::new()), report) {
            Ok(record) => {
                plan.stats.evaluations = record.stats.evaluations;
                Ok(record.log_likelihood.unwrap_or(f64::NEG_INFINITY))
            }
            Err(error) if error.kind() == ErrorKind::Breakdown => Ok(f64::NEG_INFINITY),
            Err(error) => Err(error),
        }
    };
    climb(guess, score).map(libm::exp)
}

/// A pattern search, which needs no smoothness: it strides uphill, and then halves its stride.
fn climb(mut best: f64, mut score: impl FnMut(f64) -> Result<f64, Error>) -> Result<f64, Error> {
    const MOST_STRIDES: usize = 20;
    const HALVINGS: usize = 4;
    let (start, mut highest, mut stride) = (best, score(best)?, 2.0);
    for direction in [1.0, -1.0] {
        for _ in 0..if best == start { MOST_STRIDES } else { 0 } {
            let value = score(best + direction * stride)?;
            if value <= highest {
                break;
            }
            (best, highest) = (best + direction * stride, value);
        }
    }
    for _ in 0..HALVINGS {
        stride /= 2.0;
        for next in [best + stride, best - stride] {
            let value = score(next)?;
            if value > highest {
                (best, highest) = (next, value);
                break;
            }
        }
    }
    Ok(best)
}
