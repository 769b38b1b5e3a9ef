//! The first zero of an event's condition within a step, however close the next one is.

use crate::linalg::{Interval, Texture};
use crate::problem::{Compiled, bisect, round_off};
use crate::trajectory::{Curve, Probe, Survey, enclose, first_hit};

/// A zero counts if the condition has not come back after this share of the step.
const DWELL: f64 = 1e-9;

/// A condition along a step's curve, with the sign that makes it positive until it crosses.
pub struct Signed<'a> {
    pub condition: &'a Compiled,
    pub side: f64,
    pub curve: &'a mut Curve<'a>,
    /// The step's signed size, and how often to look at an opaque condition.
    pub h: f64,
    pub spacing: f64,
    /// Room for a state, and for a box.
    pub point: &'a mut [f64],
    pub bounds: &'a mut [Interval],
}

impl Signed<'_> {
    pub fn value(&mut self, t: f64) -> f64 {
        (self.curve)(t, self.point);
        self.side * self.condition.value(t, self.point)
    }

    /// The last time from `from` on at which it is positive, and the next, if that is no later than `to`.
    ///
    /// One that starts at or just below zero, but climbs, has only just crossed to this side.
    pub fn first_zero(&mut self, from: f64, to: f64) -> Option<(f64, f64)> {
        let start = self.value(from);
        let (mut left, mut value) = (from, start);
        let mut ahead = (f64::EPSILON * from.abs().max((to - from).abs())).copysign(to - from);
        while value <= 0.0 {
            if value < 2.0 * start {
                return Some((from, from));
            } else if left == to {
                return None;
            }
            left = if ahead.abs() < (to - from).abs() { from + ahead } else { to };
            (value, ahead) = (self.value(left), 4.0 * ahead);
        }
        let ends_in_hit = self.hits(to);
        let (before, after) = first_hit(self, left, to, ends_in_hit).0?;
        Some(bisect(before, after, |t| self.hits(t)))
    }
}

impl Probe for Signed<'_> {
    const FIRST: bool = true;

    fn survey(&mut self, from: f64, to: f64) -> Survey {
        enclose(self.curve, from, to, self.point, self.bounds);
        let bounds = self.condition.enclose(Interval::around([from, to]), self.bounds) * self.side;
        match bounds.texture {
            Texture::Opaque if (to - from).abs() > 2.0 * self.spacing => Survey::Opaque { spacing: self.spacing },
            _ if bounds.low >= 0.0 => Survey::Clear,
            Texture::Sharp => Survey::Sharp,
            _ => Survey::Gentle,
        }
    }

    fn hits(&mut self, t: f64) -> bool {
        let value = self.value(t);
        // A sawtooth touches zero, and is back at once.
        value < 0.0 || value == 0.0 && self.value(t + (DWELL * self.h.abs()).max(round_off(t)).copysign(self.h)) <= 0.0
    }
}
