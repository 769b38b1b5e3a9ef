//! The time loop of a Gaussian solver: the clock proposes steps, and the filter takes them.

use super::filter::Scalars;
use super::pulses::Pulses;
use super::restart::Fresh;
use super::switches::Switches;
use super::{Filter, Method};
use crate::Error;
use crate::ivp::Problem;
use crate::linalg::Element;
use crate::prior::Transitions;
use crate::stepping::{Clock, Grid, Stats, Trial, Verdict};

/// Sees each state that the filter passes through: the initial one, the end of each step, and a
/// second one at the same time after a restart.
pub trait Observer<T> {
    fn observe(&mut self, filter: &mut Filter<T>, t: f64, steps: usize);
}

/// Stores nothing.
impl<T> Observer<T> for () {
    fn observe(&mut self, _: &mut Filter<T>, _: f64, _: usize) {}
}

/// Where a run stands. With the filter's memory, it is all that a paused run has to keep.
#[derive(Clone, Debug)]
pub struct Cursor<T> {
    pub clock: Clock,
    pub scalars: Scalars<T>,
    pub prior: Transitions,
    /// Set between a restart and the end of the step after it.
    pub fresh: Option<Fresh>,
    /// Whether the derivatives in the mean are no longer those of the solution.
    pub stale: bool,
    pub switches: Switches,
    pub pulses: Pulses,
    #[cfg(feature = "alloc")]
    pub events: crate::extras::EventLog,
    /// The bars of `one_pass_bars`.
    #[cfg(feature = "alloc")]
    pub bars: Option<alloc::boxed::Box<crate::calibration::one_pass::OnePass>>,
    /// Steps that were taken against the error estimate, less those since that were not.
    forced: usize,
    /// The time reached when the number of steps last doubled.
    pub milestone: f64,
}

impl<T: Element> Cursor<T> {
    pub fn new(grid: &Grid, method: &Method<T>, prior: Transitions) -> Self {
        let (clock, scalars) = (Clock::new(grid, method.shape.blocks + 1 - method.shape.order), Scalars::new());
        let switches = Switches::default();
        Self {
            clock,
            scalars,
            prior,
            fresh: None,
            stale: false,
            switches,
            pulses: Pulses::new(grid),
            #[cfg(feature = "alloc")]
            events: Default::default(),
            #[cfg(feature = "alloc")]
            bars: None,
            forced: 0,
            milestone: grid.start,
        }
    }

    pub fn stats(&self) -> Stats {
        Stats { evaluations: self.scalars.evaluations, ..self.clock.stats }
    }
}

/// A solve in progress. `T` is `f64`, or an `f64` with its derivatives.
pub struct Run<'a, T> {
    pub problem: &'a Problem<'a>,
    pub method: &'a Method<T>,
    pub parameters: &'a [T],
    pub cursor: &'a mut Cursor<T>,
    pub memory: &'a mut [T],
}

/// A step that is cut to less than this share of its due size is not measured.
pub const SLIVER: f64 = 1e-3;

