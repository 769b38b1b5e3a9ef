//! The time loop: the clock proposes steps, and a stepper takes them.

use super::clock::Verdict;
use super::diagnosis::Pace;
use super::features::Lookout;
use super::switches::Switches;
use super::{Clock, Context, Controller, Onward, Outset, Stats, Stepper, Trial};
use crate::error::Error;
use crate::linalg::with_scratch;
use crate::problem::{Grid, Held, Problem};

/// A field at rest gives no hint, so the first step looks at this share of the span.
const BLIND_STEP: f64 = 0.01;

/// Within the resolution of time, a jump in the field can only be stepped over. Each such step adds
/// to a debt, of which each ordinary one repays 1, so that a singularity cannot pass for many jumps.
const FORCED_STEP_DEBT: usize = 8;
const MOST_DEBT: usize = 24;

/// Where a run stands. With its stepper, it is all that a paused run has to keep.
#[derive(Clone, Debug)]
pub struct Cursor {
    pub clock: Clock,
    pub held: Held,
    #[cfg(feature = "alloc")]
    pub events: super::EventLog,
    /// Whether no step has been taken since the last restart.
    pub fresh: bool,
    /// Whether the next step needs a restart first.
    pub(super) stale: bool,
    /// Evaluations of the field by the loop itself.
    pub(super) evaluations: usize,
    pub(super) switches: Switches,
    pub(super) lookout: Lookout,
    pub pace: Pace,
    debt: usize,
}

impl Cursor {
    #[inline]
    pub fn new(grid: &Grid, controller: Controller) -> Self {
        Self {
            clock: Clock::new(grid, controller),
            held: Held::default(),
            #[cfg(feature = "alloc")]
            events: Default::default(),
            fresh: true,
            stale: false,
            evaluations: 0,
            switches: Switches::default(),
            lookout: Lookout::new(grid),
            pace: Pace::new(grid),
            debt: 0,
        }
    }

    /// The work so far, given the stepper's own evaluations.
    pub fn stats(&self, evaluations: usize) -> Stats {
        Stats { evaluations: evaluations + self.evaluations, ..self.clock.stats }
    }

    /// Whether the run has reached the pause, or an event has stopped it.
    #[inline]
    pub fn is_done(&self, grid: &Grid) -> bool {
        self.clock.t == grid.pause || self.is_stopped()
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        #[cfg(feature = "alloc")]
        return self.events.stopped;
        #[cfg(not(feature = "alloc"))]
        false
    }

    /// Whether an event has happened whose reset is yet to be carried out.
    #[inline]
    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    pub fn is_due(&self, problem: &Problem) -> bool {
        #[cfg(feature = "alloc")]
        return self.events.firings[self.events.settled..]
            .iter()
            .any(|firing| problem.events[firing.event].reset.is_some());
        #[cfg(not(feature = "alloc"))]
        false
    }

    /// How often an event has reset the state.
    pub fn resets(&self) -> usize {
        #[cfg(feature = "alloc")]
        return self.events.resets.len();
        #[cfg(not(feature = "alloc"))]
        0
    }

    #[inline(always)]
    pub fn context<'a>(&'a self, problem: &'a Problem) -> Context<'a> {
        Context { problem, clock: &self.clock, held: &self.held }
    }
}

/// A solve in progress.
pub struct Run<'a> {
    pub problem: &'a Problem<'a>,
    pub cursor: &'a mut Cursor,
    pub stepper: &'a mut dyn Stepper,
}

