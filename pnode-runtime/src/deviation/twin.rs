//! A far more accurate solution of the same problem. The distance to it is the real error.

use core::cmp::Ordering;

use crate::error::{Error, error};
use crate::integrate::Run;
use crate::linalg::{Element, Scalar, with_scratch};
use crate::problem::{Grid, Problem};
use crate::steppers::collocation::{ROUGH, Workshop, weights};

/// The twin's tolerances at first, as a share of the problem's. A filter's first steps are far better than its later ones.
const FIRST_LENIENCY: f64 = 1e-3;

/// From then on they are this share of the error that it has found, and change by at most a factor in a step.
/// Its corrected curve is about ten times better than its tolerance.
const SHARE_OF_ERROR: f64 = 0.7;
const MOST_CHANGE: f64 = 8.0;

/// A run for the end alone is repeated this often while its doubt is above this share of the error.
const MOST_REPEATS: usize = 3;
const MOST_DOUBT: f64 = 0.5;

/// The doubt falls with the tolerances. A repeat aims it at this share of the error, and tightens by at most this factor.
const AIM: f64 = 0.05;
const TIGHTENING: f64 = 1e-3;

/// Two resets within this share of the twin's step are the same one.
const SAME_RESET: f64 = 0.01;

/// The twin may take this many steps, however few the solution that it follows is allowed.
const LEAST_STEP_LIMIT: usize = 10_000;

/// From this many steps on, a run is crawling if its last half of them covered under this share of what is left.
const FIRST_INSPECTION: usize = 128;
const CRAWLING: f64 = 1e-2;

/// A run that is far off has run away if it has also taken this many times the twin's steps. A sound one takes up to 20.
const WASTE: usize = 30;

/// What a twin knows of the solution that it follows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pursuit {
    /// The sums of the squared errors and doubts since its last step, in tolerances, and their number.
    errors: f64,
    doubts: f64,
    terms: usize,
    has_failed: bool,
    /// The time at which an error first rivalled its component's range.
    pub rough_after: Option<f64>,
}

/// A twin at work, in memory that it borrows.
pub struct Twin<'a> {
    pub workshop: &'a mut dyn Workshop,
    pub pursuit: &'a mut Pursuit,
}

