//! Steps that watch for events, and end at those that act.

use alloc::{borrow::ToOwned, vec::Vec};

use nalgebra::DMatrix;

use super::balance::Balance;
use super::compiled::Compiled;
use super::crossing::first_zero;
use crate::Error;
use crate::error::require;
use crate::gaussian::run::SLIVER;
use crate::gaussian::{Observer, Run};
use crate::ivp::Problem;
use crate::memory::with_scratch;
use crate::stepping::{Clock, round_off};

/// One event that happened.
#[derive(Clone, Debug)]
pub struct Record {
    pub event: usize,
    pub t: f64,
    /// How fast its condition was changing.
    pub rate: f64,
    /// Whether it changed sign by a jump or a pole, and not through zero.
    pub abrupt: bool,
}

/// What a run knows of its events.
#[derive(Clone, Debug, Default)]
pub struct EventLog {
    /// The side of zero that each condition is on, or 0 until it has left zero.
    pub(super) sides: Vec<f64>,
    /// When each condition last crossed zero, or else the start.
    latest: Vec<f64>,
    pub records: Vec<Record>,
    /// How many of the records have been acted on.
    pub(super) settled: usize,
    /// For each reset, the steps before it and how a deviation passes through it.
    pub resets: Vec<(usize, DMatrix<f64>)>,
    /// Resets in a row with next to no time between them, and the time of the last.
    pub(super) chatter: (usize, f64),
    pub stopped: bool,
    pub levels: super::Levels,
    /// What a DAE's tolerances follow from, and room for them.
    balance: Option<Balance>,
    atol: Vec<f64>,
}

pub fn side_of(value: f64) -> f64 {
    f64::from(value > 0.0) - f64::from(value < 0.0)
}

