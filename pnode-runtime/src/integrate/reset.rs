//! Carrying out a reset, and finding which side each condition is on after it.

use alloc::{vec, vec::Vec};

use super::Run;
use super::events::side_of;
use super::firing::{Crossing, Firing, resolution};
use super::jump::{Cause, Jump};
use crate::error::{Error, require};
use crate::problem::{Compiled, round_off};

/// A function's change in time is taken over this share of the step: about √ε.
const DIFFERENCE: f64 = 1e-7;

/// A state that leaves a surface at less than this share of the rate that it came with is at rest on it.
const AT_REST: f64 = 1e-6;

/// Resets within this share of the time so far have piled up. So many in a row, for each event, never end.
const CROWDED: f64 = 1e-9;
const MOST_CROWDED: usize = 8;

/// A reset that follows itself within this many roundings of time has begun hops too short to follow.
const UNRESOLVED: f64 = 64.0;

/// The state and its slope on one side of a reset.
struct Motion {
    y: Vec<f64>,
    slope: Vec<f64>,
}

impl Run<'_> {
    /// Carries out the resets that are due.
    pub(super) fn settle(&mut self) -> Result<(), Error> {
        while let Some(firing) = self.cursor.events.firings.get(self.cursor.events.settled) {
            self.cursor.events.settled += 1;
            if let Some(reset) = &self.problem.events[firing.event].reset {
                self.reset(&firing.clone(), reset)?;
            }
        }
        Ok(())
    }

    fn reset(&mut self, firing: &Firing, reset: &Compiled) -> Result<(), Error> {
        let (problem, t, outset, d) = (self.problem, self.cursor.clock.t, self.outset(), self.problem.states());
        let (event, step) = (firing.event, self.cursor.clock.step * problem.grid.direction());
        let [mut before, mut after] = [(); 2].map(|()| Motion { y: vec![0.0; d], slope: vec![0.0; d] });
        self.stepper.curve(0.0, &mut before.y);
        reset.evaluate(t, &before.y, &mut after.y);
        require!(
            after.y.iter().all(|y| y.is_finite()),
            Breakdown,
            "the reset of event {event} is not finite at t = {t:?}"
        );
        let mut kick = vec![0.0; d];
        if firing.crossing.is_some() {
            self.check_chatter(event)?;
            // The reset follows the state, and may follow time.
            let mut later = vec![0.0; d];
            reset.evaluate(self.later(), &before.y, &mut later);
            (0..d).for_each(|i| kick[i] = (later[i] - after.y[i]) / (self.later() - t));
        }
        problem.make_consistent(outset, &mut after.y)?;
        problem.slope(t, -step, &before.y, &mut before.slope);
        problem.slope(outset, step, &after.y, &mut after.slope);
        if let (Some(crossing), Some(condition)) = (&firing.crossing, problem.events[event].condition()) {
            let followed = reset.change(t, &before.y, &[], &before.slope);
            (0..d).for_each(|i| kick[i] += followed[i] - after.slope[i]);
            // Time's round-off has put the state a little past the surface, which is a deviation like any other.
            let delay = if crossing.abrupt { 0.0 } else { -condition.value(t, &before.y) / crossing.rate };
            if !kick.iter().all(|kick| (kick * delay).is_finite()) {
                kick.fill(0.0);
            } else if delay.abs() < step.abs() {
                after.y.iter_mut().zip(&kick).for_each(|(y, kick)| *y += kick * delay);
                problem.make_consistent(outset, &mut after.y)?;
            }
        }
        self.note_sides(firing, &before, &after);
        let jump = Jump { t, y: &before.y, after: &after.y, kick: &kick, cause: Cause::Reset(firing) };
        self.stepper.carry(self.cursor.context(problem), &jump)?;
        self.cursor.events.resets.push(self.cursor.clock.stats.steps);
        self.cursor.held.invariants.fix(problem, t, &after.y)?;
        self.restart_at(&after.y, true)
    }

    /// Takes note that the caller has moved the state to `y`.
    pub(super) fn note_shift(&mut self, y: &mut [f64]) -> Result<(), Error> {
        let (problem, t) = (self.problem, self.cursor.clock.t);
        problem.make_consistent(self.outset(), y)?;
        for (side, rule) in self.cursor.events.sides.iter_mut().zip(problem.events) {
            *side = rule.condition().map(|g| side_of(g, t, y)).filter(|&new| new != 0.0).unwrap_or(*side);
        }
        self.cursor.held.invariants.fix(problem, t, y)
    }

    fn later(&self) -> f64 {
        let t = self.cursor.clock.t;
        t + (DIFFERENCE * self.cursor.clock.step).max(round_off(t))
    }

    /// How fast a condition changes, as the solve proceeds.
    fn rate(&self, condition: &Compiled, motion: &Motion) -> f64 {
        let (t, later) = (self.cursor.clock.t, self.later());
        let by_time = (condition.value(later, &motion.y) - condition.value(t, &motion.y)) / (later - t);
        (by_time + condition.change(t, &motion.y, &[], &motion.slope)[0]) * self.problem.grid.direction()
    }

    fn note_sides(&mut self, firing: &Firing, before: &Motion, after: &Motion) {
        let t = self.cursor.clock.t;
        for (event, rule) in self.problem.events.iter().enumerate() {
            let Some(condition) = rule.condition() else { continue };
            let (old, new) = (condition.value(t, &before.y), condition.value(t, &after.y));
            let (side, own) =
                (self.cursor.events.sides[event], firing.crossing.as_ref().filter(|_| event == firing.event));
            let [mut arriving, mut leaving] = [before, after].map(|motion| self.rate(condition, motion));
            let mut blur = resolution(condition, t, &after.y) + (arriving.abs() + leaving.abs()) * round_off(t);
            let mut distance = new.abs();
            if let Some(crossing @ Crossing { abrupt: true, .. }) = own {
                // Its value says nothing of how near its edge is, but the time to that edge does.
                (arriving, leaving) = (side, side * (1.0 - crossing.delay(|i| after.slope[i] - before.slope[i])));
                (distance, blur) = (crossing.delay(|i| after.y[i] - before.y[i]).abs(), round_off(t));
            } else if own.is_some() {
                blur = (blur + 4.0 * old.abs()) * (1.0 + if leaving == 0.0 { 0.0 } else { (leaving / arriving).abs() });
            }
            self.cursor.events.sides[event] = match (distance <= blur, own) {
                (false, _) if new == old => side,
                (false, _) => new.signum(),
                // It stays on its surface, on the side that it is heading for. A hop too low for the
                // condition to resolve seems to arrive from the far side.
                (true, Some(_)) if arriving * side >= 0.0 && leaving * side > AT_REST * arriving.abs() => side,
                (true, Some(_)) => -side,
                // It was touching its surface, and this reset sends it through: as one ball does the next.
                (true, None)
                    if rule.direction * leaving > 0.0 && rule.direction * arriving <= AT_REST * leaving.abs() =>
                {
                    if old.abs() <= blur { -rule.direction } else { 0.0 }
                }
                (true, None) if old.abs() <= blur => side,
                (true, None) => 0.0,
            };
        }
    }

    fn check_chatter(&mut self, event: usize) -> Result<(), Error> {
        let (t, (count, last, last_event)) = (self.cursor.clock.t, self.cursor.events.chatter);
        let crowded = (t - last).abs() <= CROWDED * (t - self.problem.grid.start).abs() + 4.0 * round_off(t);
        self.cursor.events.chatter = (if crowded { count + 1 } else { 0 }, t, Some(event));
        let repeats = last_event == Some(event) && (t - last).abs() <= UNRESOLVED * round_off(t);
        require!(
            !repeats && count < MOST_CROWDED * self.problem.events.len().pow(2),
            Breakdown,
            "event {event} chatters: its resets pile up without end at t = {t:?}, as when a ball comes to rest; \
             end the span before that, or add an event that stops the solve"
        );
        Ok(())
    }
}
