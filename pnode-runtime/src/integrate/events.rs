//! Steps that watch for events, and end at those that act.

use alloc::{vec, vec::Vec};

use super::firing::{Crossing, Firing, resolution};
use super::switches::STANDOFF;
use super::zeros::Signed;
use super::{Run, Trial};
use crate::error::{Error, require};
use crate::linalg::{Allowance, with_scratch};
use crate::problem::{Compiled, near};

/// A condition at zero takes the side that it has after this share of the step.
const DEPARTURE: f64 = 1e-5;

/// What a run knows of its events.
#[derive(Clone, Debug, Default)]
pub struct EventLog {
    /// The side of zero that each condition is on, or 0 until it has left zero.
    pub(super) sides: Vec<f64>,
    /// How many of each event's known times have passed, or lie before the start.
    passed: Vec<usize>,
    pub firings: Vec<Firing>,
    /// How many of those have been acted on.
    pub(super) settled: usize,
    /// For each reset, the steps before it.
    pub resets: Vec<usize>,
    /// Resets in a row with next to no time between them, and the time and the event of the last.
    pub(super) chatter: (usize, f64, Option<usize>),
    pub stopped: bool,
}

impl EventLog {
    /// The crossing that has stopped the run, if one has.
    pub fn stop(&self, rules: &[crate::problem::Rule]) -> Option<&Crossing> {
        self.firings
            .iter()
            .rev()
            .take_while(|_| self.stopped)
            .find(|firing| rules[firing.event].stops)?
            .crossing
            .as_ref()
    }
}

/// The side of zero that a condition is on, or 0 if round-off could have put it on either.
pub fn side_of(condition: &Compiled, t: f64, y: &[f64]) -> f64 {
    let value = condition.value(t, y);
    if value.abs() > resolution(condition, t, y) { value.signum() } else { 0.0 }
}

