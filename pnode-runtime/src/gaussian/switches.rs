//! Kinks and jumps that the user did not declare.
//!
//! The model reports which side of each of its branches a point is on. A step that changes sides
//! is cut at the switch, crosses it in a sliver, and restarts from exact derivatives beyond it.

use super::Run;
use super::run::SLIVER;
use crate::linalg::Element;
use crate::stepping::{Trial, bisect};

/// What a run knows of the model's branches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Switches {
    /// The branches at the current mean.
    current: u64,
    /// Whether a step since the last restart has changed them.
    pub crossed: bool,
    /// Slivers in a row, as when the solution slides along a switch.
    slivers: usize,
    /// The step count until which switches are left to step control.
    ignored_until: usize,
}

impl<T: Element> Run<'_, T> {
    #[inline]
    fn watches_switches(&self) -> bool {
        self.problem.structure.switches
            && self.problem.grid.fixed_step.is_none()
            && self.cursor.clock.stats.steps >= self.cursor.switches.ignored_until
    }

    /// The branches at time `t`, with the mean extrapolated by `ahead`.
    fn branches(&mut self, t: f64, ahead: f64) -> u64 {
        crate::memory::with_scratch(self.problem.y0.len(), |y| {
            self.filter().extrapolate(ahead, y);
            (self.method.equations.branches)(self.problem.parameters, t, y)
        })
    }

    /// Notes the branches after a restart with the field taken at `t`.
    pub(super) fn reset_switches(&mut self, t: f64) {
        if self.problem.structure.switches {
            (self.cursor.switches.current, self.cursor.switches.crossed) = (self.branches(t, 0.0), false);
        }
    }

    /// Notes the branches after a step.
    #[inline]
    pub(super) fn note_switches(&mut self) {
        if self.problem.structure.switches {
            let now = self.branches(self.cursor.clock.t, 0.0);
            let watching = self.watches_switches();
            let switches = &mut self.cursor.switches;
            switches.crossed = watching && core::mem::replace(&mut switches.current, now) != now;
            switches.current = now;
        }
    }

    /// The part of a trial before its first switch, or the sliver across a switch right ahead.
    #[inline]
    pub(super) fn cut_at_switch(&mut self, trial: &Trial, error: f64) -> Option<Trial> {
        if !self.watches_switches() {
            return None;
        }
        let (clock, current) = (self.cursor.clock, self.cursor.switches.current);
        // A switch of the state that costs no accuracy is left alone, or else a component that
        // hovers around one would restart every step. One of time may hide a whole pulse.
        let ahead = if error <= 1.0 { 0.0 } else { trial.h };
        if self.branches(trial.inside, ahead) == current {
            self.cursor.switches.slivers = 0;
            return None;
        }
        let (before, after) = bisect(clock.t, trial.inside, |t| self.branches(t, t - clock.t) != current);
        let across = Trial { jumps: true, ..clock.trial_to(after) };
        if before != clock.t && !clock.is_cut(&across, SLIVER) {
            return Some(clock.trial_to(before));
        }
        let switches = &mut self.cursor.switches;
        switches.slivers += 1;
        if switches.slivers > 16 {
            switches.ignored_until = 2 * clock.stats.steps;
        }
        Some(across)
    }
}