impl Run<'_> {
    /// Checks the problem, and puts the stepper at its initial value.
    pub fn start(&mut self) -> Result<(), Error> {
        self.problem.validate()?;
        self.restart_at(self.problem.y0, false)?;
        #[cfg(feature = "alloc")]
        if self.problem.addition().is_some() {
            self.start_constraints()?;
            self.start_events()?;
        }
        Ok(())
    }

    /// Steps to the end.
    pub fn finish(&mut self) -> Result<(), Error> {
        self.finish_by(Self::step)
    }

    /// The same with something more to do at each `step`.
    #[inline]
    pub fn finish_by(&mut self, mut step: impl FnMut(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        while !self.is_done() {
            step(self)?;
        }
        Ok(())
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.cursor.is_done(&self.problem.grid)
    }

    /// Takes one step, unless an event stops the run first.
    pub fn step(&mut self) -> Result<(), Error> {
        self.step_unsettled()?;
        self.settle_if_done()
    }

    /// Carries out the resets at the very end, which no further step will.
    #[inline]
    pub fn settle_if_done(&mut self) -> Result<(), Error> {
        #[cfg(feature = "alloc")]
        if self.cursor.is_due(self.problem) && self.is_done() {
            self.settle()?;
            self.stepper.conclude(self.cursor.context(self.problem))?;
        }
        Ok(())
    }

    /// The step alone, after which the stepper still holds its curve.
    pub fn step_unsettled(&mut self) -> Result<(), Error> {
        #[cfg(feature = "alloc")]
        if self.problem.addition().is_some() {
            return self.step_among_events();
        }
        let (trial, error) = self.find_step()?;
        self.commit(&trial, error)
    }

    /// Tries steps until one is good enough, and returns it with its squared error.
    #[inline]
    pub fn find_step(&mut self) -> Result<(Trial, f64), Error> {
        let mut trial = self.cursor.clock.trial_to(self.cursor.clock.t);
        loop {
            self.propose(&mut trial)?;
            let error = self.attempt(&trial);
            if let Some(trial) = self.review(trial, error)? {
                return Ok((trial, error));
            }
        }
    }

    /// Writes the next step to try. A returned one would be copied at once, which stalls the processor.
    #[inline(always)]
    pub fn propose(&mut self, trial: &mut Trial) -> Result<(), Error> {
        self.check_pace()?;
        if self.cursor.stale {
            self.restart()?;
        }
        *trial = self.cursor.clock.propose(&self.problem.grid);
        if self.stops_at_switches() {
            self.respect_switches(trial);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn attempt(&mut self, trial: &Trial) -> f64 {
        self.stepper.attempt(self.cursor.context(self.problem), trial)
    }

    /// The step to take, if this trial will do. Otherwise the next proposal is shorter.
    #[inline(always)]
    pub fn review(&mut self, trial: Trial, error: f64) -> Result<Option<Trial>, Error> {
        if self.passes_switch(&trial, error) {
            return Ok(None);
        }
        let grid = &self.problem.grid;
        self.cursor.lookout.note(self.cursor.clock.t, error);
        match self.cursor.clock.judge(grid, &trial, error) {
            Verdict::Accept => match self.find_feature(&trial, error) {
                Some(t) => self.cursor.clock.reject(grid, (t - self.cursor.clock.t).abs()),
                None => return Ok(Some(trial)),
            },
            // What the stepper knows from before a kink would fail every step size alike.
            Verdict::Retry => {
                let doubtful = self.cursor.switches.crossed || self.cursor.clock.is_struggling();
                self.cursor.stale = doubtful && !self.cursor.fresh;
            }
            Verdict::Stuck if error.is_finite() && self.cursor.debt < MOST_DEBT => {
                self.cursor.debt += FORCED_STEP_DEBT;
                return Ok(Some(Trial { jumps: true, ..trial }));
            }
            Verdict::Stuck => return Err(self.breakdown(&trial)),
        }
        Ok(None)
    }

    /// Takes the step last tried.
    #[inline(always)]
    pub fn commit(&mut self, trial: &Trial, error: f64) -> Result<(), Error> {
        if self.problem.structure.switches {
            return self.commit_among_switches(trial, error);
        }
        self.advance(trial, error)
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, trial: &Trial, error: f64) -> Result<(), Error> {
        let mut clock = self.cursor.clock;
        // This comes first so that the processor works on it beside the stepper.
        clock.advance(&self.problem.grid, trial, error);
        let onward = self.stepper.accept(self.cursor.context(self.problem), trial)?;
        (self.cursor.clock, self.cursor.fresh) = (clock, false);
        self.cursor.stale = trial.jumps || onward == Onward::AfterRestart;
        self.cursor.debt = self.cursor.debt.saturating_sub(1);
        Ok(())
    }

    /// Calls `body` with the current state.
    pub(super) fn with_state<R>(&mut self, body: impl FnOnce(&mut Self, &mut [f64]) -> R) -> R {
        with_scratch(self.problem.states(), |y| {
            self.stepper.curve(0.0, y);
            body(self, y)
        })
    }

    /// The time at which to take the field for what lies ahead.
    pub(super) fn outset(&self) -> f64 {
        let (grid, clock) = (&self.problem.grid, &self.cursor.clock);
        if grid.jumps_at(clock.t) { Grid::beside(clock.t, clock.propose(grid).to) } else { clock.t }
    }

    /// Has the next step begin with a restart, since the field has been changed.
    pub fn interrupt(&mut self) -> Result<(), Error> {
        self.cursor.stale = true;
        Ok(())
    }

    /// Adds a known `amount` to the state.
    pub fn shift(&mut self, amount: &[f64]) -> Result<(), Error> {
        self.with_state(|run, y| {
            y.iter_mut().zip(amount).for_each(|(y, amount)| *y += amount);
            #[cfg(feature = "alloc")]
            run.note_shift(y)?;
            run.restart_at(y, true)?;
            run.stepper.conclude(run.cursor.context(run.problem))
        })
    }

    fn restart(&mut self) -> Result<(), Error> {
        self.with_state(|run, y| {
            #[cfg(feature = "alloc")]
            if run.problem.constraints.mass.is_some() {
                run.problem.make_consistent(run.outset(), y)?;
                return run.restart_at(y, true);
            }
            run.restart_at(y, false)
        })
    }

    /// Restarts at the state `y`, and chooses an adaptive run's next step size.
    pub(super) fn restart_at(&mut self, y: &[f64], mut moved: bool) -> Result<(), Error> {
        let (problem, grid, t) = (self.problem, &self.problem.grid, self.outset());
        let hint = with_scratch(y.len(), |inside: &mut [f64]| {
            with_scratch(y.len(), |field: &mut [f64]| {
                inside.copy_from_slice(y);
                problem.evaluate(t, y, field);
                if !field.iter().all(|f| f.is_finite()) {
                    let error = self.undefined_field(y, field);
                    if self.cursor.clock.stats.steps == 0 || !problem.enter_domain(t, inside, field) {
                        return Err(error);
                    }
                    moved = true;
                }
                self.cursor.switches.restart(problem, t, inside);
                self.stepper.restart(self.cursor.context(problem), Outset { t, y: inside, field, moved })
            })
        })?;
        let clock = &mut self.cursor.clock;
        let step = hint.filter(|&h| h * BLIND_STEP < grid.length()).unwrap_or(grid.length() * BLIND_STEP);
        clock.suggest(grid, if clock.retries > 0 { step.min(clock.step) } else { step });
        (self.cursor.fresh, self.cursor.stale) = (true, false);
        Ok(())
    }
}