impl Run<'_> {
    /// Notes each condition's side at the start, and the events that are due there.
    pub(super) fn start_events(&mut self) -> Result<(), Error> {
        let (problem, grid) = (self.problem, &self.problem.grid);
        let side = |condition| side_of(condition, grid.start, problem.y0);
        self.cursor.events.sides = problem.events.iter().map(|rule| rule.condition().map_or(0.0, side)).collect();
        let earlier = |times: &[f64]| {
            let is_earlier =
                |&&t: &&f64| (grid.start - t) * grid.direction() > 0.0 && near(&[t], grid.start).is_empty();
            times.iter().filter(is_earlier).count()
        };
        self.cursor.events.passed = problem.events.iter().map(|rule| earlier(rule.times())).collect();
        self.fire_timed()?;
        self.settle_if_done()
    }

    /// Records the events whose known times have come. One that misses the end by round-off comes there.
    fn fire_timed(&mut self) -> Result<(), Error> {
        let (t, grid) = (self.cursor.clock.t, &self.problem.grid);
        for (event, rule) in self.problem.events.iter().enumerate() {
            let times = rule.times();
            while let passed = self.cursor.events.passed[event]
                && passed < times.len()
                && let next = times[if grid.direction() > 0.0 { passed } else { times.len() - 1 - passed }]
                && ((t - next) * grid.direction() >= 0.0 || t == grid.end && !near(&[next], t).is_empty())
            {
                self.cursor.events.passed[event] += 1;
                self.record(Firing { event, t, crossing: None })?;
            }
        }
        Ok(())
    }

    fn record(&mut self, firing: Firing) -> Result<(), Error> {
        let (log, problem, t) = (&mut self.cursor.events, self.problem, firing.t);
        let limit = problem.grid.max_steps;
        require!(log.firings.len() < limit, StepLimit, "there were over {limit} events by t = {t:?}; raise max_steps");
        let mut allowance = Allowance::new(problem.max_memory);
        allowance.spend(log.firings.len() * (size_of::<Firing>() + 2 * size_of_val(problem.y0)))?;
        allowance.reserve(&mut log.firings, 1, || 2.0)?;
        log.stopped |= problem.events[firing.event].stops;
        log.firings.push(firing);
        Ok(())
    }

    /// Takes one step of a problem with events or constraints, unless an event stops the run first.
    pub(super) fn step_among_events(&mut self) -> Result<(), Error> {
        let steps = self.cursor.clock.stats.steps;
        while self.cursor.clock.stats.steps == steps && !self.cursor.events.stopped {
            self.settle()?;
            self.review_constraints()?;
            self.step_to_event()?;
        }
        Ok(())
    }

    /// Takes one step, which ends early at an event that acts. If that event is due already, it
    /// is only recorded.
    fn step_to_event(&mut self) -> Result<(), Error> {
        let (events, direction) = (self.problem.events, self.problem.grid.direction());
        let (mut trial, mut error) = self.find_step()?;
        let (clock, mut is_close_up) = (self.cursor.clock, false);
        let crossings = loop {
            let mut crossings = Vec::new();
            (0..events.len()).try_for_each(|event| self.follow(event, &trial, &mut crossings))?;
            crossings.sort_by(|a, b| (a.t * direction).total_cmp(&(b.t * direction)));
            let Some(t) =
                crossings.iter().find(|found| found.counts && events[found.event].acts()).map(|found| found.t)
            else {
                break crossings;
            };
            let whole = clock.trial_to(t);
            if t == trial.to && (trial.is_sliver() || trial.jumps) || t == clock.t {
                crossings.retain(|found| (t - found.t) * direction >= 0.0);
                trial = if t == clock.t { whole } else { trial };
                break crossings;
            }
            // Taking the step moves the crossing, so it ends just short of that. A sliver does the rest.
            let short = clock.trial_to(t - STANDOFF * whole.h);
            let is_last = whole.is_sliver() || short.to == t || short.h == 0.0;
            // A long step's curve is no more accurate near its start than inside. That of a sliver is.
            let close_up = clock.trial_to(t + whole.h);
            let looks_closer =
                is_last && close_up.h.abs() < trial.h.abs() && !core::mem::replace(&mut is_close_up, true);
            trial = if looks_closer {
                close_up
            } else if is_last {
                whole
            } else {
                short
            };
            error = self.attempt(&trial);
            if is_last && !looks_closer && error.is_finite() {
                // The crossings stay where this curve has them, lest they dodge each new end by round-off.
                crossings.retain(|found| (t - found.t) * direction >= 0.0);
                break crossings;
            }
            if !self.problem.grid.accepts(error) {
                self.review(trial, error)?;
                (trial, error) = self.find_step()?;
            }
        };
        let firings: Vec<Firing> =
            crossings.iter().filter(|found| found.counts).map(|found| self.describe(found, &trial)).collect();
        if trial.to != clock.t {
            self.commit(&trial, error)?;
        }
        crossings.iter().for_each(|found| self.cursor.events.sides[found.event] = found.side);
        firings.into_iter().try_for_each(|firing| self.record(firing))?;
        self.fire_timed()
    }

    /// Adds the crossings of one condition within a trial, up to the first that acts.
    fn follow(&mut self, event: usize, trial: &Trial, found: &mut Vec<Found>) -> Result<(), Error> {
        let (problem, now, mut side) = (self.problem, self.cursor.clock.t, self.cursor.events.sides[event]);
        let (rule, d, spacing) =
            (&problem.events[event], problem.states(), self.cursor.lookout.spacing(&problem.grid, trial));
        let Some(condition) = rule.condition() else { return Ok(()) };
        let curve = &mut |t: f64, y: &mut [f64]| self.stepper.curve(t - now, y);
        let mut from = now;
        if side == 0.0 {
            let mut y = vec![0.0; d];
            let mut shares =
                core::iter::successors(Some(DEPARTURE), |share| (*share < 1.0).then(|| (2.0 * share).min(1.0)));
            let departure = shares.find_map(|share| {
                let t = now + share * trial.h;
                curve(t, &mut y);
                Some((t, side_of(condition, t, &y))).filter(|&(_, side)| side != 0.0)
            });
            let Some(departure) = departure else { return Ok(()) };
            (from, side) = departure;
            found.push(Found { event, before: from, t: from, side, counts: false });
        }
        with_scratch(d, |point| {
            with_scratch(d, |bounds| {
                let mut signed = Signed { condition, side, curve, h: trial.h, spacing, point, bounds };
                let mut last = None;
                while let Some((before, t)) = signed.first_zero(from, trial.to).filter(|&(_, t)| Some(t) != last) {
                    let (counts, limit) = (rule.counts(signed.side), problem.grid.max_steps);
                    require!(
                        found.len() < 2 * limit,
                        StepLimit,
                        "there were over {limit} events by t = {t:?}; raise max_steps"
                    );
                    (from, signed.side, last) = (t, -signed.side, Some(t));
                    found.push(Found { event, before, t, side: signed.side, counts });
                    if counts && rule.acts() {
                        break;
                    }
                }
                Ok(())
            })
        })
    }

    fn describe(&mut self, &Found { event, before, t, .. }: &Found, trial: &Trial) -> Firing {
        let (problem, now) = (self.problem, self.cursor.clock.t);
        let curve = &mut |t: f64, y: &mut [f64]| self.stepper.curve(t - now, y);
        let h = if trial.h == 0.0 { trial.due * problem.grid.direction() } else { trial.h };
        let crossing = problem.events[event].condition().map(|g| Crossing::new(problem, g, curve, (before, t), h));
        Firing { event, t, crossing }
    }
}

/// A condition's passage to another `side`, between two neighbouring times.
struct Found {
    event: usize,
    before: f64,
    t: f64,
    side: f64,
    /// Whether it is in the event's direction.
    counts: bool,
}
