//! Kinks and jumps that the user did not declare.
//!
//! The model reports which side of each of its branches a point is on. A step ends at a switch of
//! time. It ends just short of a switch of the state, which a sliver then crosses. A restart follows.

use super::features::surround;
use super::{Clock, Jump, Run, SLIVER, Trial};
use crate::error::Error;
use crate::linalg::{Interval, Texture, with_scratch};
use crate::problem::{Grid, Problem, bisect};

/// The share of the way to a switch or an event that is left for the sliver. Taking the step moves
/// the state a little, and must not move it across.
pub const STANDOFF: f64 = 0.1 * SLIVER;

/// After so many slivers in a row, switches are left to step control for a while.
const MOST_SLIVERS: usize = 16;

/// The steps over which the pace of a sliding solution is judged.
const CHATTER: usize = 64;

/// A step that moves no component by this many tolerances is crawling. One that accuracy limits moves further.
const CRAWL: f64 = 10.0;

/// What a run knows of the model's branches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Switches {
    /// The branches at the current state.
    current: u64,
    /// Whether a step since the last restart has changed them.
    pub crossed: bool,
    /// The next step to try, if the last one passed a switch.
    shortened: Option<Trial>,
    /// Whether a step has been shortened to end just before a switch, which is yet to be crossed.
    approaches: bool,
    /// Slivers in a row, as when the solution slides along a switch.
    slivers: usize,
    /// The step count until which switches of the state are left to step control.
    ignored_until: usize,
    /// How many steps in a row have crawled at a switch, and the time and step of the first.
    chatter: (usize, f64, usize),
    /// Whether they come so thick that the end is out of reach.
    pub slides: bool,
}

impl Switches {
    #[inline]
    pub fn restart(&mut self, problem: &Problem, t: f64, y: &[f64]) {
        if problem.structure.switches {
            *self =
                Self { current: problem.branches(t, y), crossed: false, shortened: None, approaches: false, ..*self };
        }
    }

    /// Notes a step at a switch that is `crawling`, or is not.
    fn count_chatter(&mut self, crawling: bool, clock: &Clock, grid: &Grid) {
        let (count, t, steps) = self.chatter;
        self.chatter = match crawling {
            true if count % CHATTER > 0 => (count + 1, t, steps),
            _ => (usize::from(crawling), clock.t, clock.stats.steps),
        };
        let (time, steps) = ((clock.t - t).abs(), clock.stats.steps - steps);
        let out_of_reach = (grid.end - clock.t).abs() * steps as f64 > time * grid.max_steps as f64;
        self.slides = count == CHATTER && out_of_reach;
    }
}