impl<T: Element> Run<'_, T> {
    #[inline]
    pub fn filter(&mut self) -> Filter<'_, T> {
        let Problem { rtol, atol, extras, .. } = *self.problem;
        let (prior, state) = (self.cursor.prior.current(), &mut self.cursor.scalars);
        Filter {
            method: self.method,
            parameters: self.parameters,
            rtol,
            atol,
            adaptive: self.problem.grid.fixed_step.is_none(),
            extras,
            prior,
            state,
            memory: self.memory,
        }
    }

    /// Checks the problem and puts the filter at `y0`. Its memory must be zero.
    pub fn start(&mut self, y0: &[T], observer: &mut dyn Observer<T>) -> Result<(), Error> {
        self.problem.validate()?;
        self.method.settings.validate()?;
        let mut filter = self.filter();
        let work = filter.work();
        work.point.copy_from_slice(y0);
        work.scale.fill(T::from(1.0));
        self.restart_from_point()?;
        let t = self.problem.grid.start;
        observer.observe(&mut self.filter(), t, 0);
        Ok(())
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        #[cfg(feature = "alloc")]
        if self.cursor.events.stopped {
            return true;
        }
        self.cursor.clock.t == self.problem.grid.end
    }

    /// Takes one step.
    #[inline]
    pub fn step(&mut self, observer: &mut dyn Observer<T>) -> Result<(), Error> {
        let trial = self.find_step()?;
        self.commit(&trial, observer);
        Ok(())
    }

    /// Tries steps until one is good enough, and leaves the filter ready to commit it.
    #[inline]
    pub fn find_step(&mut self) -> Result<Trial, Error> {
        self.check_budget()?;
        let grid = &self.problem.grid;
        loop {
            if self.cursor.stale {
                self.restart()?;
            }
            let mut trial = self.cursor.clock.propose(grid);
            let mut error = self.attempt(&trial);
            if let Some(cut) = self.cut_at_switch(&trial, error) {
                // Derivatives from before the last switch would see nothing of the phase that ends here.
                if cut.to != trial.to && self.cursor.switches.crossed && self.cursor.fresh.is_none() {
                    self.cursor.stale = true;
                    continue;
                }
                (trial, error) = (cut, self.attempt(&cut));
            }
            if self.cursor.clock.is_cut(&trial, SLIVER) {
                return Ok(trial);
            }
            self.cursor.pulses.note(self.cursor.clock.t, error);
            match self.cursor.clock.judge(grid, &trial, error) {
                Verdict::Accept => match self.find_pulse(&trial) {
                    Some(t) => self.cursor.clock.reject(grid, (t - self.cursor.clock.t).abs()),
                    None => return Ok(trial),
                },
                // Derivatives from before a kink would fail every step size alike.
                Verdict::Retry => {
                    let doubtful = self.cursor.switches.crossed || self.cursor.clock.is_struggling();
                    self.cursor.stale = doubtful && self.cursor.fresh.is_none();
                }
                // Within the resolution of time, a jump in the field can only be stepped over.
                Verdict::Stuck if error.is_finite() && self.cursor.forced < 24 => {
                    self.cursor.forced += 8;
                    return Ok(Trial { jumps: true, ..trial });
                }
                Verdict::Stuck => return Err(self.breakdown(&trial)),
            }
        }
    }

    /// A time inside an accurate trial at which it may have missed a pulse.
    #[inline]
    fn find_pulse(&mut self, trial: &Trial) -> Option<f64> {
        let looks = if self.problem.structure.timed { self.cursor.pulses.looks(&self.problem.grid, trial) } else { 0 };
        if looks == 0 || self.cursor.clock.is_shortest(trial) { None } else { self.filter().find_pulse(trial, looks) }
    }

    /// Tries a step, and returns its squared local error in units of the tolerance.
    #[inline]
    pub fn attempt(&mut self, trial: &Trial) -> f64 {
        self.cursor.prior.prepare(trial.h);
        self.filter().attempt(T::from(trial.inside), T::from(trial.h)).lane(0)
    }

    /// Takes the step last tried.
    #[inline]
    pub fn commit(&mut self, trial: &Trial, observer: &mut dyn Observer<T>) {
        let Cursor { clock, fresh, .. } = *self.cursor;
        let measures = !clock.is_cut(trial, SLIVER);
        // This comes first so that the processor works on it beside the filter.
        self.cursor.clock.advance(&self.problem.grid, trial, self.cursor.scalars.error.lane(0));
        let mut filter = self.filter();
        // At the very start, exact derivatives leave nothing to seed.
        if let Some(fresh) = fresh.filter(|fresh| clock.stats.steps > 0 || !fresh.is_exact(filter.shape())) {
            filter.seed(&fresh, measures);
            observer.observe(&mut filter, clock.t, clock.stats.steps);
            filter.clear_reflections();
        }
        if measures {
            filter.commit()
        } else {
            filter.coast()
        }
        observer.observe(&mut filter, trial.to, clock.stats.steps + 1);
        // While unknown derivatives are being learnt, y is uncertain for another reason.
        if clock.stats.steps < filter.shape().blocks {
            filter.state.spread = T::from(0.0);
        }

        // A short first step measures the high derivatives too poorly for the long one after it.
        let short_start = fresh.is_some() && self.problem.grid.fixed_step.is_some() && clock.is_cut(trial, 0.25);
        self.cursor.stale = trial.jumps || !measures || short_start;
        self.cursor.fresh = None;
        self.cursor.forced = self.cursor.forced.saturating_sub(1);
        self.note_switches();
    }
}
