//! One component over one step: its polynomial, that of its error, and what the twin cannot tell.

use super::rule::dot;
use crate::linalg::{Element, LANES, Lanes};

/// The twin's own error is taken as these shares of the mean's: of its global error, and of what it lacks in a step.
const GLOBAL_DOUBT: f64 = 0.3;
const LOCAL_DOUBT: f64 = 0.3;

/// An error that dies or passes through zero in a step leaves the doubt of this share of it at the step's end.
const LINGERING: f64 = 0.3;

/// The twin's own polynomial is exact at the step's ends, and fully in doubt this share of the step away.
const EDGE: f64 = 0.01;

/// The rounding error of a polynomial, as a share of its rise.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// How fast the twin's own error wiggles, in radians to a step.
const WIGGLE: f64 = 16.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Strand {
    start: f64,
    /// At the twin's nodes.
    rises: [f64; LANES],
    /// The mean less the twin, at the start and at those nodes.
    start_error: f64,
    errors: [f64; LANES],
    /// The doubt about that, all over the step and only inside it.
    global: f64,
    local: f64,
}

/// A component, or a derivative of it by the share of the step.
#[derive(Clone, Copy)]
pub struct Reading {
    pub mean: f64,
    /// The estimate of its error, and how far off that may be.
    pub error: f64,
    pub doubt: f64,
}

impl Reading {
    #[inline]
    pub fn std(self) -> f64 {
        self.error.abs() + self.doubt
    }

    /// The error as a share of the std.
    #[inline]
    pub fn share(self) -> f64 {
        if self.error == 0.0 { 0.0 } else { self.error / self.std() }
    }
}

impl Strand {
    #[inline(always)]
    pub fn new(start: f64, start_error: f64, rises: &Lanes, errors: &Lanes, lack: f64) -> Self {
        let (before, after) = (start_error.abs(), errors.0[LANES - 1].abs().at_least(LINGERING * start_error.abs()));
        let global = GLOBAL_DOUBT * after + ROUNDING * rises.0[LANES - 1].abs();
        let local = LOCAL_DOUBT * lack + GLOBAL_DOUBT * (before - after).at_least(0.0);
        Self { start, rises: rises.0, start_error, errors: errors.0, global, local }
    }

    /// A piece of no length.
    pub fn point(y: f64, error: f64) -> Self {
        Self::new(y, error, &Lanes::from(0.0), &Lanes::from(error), 0.0)
    }

    /// The mean at one of the twin's nodes.
    pub fn at_node(&self, node: usize) -> f64 {
        self.start + self.rises[node]
    }

    /// Moves the mean there to `y`, and leaves the twin where it is.
    pub fn move_node(&mut self, node: usize, y: f64) {
        let shift = y - self.at_node(node);
        (self.rises[node], self.errors[node]) = (self.rises[node] + shift, self.errors[node] + shift);
    }

    /// Widens the bars to at least one size, and keeps them within another.
    pub fn blur(&mut self, least: f64, most: f64) {
        let room = (most - least) / (1.0 + GLOBAL_DOUBT);
        for error in self.errors.iter_mut().chain([&mut self.start_error]) {
            *error = error.max(-room).min(room);
        }
        (self.global, self.local) = (least + self.global.min(GLOBAL_DOUBT * room), self.local.min(room));
    }

    /// The value with these [`weights`](super::weights), which are those of a `derivative` at `tau`.
    #[inline]
    pub fn mean(&self, weights: &Lanes, derivative: usize) -> f64 {
        dot(weights, &Lanes(self.rises)) + if derivative == 0 { self.start } else { 0.0 }
    }

    /// The same with its error.
    #[inline]
    pub fn read(&self, weights: &Lanes, tau: f64, derivative: usize) -> Reading {
        let (mean, change) = (self.mean(weights, derivative), dot(weights, &(Lanes(self.errors) - self.start_error)));
        if derivative > 0 {
            let doubt = (0..derivative).fold(self.local, |doubt, _| doubt * WIGGLE) + self.global;
            return Reading { mean, error: change, doubt };
        }
        let inside = (tau.min(1.0 - tau) * (1.0 / EDGE)).at_most(1.0);
        Reading { mean, error: self.start_error + change, doubt: self.global + inside * self.local }
    }
}
