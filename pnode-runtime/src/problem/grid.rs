//! The span, and what the user has fixed about the steps in it.

use crate::error::{Error, require};
use crate::model::Table;

/// The distance within which two times of this size are the same but for round-off.
pub fn round_off(t: f64) -> f64 {
    4.0 * f64::EPSILON * t.abs()
}

/// The two closest times between which `holds` becomes true, given that it is false `before` and
/// true `after`.
pub fn bisect(mut before: f64, mut after: f64, mut holds: impl FnMut(f64) -> bool) -> (f64, f64) {
    // Near zero, floats are far denser than any span needs.
    const HALVINGS: usize = 64;
    for _ in 0..HALVINGS {
        let middle = before + (after - before) / 2.0;
        if middle == before || middle == after {
            break;
        }
        *if holds(middle) { &mut after } else { &mut before } = middle;
    }
    (before, after)
}

/// Those of the ascending `times` that are `t` but for round-off.
pub fn near(times: &[f64], t: f64) -> &[f64] {
    let later = &times[times.partition_point(|&time| time < t - round_off(t))..];
    &later[..later.partition_point(|&time| time <= t + round_off(t))]
}

/// The span and its limits.
#[derive(Clone, Copy, Debug)]
pub struct Grid<'a> {
    pub start: f64,
    pub end: f64,
    /// The time at which to stop for now: the end, unless the caller drives the run.
    pub pause: f64,
    pub fixed_step: Option<f64>,
    pub max_step: f64,
    pub max_steps: usize,
    /// Ascending. Those outside the span do no harm.
    pub jumps: &'a [f64],
    /// The model's tables, whose stops count as jumps.
    pub tables: &'a [Table],
}

impl Grid<'_> {
    pub fn validate(&self) -> Result<(), Error> {
        let Self { start, end, max_step, max_steps, .. } = *self;
        require!((end - start).is_finite(), "the span {start:?}..={end:?} must be finite, and so must its length");
        require!(max_step > 0.0, "max_step is {max_step:?}; it must be above 0");
        require!(max_steps > 0, "max_steps is 0; it must be at least 1");
        require!(self.jumps.iter().all(|t| t.is_finite()), "jumps_at holds a time that is not finite");
        if let Some(h) = self.fixed_step {
            require!(
                h > 0.0 && h.is_finite(),
                "fixed_step is {h:?}; it must be finite and above 0, in either direction"
            );
        }
        let (setting, h) = match self.fixed_step {
            Some(h) if h <= max_step => ("fixed_step", h),
            _ => ("max_step", max_step),
        };
        let steps = self.length() / h;
        require!(
            steps <= (max_steps as f64) * (1.0 + 4.0 * f64::EPSILON),
            StepLimit,
            "{setting} is {h:?}, which takes {steps:.3e} steps, over the step limit of {max_steps}; \
             take longer steps or raise max_steps"
        );
        let least = 4.0 * round_off(start.abs().max(end.abs()));
        require!(h > least, "{setting} is {h:?}; at times of this size it must be above {least:.1e}");
        Ok(())
    }

    pub fn length(&self) -> f64 {
        (self.end - self.start).abs()
    }

    /// 1 forward in time, −1 backward.
    pub fn direction(&self) -> f64 {
        if self.end < self.start { -1.0 } else { 1.0 }
    }

    /// Whether a step with this squared error will do. A fixed one cannot be shortened.
    #[inline]
    pub fn accepts(&self, error: f64) -> bool {
        error <= 1.0 || self.fixed_step.is_some() && error.is_finite()
    }

    /// The fixed grid's spacing.
    pub fn spacing(&self) -> Option<f64> {
        let longest = if self.end == self.start { 1.0 } else { self.length() };
        self.fixed_step.map(|h| h.min(self.max_step).min(longest))
    }

    /// Each ascending list of times at which the field jumps.
    #[inline]
    fn jump_lists(&self) -> impl Iterator<Item = &[f64]> {
        core::iter::once(self.jumps).chain(self.tables.iter().map(|table| table.stops()))
    }

    /// Where a step from `t` must stop at the latest, and whether the field may jump there.
    #[inline]
    pub fn next_stop(&self, t: f64) -> (f64, bool) {
        let (direction, mut stop) = (self.direction(), (self.pause, self.pause != self.end));
        for jumps in self.jump_lists().filter(|jumps| !jumps.is_empty()) {
            let next = match self.end < self.start {
                true => jumps[..jumps.partition_point(|&jump| jump < t)].last(),
                false => jumps.get(jumps.partition_point(|&jump| jump <= t)),
            };
            match next {
                Some(&jump) if (stop.0 - jump) * direction > 0.0 => stop = (jump, true),
                Some(&jump) => stop.1 |= (jump - stop.0).abs() <= round_off(jump),
                None => {}
            }
        }
        stop
    }

    /// Whether the field jumps at `t`.
    pub fn jumps_at(&self, t: f64) -> bool {
        self.jump_lists().any(|jumps| !near(jumps, t).is_empty())
    }

    /// The time at which to take the field for a step from `t` towards `to`: `t`, or just past a jump there.
    pub fn outset(&self, t: f64, to: f64) -> f64 {
        if self.jumps_at(t) { Self::beside(t, to) } else { t }
    }

    /// A time just off a jump at `t`, towards `other`. The field is taken there, so that it does
    /// not matter whether the model says `<` or `<=`, or rounds the time of the jump differently.
    pub fn beside(t: f64, other: f64) -> f64 {
        let gap = other - t;
        let beside = t + round_off(t.abs().max(gap.abs())).copysign(gap);
        if (other - beside) * gap.signum() > 0.0 { beside } else { other }
    }
}
