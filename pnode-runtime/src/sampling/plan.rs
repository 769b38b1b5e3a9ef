//! The steps of a sampling run and the size of their noise, all known before a particle moves.
//!
//! A step's noise is σ·√Γ·|h|^(q+½)/q! in each component: the unit of the prior's Nordsieck form.

use alloc::{vec, vec::Vec};

use crate::error::{Error, require};
use crate::integrate::{Clock, Controller, SLIVER, Stats, Trial};
use crate::linalg::Allowance;
use crate::prior::iwp;
use crate::problem::{Grid, Problem};

/// A step takes the largest local noise among this many steps to either side, and its own.
const REACH: usize = 4;

/// The least share of a step's noise that the next one keeps.
const FADE: f64 = 0.9;

/// The paper's R has a factor h² with no unit to measure h in. Under local calibration this stands
/// in for that h.
const UNITLESS_STEP: f64 = 0.05;

/// One step.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub trial: Trial,
    pub from: f64,
    /// The time at which to take the field at its start: `from`, or just past a jump there.
    pub outset: f64,
    /// The size that it would have if no stop had cut it short.
    pub due: f64,
    /// Whether the particles take their derivatives afresh before it.
    pub restarts: bool,
}

impl Step {
    pub fn new(clock: &Clock, trial: Trial, restarts: bool) -> Self {
        Self { trial, from: clock.t, outset: clock.t, due: clock.step.max(trial.h.abs()), restarts }
    }

    /// Its size as a share of its due size.
    pub fn share(&self) -> f64 {
        self.trial.h.abs() / self.due
    }

    /// Whether it is too short to measure: its residual would hold nothing but round-off.
    pub fn is_sliver(&self) -> bool {
        self.share() < SLIVER
    }
}

/// The steps in order.
pub struct Plan {
    order: usize,
    pub steps: Vec<Step>,
    /// Each step's noise in each component, unless one σ² holds for all.
    local: Option<Vec<f64>>,
    /// That σ², or the factor on each step's own.
    pub diffusion: f64,
    /// The work that planning took.
    pub stats: Stats,
    /// Why the steps end before the span does.
    pub failure: Option<Error>,
}

impl Plan {
    pub fn new(order: usize) -> Self {
        Self { order, steps: Vec::new(), local: None, diffusion: 1.0, stats: Stats::default(), failure: None }
    }

    pub fn push(&mut self, grid: &Grid, mut step: Step) {
        // A short step leaves derivatives too rough for the long one after it.
        let outdates = |last: &Step| last.trial.jumps || last.is_sliver() || last.restarts && last.trial.is_short();
        step.restarts |= self.steps.last().is_none_or(outdates);
        if step.restarts {
            step.outset = grid.outset(step.from, step.trial.to);
        }
        self.steps.push(step);
    }

    /// Adds the steps of a fixed grid.
    pub fn follow(&mut self, problem: &Problem) -> Result<(), Error> {
        let (grid, mut allowance) = (&problem.grid, Allowance::new(problem.max_memory));
        let mut clock = Clock::new(grid, Controller::steady(self.order + 1));
        while clock.t != grid.end {
            require!(
                self.steps.len() < grid.max_steps,
                StepLimit,
                "the step limit of {} was reached at t = {:?} of {:?}; take longer steps or raise max_steps",
                grid.max_steps,
                clock.t,
                grid.end
            );
            allowance.reserve(&mut self.steps, 1, || 2.0)?;
            let trial = clock.propose(grid);
            self.push(grid, Step::new(&clock, trial, false));
            clock.advance(grid, &trial, 0.0);
        }
        Ok(())
    }

    /// Gives each step its noise, from a Gaussian filter's `estimates` for each of `d` components.
    ///
    /// One estimate can be near zero by chance, and noise that is too small for the particles'
    /// residuals leaves all the weight on one of them. So it rises early and falls slowly.
    pub fn set_local_noise(&mut self, estimates: &[f64], d: usize) {
        let (mut noise, mut first) = (vec![0.0; estimates.len()], 0);

        for stretch in self.steps.chunk_by(|_, next| !next.restarts) {
            // The same σ gives a shorter step less noise. A longer step has its own estimate.
            let carried = |from: usize, to: usize| {
                iwp::noise_unit(self.order, (stretch[to].trial.h / stretch[from].trial.h).min(1.0))
                    / iwp::noise_unit(self.order, 1.0)
            };
            let (estimates, noise) = (&estimates[first * d..], &mut noise[first * d..]);
            for n in 0..stretch.len() {
                if n > 0 {
                    let factor = FADE * carried(n - 1, n);
                    (n * d..(n + 1) * d).for_each(|i| noise[i] = factor * noise[i - d]);
                }
                for near in n.saturating_sub(REACH)..stretch.len().min(n + REACH + 1) {
                    let factor = carried(near, n);
                    for (noise, estimate) in noise[n * d..][..d].iter_mut().zip(&estimates[near * d..]) {
                        *noise = (factor * estimate).max(*noise);
                    }
                }
            }
            first += stretch.len();
        }
        self.local = Some(noise);
    }

    /// Writes the noise of step `n`.
    pub fn noise(&self, n: usize, noise: &mut [f64]) {
        match &self.local {
            _ if self.steps[n].is_sliver() => noise.fill(0.0),
            Some(local) => noise.copy_from_slice(&local[n * noise.len()..][..noise.len()]),
            None if self.diffusion == 0.0 => noise.fill(0.0),
            None => {
                // Noise that underflows is still noise: the step must be measured.
                let unit = iwp::noise_unit(self.order, self.steps[n].trial.h);
                noise.fill((libm::sqrt(self.diffusion) * unit).max(f64::MIN_POSITIVE));
            }
        }
    }

    /// |h|·√R in units of the step's noise. A step that was cut short keeps the R of its due size,
    /// since that is how far the particles are from the equation.
    pub fn slack(&self, step: &Step, kappa: f64) -> f64 {
        let factorial: f64 = (1..=self.order).map(|k| k as f64).product();
        let time = if self.local.is_some() { UNITLESS_STEP } else { step.due };
        libm::sqrt(kappa) * factorial * time * libm::pow(step.share(), 0.5 - self.order as f64)
    }
}
