//! When a sampling run cannot start or go on, and what to tell the user.

use super::job::Job;
use super::sampler::{Needs, Stride};
use super::settings::Kind;
use super::swarm::Weighing;
use crate::error::{Error, error, require};

/// Particles whose log-weight falls by this much for each state have left the pilot's solution.
const LOST: f64 = 1e6;

/// The most memory that a run may take, in bytes.
const MOST_MEMORY: f64 = 4e9;

impl<T> Job<'_, T> {
    /// How many of the wanted `clouds` there is memory for, beside the particles themselves.
    pub fn room_for_clouds(&self, needs: Needs, clouds: usize) -> Result<usize, Error> {
        let (d, count) = (self.states(), self.settings.count);
        let bytes_for =
            |clouds: usize| count as f64 * (16.0 * (needs.rows + d + 2) as f64 + clouds as f64 * (8 * d + 12) as f64);
        let bytes = bytes_for(clouds);
        require!(
            bytes <= MOST_MEMORY.min(isize::MAX as f64),
            "{count} particles at {clouds} times take {:.1} GB, over the limit of {} GB; \
         use fewer particles, keep fewer times with save_at, or take longer steps",
            bytes / 1e9,
            MOST_MEMORY / 1e9
        );
        let fits = |&clouds: &usize| {
            let bytes = bytes_for(clouds) as usize;
            bytes <= self.problem.max_memory && alloc::vec::Vec::<u8>::new().try_reserve_exact(bytes).is_ok()
        };
        let mut fewer = core::iter::successors(Some(clouds), |&clouds| (clouds > 1).then_some(clouds * 3 / 4));
        fewer.find(fits).ok_or_else(|| self.out_of_memory())
    }

    #[cold]
    pub fn out_of_memory(&self) -> Error {
        error!(
            MemoryLimit,
            "{} particles need more memory than max_memory or the system allows; use fewer, or keep fewer times with save_at",
            self.settings.count
        )
    }

    /// Whether the particles still stand for the posterior.
    pub fn is_sound(&self, weighing: &Weighing) -> bool {
        let settings = &self.settings;
        match self.kind {
            // The pilot's residuals were within the noise, so particles this far off have left its solution.
            Kind::Filter if settings.calibration.is_local() => {
                weighing.log_total > -LOST * self.states() as f64 / settings.kappa.min(1.0)
            }
            Kind::Filter => true,
            _ => 2.0 * weighing.effective_size >= settings.count as f64,
        }
    }

    #[cold]
    pub fn breakdown(&self, stride: &Stride) -> Error {
        let (problem, t) = (&self.problem, stride.step.trial.to);
        let growth = |i: &usize| stride.mean[*i].abs() / problem.size(*i, problem.y0[*i]);
        let i = (0..self.states()).max_by(|i, j| growth(i).total_cmp(&growth(j))).unwrap_or(0);
        let (name, y) = (problem.structure.states[i], stride.mean[i]);
        let (what, advice) = match self.kind {
            Kind::Filter => ("all particle weights vanish", "more particles, a larger kappa, a lower order, or Ekf"),
            _ => ("most samples are no longer finite", "or Ekf if the problem is stiff"),
        };
        error!(
            Breakdown,
            "{what} at t = {t:?}, a step after `{name}` was {y:.3e}; unless the solution blows up or leaves the \
             model's domain there, try shorter steps, another calibration, {advice}"
        )
    }
}