impl Twin<'_> {
    /// Does something to its run. A twin that fails stays where it is.
    pub fn drive(&mut self, problem: &Problem, action: impl FnOnce(&mut Run) -> Result<(), Error>) {
        let grid = Grid { fixed_step: None, max_steps: problem.grid.max_steps.max(LEAST_STEP_LIMIT), ..problem.grid };
        let (mut stepper, cursor) = self.workshop.open();
        let run = &mut Run { problem: &Problem { grid, ..*problem }, cursor, stepper: &mut stepper };
        self.pursuit.has_failed = self.pursuit.has_failed || action(run).is_err();
    }

    /// Puts it at the start.
    pub fn start(&mut self, problem: &Problem) -> Result<(), Error> {
        self.start_with(problem, FIRST_LENIENCY)
    }

    fn start_with(&mut self, problem: &Problem, leniency: f64) -> Result<(), Error> {
        self.workshop.rewind(&Grid { fixed_step: None, ..problem.grid }, leniency)?;
        *self.pursuit = Pursuit::default();
        self.drive(problem, |run| run.start());
        Ok(())
    }

    pub fn evaluations(&mut self) -> usize {
        let (stepper, cursor) = self.workshop.open();
        cursor.stats(stepper.state.evaluations).evaluations
    }

    /// Writes the size of the error in a state `y` at time `t`, after so many `resets`. Times must come in order.
    pub fn measure(&mut self, problem: &Problem, (t, resets): (f64, usize), y: &[f64], sizes: &mut [f64]) {
        self.catch_up(problem, (t, resets), usize::MAX);
        self.compare(problem, t, y, sizes);
    }

    /// Goes on until it is beside the solution, and says whether it got there in under `most_steps` from the start.
    #[inline]
    fn catch_up(&mut self, problem: &Problem, (t, resets): (f64, usize), most_steps: usize) -> bool {
        while !self.pursuit.has_failed && self.workshop.cursor().clock.stats.steps < most_steps {
            if !self.lags(problem, t, resets) {
                return true;
            }
            self.adapt();
            self.drive(problem, |run| if run.is_done() { run.settle_if_done() } else { run.step_unsettled() });
        }
        false
    }

    /// The same for the last state of a solve, from a run of its own. That takes far fewer steps,
    /// since collocation is far more accurate at their ends than inside them.
    pub fn measure_end(
        &mut self,
        problem: &Problem,
        end: (f64, usize),
        y: &[f64],
        sizes: &mut [f64],
    ) -> Result<(), Error> {
        let mut leniency = 1.0;
        for _ in 0..=MOST_REPEATS {
            self.start_with(problem, leniency)?;
            self.measure(problem, end, y, sizes);
            let Pursuit { errors, doubts, has_failed, .. } = *self.pursuit;
            let is_sharp = doubts <= MOST_DOUBT * MOST_DOUBT * errors;
            if is_sharp || has_failed || 0.0 < problem.rtol && leniency * problem.rtol < Problem::LEAST_RTOL {
                break;
            }
            leniency *= TIGHTENING.at_least(AIM * Scalar::sqrt(errors / doubts));
        }
        Ok(())
    }

    /// Stops a `run` that crawls along a wrong solution, as a filter can where the field bends within its tolerance.
    #[inline]
    pub fn supervise(&mut self, run: &mut Run) -> Result<(), Error> {
        let steps = run.cursor.clock.stats.steps;
        if steps < FIRST_INSPECTION || !steps.is_power_of_two() { Ok(()) } else { self.inspect(run) }
    }

    fn inspect(&mut self, run: &mut Run) -> Result<(), Error> {
        let (problem, clock, d) = (run.problem, run.cursor.clock, run.problem.states());
        if run.cursor.pace.covered(clock.t) > CRAWLING * (problem.grid.end - clock.t).abs()
            || !run.stepper.suits_stiffness()
            || problem.grid.fixed_step.is_some()
            || !self.catch_up(problem, (clock.t, run.cursor.resets()), clock.stats.steps.div_ceil(WASTE))
        {
            return Ok(());
        }
        let lost = with_scratch(2 * d, |room: &mut [f64]| {
            let (y, sizes) = room.split_at_mut(d);
            run.stepper.curve(0.0, y);
            self.compare(problem, clock.t, y, sizes);
            let mut twin = self.workshop.open().0;
            let is_sound = twin.state.rough_after.is_none();
            (0..d).find(|&i| is_sound && sizes[i] > ROUGH * twin.width(problem, i))
        });
        let Some(name) = lost.map(|i| problem.structure.states[i]) else { return Ok(()) };
        let t = clock.t;
        Err(error!(Breakdown, "by t = {t:?} the filter has run away from the solution in `{name}`; tighten the tolerances, or use Collocation").into_runaway())
    }

    /// Whether it must go on to get beside a solution. The two may meet a reset at slightly different times.
    #[inline]
    fn lags(&mut self, problem: &Problem, t: f64, resets: usize) -> bool {
        let cursor = self.workshop.cursor();
        let (lead, near) = ((cursor.clock.t - t) * problem.grid.direction(), SAME_RESET * cursor.clock.step);
        let (is_due, is_done) = (cursor.is_due(problem), cursor.is_done(&problem.grid));
        match cursor.resets().cmp(&resets) {
            Ordering::Less => lead < near && (is_due || !is_done),
            Ordering::Equal if is_due => lead < -near && !is_done,
            _ => lead < 0.0 && !is_done,
        }
    }

    /// Sets its tolerances by the errors found since its last step.
    fn adapt(&mut self) {
        let Pursuit { errors, terms, .. } = *self.pursuit;
        if terms > 0 {
            let (wanted, state) = (SHARE_OF_ERROR * Scalar::sqrt(errors / terms as f64), self.workshop.open().0.state);
            state.leniency = wanted
                .at_least(state.leniency / MOST_CHANGE)
                .at_most(state.leniency * MOST_CHANGE)
                .clamp(f64::EPSILON, 1.0);
            *self.pursuit = Pursuit { errors: 0.0, doubts: 0.0, terms: 0, ..*self.pursuit };
        }
    }

    fn compare(&mut self, problem: &Problem, t: f64, y: &[f64], sizes: &mut [f64]) {
        let (mut twin, pursuit) = (self.workshop.open().0, &mut *self.pursuit);
        let (end, h) = twin.state.span;
        let tau = if twin.state.fresh { 1.0 } else { (1.0 + (t - end) / h).clamp(0.0, 1.0) };
        let (weights, beyond) =
            (weights(tau, 0), if 0.0 < tau && tau < 1.0 { 0.0 } else { t - (end - (1.0 - tau) * h) });
        sizes.fill(0.0);
        if beyond != 0.0 && !pursuit.has_failed {
            with_scratch(y.len(), |point: &mut [f64]| {
                point.iter_mut().zip(&*twin.strands).for_each(|(y, strand)| *y = strand.mean(&weights, 0));
                problem.slope(t - beyond, beyond, point, sizes);
            });
        }
        for (i, ((size, &y), (strand, width))) in
            sizes.iter_mut().zip(y).zip(twin.strands_and_widths(problem)).enumerate()
        {
            let reading = strand.read(&weights, tau, 0);
            let best = reading.mean - reading.error + *size * beyond;
            let (error, weight) = ((y - best).abs(), 1.0 / problem.tolerance(i, y).at_least(f64::MIN_POSITIVE));
            *size = error + reading.doubt;
            if pursuit.has_failed && beyond != 0.0 || !size.is_finite() {
                *size = width.max(y.abs());
            } else if reading.std() > ROUGH * width {
                *size = error.max(reading.std());
            }
            if *size > ROUGH * width {
                pursuit.rough_after.get_or_insert(t);
            }
            pursuit.errors += (error * weight) * (error * weight);
            pursuit.doubts += (reading.doubt * weight) * (reading.doubt * weight);
        }
        pursuit.terms += y.len();
    }
}
