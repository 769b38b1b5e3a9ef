//! The time loop of a Gaussian solver: the clock proposes steps, and the filter takes them.

use super::filter::Scalars;
use super::restart::Fresh;
use super::switches::Switches;
use super::{Filter, Method};
use crate::Error;
use crate::error::error;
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
    #[cfg(feature = "alloc")]
    pub events: crate::extras::EventLog,
    /// The bars of `one_pass_bars`.
    #[cfg(feature = "alloc")]
    pub bars: Option<alloc::boxed::Box<crate::calibration::one_pass::OnePass>>,
    /// Steps that were taken against the error estimate, less those since that were not.
    forced: usize,
    /// The time reached when the number of steps last doubled.
    milestone: f64,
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

/// The share of its natural size that a first step has. Until the covariance has built up, the
/// filter's real error is much closer to its estimate than later.
const CAUTION: f64 = 1.0 / 3.0;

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
                (trial, error) = (cut, self.attempt(&cut));
            }
            if self.cursor.clock.is_cut(&trial, SLIVER) {
                return Ok(trial);
            }
            match self.cursor.clock.judge(grid, &trial, error) {
                Verdict::Accept => return Ok(trial),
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
        self.cursor.clock.advance(&self.problem.grid, trial, self.cursor.scalars.error.lane(0));
        self.note_switches();
    }

    /// Takes the derivatives afresh at the current mean.
    pub fn restart(&mut self) -> Result<(), Error> {
        let (d, h) = (self.method.shape.components, self.cursor.scalars.h);
        let mut filter = self.filter();
        let work = filter.work();
        for (i, y) in work.point.iter_mut().enumerate() {
            *y = if i < d { work.mean[i] } else { work.mean[i] / h };
        }
        self.restart_from_point()
    }

    /// The time at which to take the field for what lies ahead: now, or just after a jump.
    pub fn time_ahead(&self) -> f64 {
        let (grid, clock) = (&self.problem.grid, &self.cursor.clock);
        if grid.jumps_at(clock.t) { Grid::beside(clock.t, clock.propose(grid).to) } else { clock.t }
    }

    /// Restarts at the state in `work.point`, and chooses an adaptive run's next step size.
    pub fn restart_from_point(&mut self) -> Result<(), Error> {
        let (grid, method, parameters) = (&self.problem.grid, self.method, self.parameters);
        let (now, span) = (self.cursor.clock.t, grid.length());
        let t = self.time_ahead();
        let mut filter = self.filter();
        let work = filter.work();
        (method.equations.linearise)(parameters, T::from(t), work.point, work.field, work.jacobian);
        let (rtol, atol) = (self.problem.rtol, self.problem.atol);
        let mut filter = self.filter();
        let work = filter.work();
        if let Some(i) = work.field.iter().position(|f| !f.lane(0).is_finite()) {
            let (name, value) = (method.equations.structure.states[i], work.field[i].lane(0));
            let words = "check that the state and the parameters lie in the model's domain";
            let kind = if now == grid.start { crate::ErrorKind::InvalidInput } else { crate::ErrorKind::Breakdown };
            return Err(Error::new(
                kind,
                format_args!("the derivative of `{name}` is {value} at t = {now:?}; {words}"),
            ));
        }
        // The series is taken over the time in which the state moves by its own size, so that its
        // terms neither overflow nor vanish.
        let times = work
            .point
            .iter()
            .zip(&*work.field)
            .zip(atol)
            .map(|((y, f), atol)| (y.lane(0).abs() + atol / rtol.max(1e-9)) / f.lane(0).abs());
        let unit = grid.spacing().unwrap_or(times.filter(|&time| time > 0.0).fold(span, f64::min));
        let (exact, earlier) =
            (method.settings.exact_derivatives.min(self.cursor.prior.derivatives()), self.cursor.fresh);
        let mut filter = self.filter();
        let mut fresh = filter.restart(t, grid.direction() * if unit > 0.0 { unit } else { 1.0 }, exact);
        fresh.factor_h = earlier.map_or(fresh.factor_h, |earlier| earlier.factor_h);
        // A field at rest gives no hint, so the run starts with a look at a small part of the span.
        let natural =
            filter.natural_step(&fresh).map(|h| h * CAUTION).filter(|&h| h < 100.0 * span).unwrap_or(span / 100.0);
        let retrying = self.cursor.clock.retries > 0;
        self.cursor.clock.suggest(grid, if retrying { natural.min(self.cursor.clock.step) } else { natural });
        (self.cursor.fresh, self.cursor.stale) = (Some(fresh), false);
        self.reset_switches(t);
        Ok(())
    }

    /// Stops at the step limit, or as soon as an explicit solver is clearly crawling towards it.
    #[inline]
    fn check_budget(&mut self) -> Result<(), Error> {
        let (Clock { t, stats: Stats { steps, .. }, .. }, grid) = (self.cursor.clock, &self.problem.grid);
        let mut hopeless = false;
        if steps.is_power_of_two() {
            let pace = (t - core::mem::replace(&mut self.cursor.milestone, t)).abs() / (steps / 2) as f64;
            hopeless =
                !self.method.implicit && steps >= 1 << 15 && (grid.end - t).abs() > 10.0 * pace * grid.max_steps as f64;
        }
        if steps < grid.max_steps && !hopeless {
            return Ok(());
        }
        let verb = if steps < grid.max_steps { "is out of reach" } else { "was reached" };
        let advice = match (self.method.implicit, self.method.shape.correlates()) {
            (true, true) => "raise max_steps, loosen the tolerances, or check for a field that switches without end",
            _ => "if the problem is stiff use Ekf, which suits stiff problems; or else raise max_steps",
        };
        Err(error!(
            StepLimit,
            "the step limit of {} {verb}: {steps} steps got to t = {t:?} of {:?}; {advice}", grid.max_steps, grid.end
        ))
    }

    /// Says why no step can be taken.
    #[cold]
    fn breakdown(&mut self, trial: &Trial) -> Error {
        let (problem, t, shape) = (self.problem, self.cursor.clock.t, self.method.shape);
        let mut filter = self.filter();
        let work = filter.work();
        let growth =
            |i: usize| work.mean[i].lane(0).abs() / (problem.y0[i].abs() + problem.atol[i] / problem.rtol.max(1e-9));
        let grown = (0..shape.components).filter(|&i| growth(i) > 1e5).max_by(|&i, &j| growth(i).total_cmp(&growth(j)));
        let misfit = |i: &usize| work.residual[*i].lane(0).abs();
        let worst = (0..shape.components).max_by(|i, j| misfit(i).total_cmp(&misfit(j))).unwrap_or(0);
        let i = grown.unwrap_or(worst);
        let (name, y) = (problem.structure.states[i], work.mean[i].lane(0));
        let advice = match problem.grid.fixed_step {
            Some(_) => "; a shorter fixed_step, or adaptive steps, may get further",
            None => "",
        };
        if grown.is_some() {
            error!(
                Breakdown,
                "the solution blows up near t = {t:?}, where `{name}` has reached {y:.3e}; end the span before that{advice}"
            )
        } else if !misfit(&worst).is_finite() {
            error!(
                Breakdown,
                "the derivative of `{name}` is not finite just after t = {t:?}, where `{name}` is {y:?}; \
                 check that the solution stays in the model's domain{advice}"
            )
        } else {
            error!(
                Breakdown,
                "no step from t = {t:?} is accurate for `{name}`, not even one of {:.1e}; the field may be singular \
                 there, or the solution blows up; declare jumps with jumps_at, or loosen the tolerances{advice}",
                trial.h.abs()
            )
        }
    }
}