impl Run<'_> {
    #[inline]
    pub(super) fn stops_at_switches(&self) -> bool {
        self.problem.structure.switches && self.problem.grid.fixed_step.is_none()
    }

    /// Whether the curve at time `t` has other branches than the current ones. `y` is room for a state.
    fn is_beyond(&mut self, t: f64, y: &mut [f64]) -> bool {
        self.stepper.curve(t - self.cursor.clock.t, y);
        self.problem.branches(t, y) != self.cursor.switches.current
    }

    /// Cuts the clock's proposal down to what is left of it before a switch.
    pub(super) fn respect_switches(&mut self, trial: &mut Trial) {
        *trial = self.cursor.switches.shortened.take().or_else(|| self.end_at_switch_of_time(trial)).unwrap_or(*trial);
    }

    fn end_at_switch_of_time(&mut self, trial: &Trial) -> Option<Trial> {
        let (problem, clock, current) = (self.problem, self.cursor.clock, self.cursor.switches.current);
        if !problem.structure.timed {
            return None;
        }
        self.with_state(|run, y| {
            let has_switched = |t: f64| problem.branches(t, y) != current;
            let (before, after) =
                has_switched(trial.inside).then(|| bisect(run.outset(), trial.inside, has_switched))?;
            // If the state has a say too, the switch is elsewhere on the curve.
            (run.is_beyond(after, y) && !run.is_beyond(before, y)).then_some(Trial {
                inside: before,
                jumps: true,
                ..clock.trial_to(after)
            })
        })
    }

    /// Whether a trial has passed a switch of the state. The next proposal then ends short of that,
    /// or crosses it.
    #[inline]
    pub(super) fn passes_switch(&mut self, trial: &Trial, error: f64) -> bool {
        let watches = self.cursor.clock.stats.steps >= self.cursor.switches.ignored_until;
        self.stops_at_switches() && watches && !trial.crosses && self.shorten_to_switch(trial, error)
    }

    fn shorten_to_switch(&mut self, trial: &Trial, error: f64) -> bool {
        let (clock, may_hover) = (self.cursor.clock, error <= 1.0 && !self.cursor.switches.approaches);
        let switch = with_scratch(self.problem.states(), |y| {
            // A component that hovers around a kink would otherwise restart every step.
            let passes = self.is_beyond(trial.inside, y) && !(may_hover && self.hovers(trial.inside, y));
            passes.then(|| bisect(clock.t, trial.inside, |t| self.is_beyond(t, y)))
        });
        let switches = &mut self.cursor.switches;
        let Some((before, after)) = switch else { return false };
        let across = Trial { inside: before, jumps: true, crosses: true, ..clock.trial_to(after) };
        let short = clock.trial_to(before - STANDOFF * (before - clock.t));
        if across.is_sliver() || short.h == 0.0 || short.to == trial.to {
            switches.shortened = Some(across);
        } else if switches.crossed && !self.cursor.fresh {
            // What the stepper knows from before the last switch says nothing of the phase that ends here.
            self.cursor.stale = true;
        } else {
            // A state that needs a second approach may be coming to rest on the switch, and never cross it.
            (switches.shortened, switches.approaches) = (Some(short), !switches.approaches);
        }
        true
    }

    /// Whether a switch may lie within the tolerance of the state `y`.
    fn hovers(&self, t: f64, y: &[f64]) -> bool {
        let Some(bound) = self.problem.field.enclose else { return false };
        with_scratch(y.len(), |state| {
            with_scratch(y.len(), |field: &mut [Interval]| {
                surround(self.problem, y, 1.0, state);
                bound(self.problem.parameters, t.into(), state, field);
                field.iter().any(|f| f.texture == Texture::Sharp)
            })
        })
    }

    /// Takes the step last tried, and deviations through a switch at its end.
    pub(super) fn commit_among_switches(&mut self, trial: &Trial, error: f64) -> Result<(), Error> {
        let (problem, grid) = (self.problem, &self.problem.grid);
        self.with_state(|run, start| {
            if trial.jumps && run.stops_at_switches() && trial.to != grid.end {
                run.commit_across(trial, error)?;
            } else {
                run.advance(trial, error)?;
            }
            let (changed, crawling) = run.with_state(|run, y| {
                let now = problem.branches(run.cursor.clock.t, y);
                let crawls = |i: usize| (y[i] - start[i]).abs() < CRAWL * problem.tolerance(i, y[i]);
                (core::mem::replace(&mut run.cursor.switches.current, now) != now, (0..y.len()).all(crawls))
            });
            run.note_switch(trial, changed, crawling);
            Ok(())
        })
    }

    fn commit_across(&mut self, trial: &Trial, error: f64) -> Result<(), Error> {
        let (d, beyond) = (self.problem.states(), self.problem.grid.outset(trial.to, self.problem.grid.end));
        with_scratch(d, |near| {
            with_scratch(d, |far| {
                let mut times = (trial.inside, beyond);
                let switches = self.is_beyond(times.1, far);
                if switches && self.is_beyond(times.0, near) {
                    times = bisect(self.cursor.clock.t, times.0, |t| self.is_beyond(t, near));
                    _ = (self.is_beyond(times.0, near), self.is_beyond(times.1, far));
                }
                self.advance(trial, error)?;
                if switches { self.carry_over_switch((times.0, near), (times.1, far)) } else { Ok(()) }
            })
        })
    }

    /// Takes the stepper's deviations over a switch of time that lies at the start, which an input may move into the span.
    #[cfg(feature = "alloc")]
    pub fn cross_switch_behind(&mut self) -> Result<(), Error> {
        let (problem, grid, outset) = (self.problem, &self.problem.grid, self.outset());
        let behind = Grid::beside(grid.start, grid.start - (grid.end - grid.start));
        if !problem.structure.switches || problem.branches(behind, problem.y0) == problem.branches(outset, problem.y0) {
            return Ok(());
        }
        let (mut near, mut far) = (problem.y0.to_vec(), problem.y0.to_vec());
        problem.evaluate(behind, problem.y0, &mut near);
        if near.iter().all(|f| f.is_finite()) {
            near.copy_from_slice(problem.y0);
            problem.make_consistent(behind, &mut near)?;
            self.carry_over_switch((behind, &mut near), (outset, &mut far))?;
            self.cursor.stale = problem.constraints.mass.is_some();
        }
        Ok(())
    }

    /// Takes the stepper's deviations over the switch between two neighbouring points.
    fn carry_over_switch(&mut self, near: (f64, &mut [f64]), far: (f64, &mut [f64])) -> Result<(), Error> {
        let (problem, d) = (self.problem, self.problem.states());
        let reach = self.cursor.clock.step * problem.grid.direction();
        #[cfg(feature = "alloc")]
        problem.make_consistent(far.0, far.1)?;
        with_scratch(d, |slope: &mut [f64]| {
            with_scratch(d, |kick: &mut [f64]| {
                problem.slope(near.0, -reach, near.1, slope);
                problem.slope(far.0, reach, far.1, kick);
                kick.iter_mut().zip(&*slope).for_each(|(kick, slope)| *kick = slope - *kick);
                // Where either side is 0/0 the field has no value to jump from.
                if !kick.iter().all(|kick| kick.is_finite()) {
                    return Ok(());
                }
                let jump = Jump::switch(near.0, far.0, near.1, slope, kick);
                self.stepper.carry(self.cursor.context(problem), &jump)
            })
        })
    }

    fn note_switch(&mut self, trial: &Trial, changed: bool, crawling: bool) {
        let (grid, clock) = (&self.problem.grid, self.cursor.clock);
        if grid.fixed_step.is_some() {
            // A grid cannot stop at the switch, but a restart keeps its error to one step.
            self.cursor.stale |= changed && self.stepper.restarts_after_kink(self.cursor.context(self.problem));
            return;
        }
        self.cursor.lookout.alert |= changed;
        let switches = &mut self.cursor.switches;
        switches.crossed = changed && clock.stats.steps > switches.ignored_until;
        switches.slivers = if trial.crosses { switches.slivers + 1 } else { 0 };
        if switches.slivers > MOST_SLIVERS {
            switches.ignored_until = 2 * clock.stats.steps;
        }
        // However often time switches the field, the solution does not slide.
        if !trial.jumps && (changed || switches.ignored_until > 0) {
            switches.count_chatter(crawling, &clock, grid);
        }
    }
}