impl Run<'_, f64> {
    /// A condition along the extrapolated mean.
    fn condition_at(&mut self, condition: &Compiled, t: f64) -> f64 {
        let ahead = t - self.cursor.clock.t;
        with_scratch(self.problem.y0.len(), |y| {
            self.filter().extrapolate(ahead, y);
            condition.value(t, y)
        })
    }

    /// Notes each condition's side at the start, and the events that are due there.
    pub(super) fn arm_events(&mut self) {
        let (events, t) = (&self.problem.extras.events, self.cursor.clock.t);
        let sides = events.iter().map(|rule| rule.condition().map_or(0.0, |g| side_of(g.value(t, self.problem.y0))));
        self.cursor.events.sides = sides.collect();
        self.cursor.events.latest = alloc::vec![t; events.len()];
        self.record_timed();
    }

    fn record_timed(&mut self) {
        let t = self.cursor.clock.t;
        for (event, rule) in self.problem.extras.events.iter().enumerate() {
            if rule.times().binary_search_by(|time| (time + 0.0).total_cmp(&(t + 0.0))).is_ok() {
                self.record(Record { event, t, rate: f64::INFINITY, abrupt: false });
            }
        }
    }

    fn record(&mut self, record: Record) {
        self.cursor.events.stopped |= self.problem.extras.events[record.event].stops;
        self.cursor.events.records.push(record);
    }

    /// Takes one step of a problem with extras, unless an event stops the run first.
    pub fn step_with_extras(&mut self, observer: &mut dyn Observer<f64>) -> Result<(), Error> {
        let steps = self.cursor.clock.stats.steps;
        while self.cursor.clock.stats.steps == steps && !self.cursor.events.stopped {
            self.settle()?;
            let atol = self.review_constraints()?;
            let problem = &Problem { atol: &atol, ..*self.problem };
            Run::new(problem, self.method, self.cursor, self.memory).step_to_event(observer)?;
            self.cursor.events.atol = atol;
        }
        // No further step will carry out a reset at the very end.
        let resets = self.cursor.events.resets.len();
        if self.is_done() && self.cursor.events.settled < self.cursor.events.records.len() {
            self.settle()?;
        }
        if let Some(fresh) = self.cursor.fresh.filter(|_| self.cursor.events.resets.len() > resets) {
            let (Clock { t, stats, .. }, mut filter) = (self.cursor.clock, self.filter());
            filter.seed(&fresh, false);
            observer.observe(&mut filter, t, stats.steps);
        }
        Ok(())
    }

    /// Checks the conserved quantities, and returns the absolute tolerances for the next step.
    fn review_constraints(&mut self) -> Result<Vec<f64>, Error> {
        let (problem, steps) = (self.problem, self.cursor.clock.stats.steps);
        let mut atol = core::mem::take(&mut self.cursor.events.atol);
        problem.atol.clone_into(&mut atol);
        if problem.extras.mass.is_none() && problem.extras.conserved.is_empty() {
            return Ok(atol);
        }
        with_scratch(atol.len(), |y| {
            self.filter().extrapolate(0.0, y);
            // These change slowly, and cost more than a step.
            if steps < 4 || steps % 16 == 0 || self.cursor.fresh.is_some() {
                self.check_conserved(y)?;
                self.cursor.events.balance =
                    Balance::new(problem, self.method.equations.linearise, self.time_ahead(), y);
            }
            self.cursor.events.balance.iter().for_each(|balance| balance.write(problem, y, &mut atol));
            Ok(atol)
        })
    }

    /// Takes one step, which ends early at an event that acts. If that event is due already, it
    /// is only recorded.
    fn step_to_event(&mut self, observer: &mut dyn Observer<f64>) -> Result<(), Error> {
        let events = &self.problem.extras.events;
        let (mut trial, clock) = (self.find_step()?, self.cursor.clock);
        let (horizon, direction, mut end) = (trial.to, self.problem.grid.direction(), trial.to);
        for event in (0..events.len()).filter(|&event| events[event].acts()) {
            end = self.crossings(event, horizon, None).filter(|t| (end - t) * direction > 0.0).unwrap_or(end);
        }
        if end != trial.to {
            // The update moves the crossing, so the step stops just short of it. A sliver, which
            // has no update, does the rest.
            let short = if clock.is_cut(&clock.trial_to(end), SLIVER) { 0.0 } else { 0.1 * SLIVER * (end - clock.t) };
            trial = clock.trial_to(end - short);
        }
        let (recorded, limit) = (self.cursor.events.records.len(), self.problem.grid.max_steps);
        (0..events.len()).for_each(|event| _ = self.crossings(event, horizon, Some(trial.to)));
        self.cursor.events.records[recorded..].sort_by(|a, b| (a.t * direction).total_cmp(&(b.t * direction)));
        require!(
            self.cursor.events.records.len() <= limit,
            StepLimit,
            "there were over {limit} events by t = {end:?}; raise max_steps"
        );
        if trial.to != clock.t {
            if trial.h != self.cursor.scalars.next_h {
                self.attempt(&trial);
            }
            self.commit(&trial, observer);
            self.record_timed();
        }
        Ok(())
    }

    /// Follows one condition towards `end`. Returns the first crossing that counts, or else records
    /// all that do `until` a time. Given the same `end`, both ways find the same crossings.
    fn crossings(&mut self, event: usize, end: f64, until: Option<f64>) -> Option<f64> {
        let (record, direction) = (until.is_some(), self.problem.grid.direction());
        let is_due = |t: f64| until.is_none_or(|until| (until - t) * direction >= 0.0);
        let rule = &self.problem.extras.events[event];
        let (condition, mut from, mut side) = (rule.condition()?, self.cursor.clock.t, self.cursor.events.sides[event]);
        let reach = 1e-5 * self.cursor.scalars.next_h;
        if side == 0.0 {
            let sides = [reach, end - from].map(|ahead| side_of(self.condition_at(condition, from + ahead)));
            side = sides.into_iter().find(|&side| side != 0.0)?;
        }
        let (mut last, latest) = (None, self.cursor.events.latest[event]);
        while let Some(t) = first_zero(
            &mut |t| side * self.condition_at(condition, t),
            from,
            end,
            (from - last.unwrap_or(latest)).abs(),
        )
        .filter(|&t| Some(t) != last && is_due(t))
        {
            if rule.counts(side) && !record {
                return Some(t);
            } else if rule.counts(side) {
                let reach = reach.abs().max(16.0 * round_off(t));
                let rise = self.condition_at(condition, t + reach) - self.condition_at(condition, t - reach);
                let abrupt = 4.0 * self.condition_at(condition, t).abs() > rise.abs();
                self.record(Record { event, t, rate: rise / ((t + reach) - (t - reach)), abrupt });
            }
            (from, side, last) = (t, -side, Some(t));
            if rule.acts() && rule.counts(-side) || self.cursor.events.records.len() > self.problem.grid.max_steps {
                break;
            }
        }
        if record {
            self.cursor.events.sides[event] = side;
            self.cursor.events.latest[event] = last.unwrap_or(latest);
        }
        None
    }
}
