//! The span, and what the user has fixed about the steps in it.

use crate::Error;
use crate::error::require;

/// The distance within which two times of this size are the same but for round-off.
pub fn round_off(t: f64) -> f64 {
    4.0 * f64::EPSILON * t.abs()
}

/// The two closest times between which `holds` becomes true, given that it is false `before` and
/// true `after`.
pub fn bisect(mut before: f64, mut after: f64, mut holds: impl FnMut(f64) -> bool) -> (f64, f64) {
    // Near zero, floats are far denser than any span needs.
    for _ in 0..64 {
        let middle = before + (after - before) / 2.0;
        if middle == before || middle == after {
            break;
        }
        *if holds(middle) { &mut after } else { &mut before } = middle;
    }
    (before, after)
}

/// The span and its limits.
#[derive(Clone, Copy, Debug)]
pub struct Grid<'a> {
    pub start: f64,
    pub end: f64,
    pub fixed_step: Option<f64>,
    pub max_step: f64,
    pub max_steps: usize,
    /// Ascending. Those outside the span do no harm.
    pub jumps: &'a [f64],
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
            steps <= max_steps as f64 + 1e-6,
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

    /// The fixed grid's spacing.
    pub fn spacing(&self) -> Option<f64> {
        let longest = if self.end == self.start { 1.0 } else { self.length() };
        self.fixed_step.map(|h| h.min(self.max_step).min(longest))
    }

    /// Where a step from `t` must stop at the latest, and whether the field jumps there.
    #[inline]
    pub fn next_stop(&self, t: f64) -> (f64, bool) {
        if self.jumps.is_empty() {
            return (self.end, false);
        }
        let jump = if self.end < self.start {
            self.jumps[..self.jumps.partition_point(|&jump| jump < t)].last()
        } else {
            self.jumps.get(self.jumps.partition_point(|&jump| jump <= t))
        };
        match jump {
            Some(&jump) if (self.end - jump) * self.direction() > 0.0 => (jump, true),
            Some(&jump) => (self.end, (jump - self.end).abs() <= round_off(jump)),
            None => (self.end, false),
        }
    }

    /// Whether the field jumps at `t`.
    pub fn jumps_at(&self, t: f64) -> bool {
        self.jumps.iter().any(|&jump| (jump - t).abs() <= round_off(t))
    }

    /// A time just off a jump at `t`, towards `other`. The field is taken there, so that it does
    /// not matter whether the model says `<` or `<=`, or rounds the time of the jump differently.
    pub fn beside(t: f64, other: f64) -> f64 {
        let gap = other - t;
        let beside = t + round_off(t.abs().max(gap.abs())).copysign(gap);
        if (other - beside) * gap.signum() > 0.0 { beside } else { other }
    }
}
