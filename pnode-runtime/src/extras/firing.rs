//! Steps that watch for events, end at them and carry them out.

use alloc::{vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::compiled::Compiled;
use super::crossing::first_zero;
use crate::Error;
use crate::error::require;
use crate::gaussian::layout::Factor;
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
}

/// What a run knows of its events.
#[derive(Clone, Debug, Default)]
pub struct EventLog {
    /// The side of zero that each condition is on, or 0 until it has left zero.
    sides: Vec<f64>,
    pub records: Vec<Record>,
    /// How many of the records have been acted on.
    settled: usize,
    /// For each reset, the steps before it and how a deviation passes through it.
    pub resets: Vec<(usize, DMatrix<f64>)>,
    /// Resets in a row with next to no time between them, and the time of the last.
    chatter: (usize, f64),
    pub stopped: bool,
    pub levels: super::Levels,
    /// The absolute tolerances that a DAE can meet, for now.
    atol: Vec<f64>,
}

fn side_of(value: f64) -> f64 {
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
        self.record_timed();
    }

    fn record_timed(&mut self) {
        let t = self.cursor.clock.t;
        for (event, rule) in self.problem.extras.events.iter().enumerate() {
            if rule.times().binary_search_by(|time| (time + 0.0).total_cmp(&(t + 0.0))).is_ok() {
                self.record(event, t, f64::INFINITY);
            }
        }
    }

    fn record(&mut self, event: usize, t: f64, rate: f64) {
        self.cursor.events.records.push(Record { event, t, rate });
        self.cursor.events.stopped |= self.problem.extras.events[event].stops;
    }

    /// Takes one step of a problem with extras.
    pub fn step_with_extras(&mut self, observer: &mut dyn Observer<f64>) -> Result<(), Error> {
        let (Clock { t, stats, .. }, extras) = (self.cursor.clock, self.problem.extras);
        // These change slowly, and cost more than a step.
        if (stats.steps < 4 || stats.steps % 32 == 0) && (extras.mass.is_some() || !extras.conserved.is_empty()) {
            let y = self.state();
            self.check_conserved(y.as_slice())?;
            self.cursor.events.atol = self.problem.attainable_atol(self.method.equations.linearise, t, y.as_slice());
        }
        let atol = core::mem::take(&mut self.cursor.events.atol);
        let problem = &Problem { atol: if atol.is_empty() { self.problem.atol } else { &atol }, ..*self.problem };
        let outcome = Run::new(problem, self.method, self.cursor, self.memory).step_to_event(observer);
        self.cursor.events.atol = atol;
        outcome
    }

    /// Takes one step, which ends early at an event that acts. If that event is due already, only
    /// a later call moves on.
    fn step_to_event(&mut self, observer: &mut dyn Observer<f64>) -> Result<(), Error> {
        let (steps, events) = (self.cursor.clock.stats.steps, &self.problem.extras.events);
        while self.cursor.clock.stats.steps == steps && !self.cursor.events.stopped {
            self.settle()?;
            let (mut trial, clock) = (self.find_step()?, self.cursor.clock);
            let mut end = trial.to;
            for event in (0..events.len()).filter(|&event| events[event].acts()) {
                end = self.crossings(event, end, false).unwrap_or(end);
            }
            if end != trial.to {
                // The update moves the crossing, so the step stops just short of it. A sliver,
                // which has no update, does the rest.
                let short =
                    if clock.is_cut(&clock.trial_to(end), SLIVER) { 0.0 } else { 0.1 * SLIVER * (end - clock.t) };
                trial = clock.trial_to(end - short);
            }
            let recorded = self.cursor.events.records.len();
            (0..events.len()).for_each(|event| _ = self.crossings(event, trial.to, true));
            let (direction, limit) = (self.problem.grid.direction(), self.problem.grid.max_steps);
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

    /// Follows one condition up to `end`. Returns the first crossing that counts, or if told to
    /// `record`, records all that do.
    fn crossings(&mut self, event: usize, end: f64, record: bool) -> Option<f64> {
        let rule = &self.problem.extras.events[event];
        let (condition, mut from, mut side) = (rule.condition()?, self.cursor.clock.t, self.cursor.events.sides[event]);
        let reach = 1e-5 * self.cursor.scalars.next_h;
        if side == 0.0 {
            let sides = [reach, end - from].map(|ahead| side_of(self.condition_at(condition, from + ahead)));
            side = sides.into_iter().find(|&side| side != 0.0)?;
        }
        let mut last = None;
        while let Some(t) =
            first_zero(&mut |t| side * self.condition_at(condition, t), from, end).filter(|&t| Some(t) != last)
        {
            if rule.counts(side) && !record {
                return Some(t);
            } else if rule.counts(side) {
                let reach = reach.abs().max(16.0 * round_off(t));
                let rise = self.condition_at(condition, t + reach) - self.condition_at(condition, t - reach);
                self.record(event, t, rise / ((t + reach) - (t - reach)));
            }
            (from, side, last) = (t, -side, Some(t));
            if rule.acts() && rule.counts(-side) || self.cursor.events.records.len() > self.problem.grid.max_steps {
                break;
            }
        }
        if record {
            self.cursor.events.sides[event] = side;
        }
        None
    }

    /// Carries out the resets that are due, and keeps algebraic equations true across a jump.
    fn settle(&mut self) -> Result<(), Error> {
        while let Some(record) = self.cursor.events.records.get(self.cursor.events.settled).cloned() {
            self.cursor.events.settled += 1;
            if let Some(reset) = &self.problem.extras.events[record.event].reset {
                self.reset(&record, reset)?;
            }
        }
        if self.cursor.stale && self.problem.extras.mass.is_some() {
            let y = self.state();
            self.resume_at(y)?;
        }
        Ok(())
    }

    fn state(&mut self) -> DVector<f64> {
        let mut y = DVector::zeros(self.problem.y0.len());
        self.filter().extrapolate(0.0, y.as_mut_slice());
        y
    }

    fn resume_at(&mut self, mut y: DVector<f64>) -> Result<(), Error> {
        self.problem.make_consistent(self.method.equations.linearise, self.time_ahead(), y.as_mut_slice())?;
        self.filter().work().point.copy_from_slice(y.as_slice());
        self.restart_from_point()?;
        self.cursor.fresh.iter_mut().for_each(|fresh| fresh.moved = true);
        Ok(())
    }

    /// Applies a reset R to the mean, and its saltation matrix to the uncertainty:
    /// S = ∂R/∂y + (f⁺ − dR/dt)·∇gᵀ/(dg/dt), whose second term is the doubt about the time.
    fn reset(&mut self, record: &Record, reset: &Compiled) -> Result<(), Error> {
        let (events, t, before) = (&self.problem.extras.events, self.cursor.clock.t, self.state());
        self.check_chatter(record.event)?;
        let (mut after, mut saltation) = reset.dense(t, before.as_slice());
        require!(
            after.iter().all(|y| y.is_finite()),
            Breakdown,
            "the reset of event {} is not finite at t = {t:?}",
            record.event
        );
        let mut own_side = None;
        if let Some(condition) = events[record.event].condition() {
            let (miss, gradient) = condition.dense(t, before.as_slice());
            let (linearise, step) =
                (self.method.equations.linearise, self.cursor.clock.step * self.problem.grid.direction());
            let slope = |side: f64, y: &DVector<f64>| self.problem.slope(linearise, t, side * step, y.as_slice());
            let (slope_before, slope_after) = (slope(-1.0, &before), slope(1.0, &after));
            let later = t + (1e-7 * self.cursor.clock.step).max(round_off(t));
            let drift = (reset.dense(later, before.as_slice()).0 - &after) / (later - t);
            let kick = (&slope_after - &saltation * &slope_before - drift) / record.rate;
            if kick.iter().all(|x| x.is_finite()) {
                saltation += &kick * &gradient;
                after += kick * miss[0];
            }
            // A reset that stays on the surface leaves it to the side that it is heading for.
            let heading = (record.rate + (gradient * (slope_after - slope_before))[0]) * self.problem.grid.direction();
            let blur = 4.0 * miss[0].abs() + (record.rate.abs() + heading.abs()) * round_off(t);
            if condition.value(t, after.as_slice()).abs() <= blur * (1.0 + (heading / record.rate).abs()) {
                let crossed_to = self.cursor.events.sides[record.event];
                own_side = Some(if heading * crossed_to > 1e-6 * record.rate.abs() { crossed_to } else { -crossed_to });
            }
        }
        for (event, rule) in events.iter().enumerate() {
            let Some(condition) = rule.condition() else { continue };
            let (old, new) = (condition.value(t, before.as_slice()), condition.value(t, after.as_slice()));
            let side = &mut self.cursor.events.sides[event];
            *side = own_side.filter(|_| event == record.event).unwrap_or(if new == old { *side } else { side_of(new) });
        }
        self.transform_factor(&saltation);
        self.cursor.events.resets.push((self.cursor.clock.stats.steps, saltation));
        self.fix_conserved(after.as_slice())?;
        self.resume_at(after)
    }

    /// Multiplies the factor's rows for the state. The restart that follows reads no others.
    fn transform_factor(&mut self, saltation: &DMatrix<f64>) {
        let (shape, h) = (self.method.shape, self.cursor.fresh.map_or(self.cursor.scalars.h, |fresh| fresh.factor_h));
        let mut filter = self.filter();
        let (work, d) = (filter.work(), shape.components);
        let unit = |i: usize| if i < d { work.scale[i] } else { work.scale[i - d] / h };
        let scaled = saltation.map_with_location(|i, j, x| x * unit(j) / unit(i));
        let mut rows = vec![0.0; shape.states()];
        for column in Factor::at(shape, work.factors, 0).u.columns_from_mut(0) {
            rows.iter_mut()
                .enumerate()
                .for_each(|(i, row)| *row = scaled.row(i).iter().zip(&*column).map(|(s, u)| s * u).sum());
            column[..rows.len()].copy_from_slice(&rows);
        }
    }

    fn check_chatter(&mut self, event: usize) -> Result<(), Error> {
        let (t, (count, last)) = (self.cursor.clock.t, self.cursor.events.chatter);
        let crowded = (t - last).abs() <= 1e-9 * (t - self.problem.grid.start).abs() + 4.0 * round_off(t);
        self.cursor.events.chatter = (if crowded { count + 1 } else { 0 }, t);
        require!(
            count < 8 + self.problem.extras.events.len(),
            Breakdown,
            "event {event} chatters: its resets pile up without end at t = {t:?}, as when a ball comes to rest; \
             end the span before that, or add an event that stops the solve"
        );
        Ok(())
    }
}
