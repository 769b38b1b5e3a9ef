//! A piecewise curve, and where a time lies on it.

use alloc::vec::Vec;
use core::ops::Deref;

use crate::error::Error;
use crate::linalg::Allowance;
use crate::problem::Grid;

/// The end of a piece. A piece of no length leads to the state after a restart.
#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub t: f64,
    /// The signed size of the step that ends here, or of one like it.
    pub h: f64,
    /// The steps taken so far.
    pub steps: usize,
}

/// Where a time lies among the knots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    /// The knot at it, or else the first one after it.
    pub knot: usize,
    /// How far through the step to that knot it lies: 1 on the knot.
    pub tau: f64,
}

/// One term of an observation: `weight` times one state's deviation at a place. An observation is
/// the sum of its terms, which come together and in the order of their states, plus unit noise.
#[derive(Clone, Copy, Debug)]
pub struct Observed<T> {
    /// Which observation it belongs to.
    pub row: usize,
    pub place: Place,
    pub state: usize,
    pub weight: T,
}

/// A solution's mean.
pub trait Trajectory: Send + Sync {
    fn knots(&self) -> &Knots;

    /// The highest derivative of the state that it holds.
    fn derivatives(&self) -> usize;

    /// Writes a `derivative` of the state at a place.
    fn read(&self, place: Place, derivative: usize, y: &mut [f64]);

    /// The shares of a step at which a plot needs points beside the knots.
    fn inner_points(&self) -> &'static [f64] {
        &[]
    }
}

/// The knots in the order of integration. There is at least one once a run has started.
#[derive(Clone, Debug, Default)]
pub struct Knots(Vec<Knot>);

impl Deref for Knots {
    type Target = [Knot];

    #[inline]
    fn deref(&self) -> &[Knot] {
        &self.0
    }
}

impl Knots {
    /// Makes room for one more knot at `t`, and returns the factor by which their number is likely
    /// to grow yet.
    #[inline]
    pub fn reserve(
        &mut self,
        allowance: &mut Allowance,
        grid: &Grid,
        t: f64,
    ) -> Result<impl Fn() -> f64 + use<>, Error> {
        /// The pace so far says little at first, and later steps may be shorter.
        const MOST_GROWTH: f64 = 8.0;
        const MARGIN: f64 = 1.2;
        let (done, whole) = ((t - grid.start).abs(), grid.length());
        let growth = move || (MARGIN * whole / done).min(MOST_GROWTH);
        allowance.reserve(&mut self.0, 1, growth).map(|()| growth)
    }

    #[inline]
    pub fn push(&mut self, knot: Knot) {
        self.0.push(knot);
    }

    pub fn remove(&mut self, index: usize) {
        self.0.remove(index);
    }

    /// 1 forward in time, −1 backward.
    #[inline]
    pub fn direction(&self) -> f64 {
        self[0].h.signum()
    }

    /// The first and the last time.
    #[inline]
    pub fn span(&self) -> (f64, f64) {
        (self[0].t, self[self.len() - 1].t)
    }

    pub fn end(&self) -> Place {
        Place { knot: self.len() - 1, tau: 1.0 }
    }

    pub fn time(&self, place: Place) -> f64 {
        self[place.knot].t - (1.0 - place.tau) * self[place.knot].h
    }

    /// The place of a time, which is moved into the span if it lies outside. Of two knots at one
    /// time it takes the later.
    #[inline]
    pub fn locate(&self, t: f64) -> Place {
        let sign = self.direction();
        let passed = self.partition_point(|knot| knot.t * sign <= t * sign);
        match (passed.checked_sub(1), self.get(passed)) {
            (Some(before), Some(after)) if self[before].t != t => {
                // The knot before may have been dropped, so the step is measured from its end.
                Place { knot: passed, tau: (1.0 + (t - after.t) / after.h).clamp(0.0, 1.0) }
            }
            (before, _) => Place { knot: before.unwrap_or(0), tau: 1.0 },
        }
    }

    /// The same, but of several knots at one time it takes the first: the state before any reset.
    pub fn locate_before(&self, t: f64) -> Place {
        let mut place = self.locate(t);
        while place.tau == 1.0 && place.knot > 0 && self[place.knot - 1].t == t {
            place.knot -= 1;
        }
        place
    }

    /// Whether the piece that ends at a knot is a restart, and no step.
    #[inline]
    pub fn restarts_at(&self, knot: usize) -> bool {
        knot > 0 && self[knot - 1].t == self[knot].t
    }

    /// How many of the `resets`, each given by the steps before it, show at a knot.
    pub fn resets_by(&self, knot: usize, resets: &[usize]) -> usize {
        resets.partition_point(|&steps| steps < self[knot].steps + usize::from(self.restarts_at(knot)))
    }
}
