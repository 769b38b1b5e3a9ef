//! How far each component has moved, and what becomes of an error estimate that rivals that.

use super::strand::Strand;
use super::work::Work;
use crate::linalg::Element;
use crate::problem::Problem;

/// The share of a component's range past which an error is too large to linearise.
pub const ROUGH: f64 = 0.05;

/// The share at which the estimate is held, so that it neither overflows nor soon dies down.
const HELD: f64 = 1e3;

/// A component that hardly moves has a range of this many tolerances, or of its own size.
const LEAST_WIDTH: f64 = 1e3;

/// The twin may always be so many of a component's atol from the mean.
const LEAST_REACH: f64 = 100.0;

/// Beyond that it may stray by this share of a component's size. Up to there the estimate is the real,
/// nonlinear error. Past it the mean's Jacobian and steps no longer suit the twin.
pub const FREE_REACH: f64 = 0.2;

/// It is then drawn in to this share. Nearer, the errors of single steps would be magnified with the rest.
pub const DRAWN_REACH: f64 = 1e-2;

/// The least and the greatest value of a component so far.
#[derive(Clone, Copy)]
pub struct Extent {
    pub low: f64,
    pub high: f64,
}

impl Extent {
    #[inline(always)]
    fn peak(self) -> f64 {
        self.high.at_least(-self.low)
    }

    /// The range of component `i`.
    #[inline(always)]
    pub fn width(self, problem: &Problem, i: usize) -> f64 {
        let least = LEAST_WIDTH * problem.atol[i] + self.peak() * (LEAST_WIDTH * problem.rtol).at_most(1.0);
        (self.high - self.low).at_least(least).at_least(f64::MIN_POSITIVE)
    }

    /// How far from the mean the twin of component `i` may be.
    #[inline(always)]
    pub fn reach(self, problem: &Problem, i: usize, share: f64) -> f64 {
        LEAST_REACH * problem.atol[i] + share * self.peak()
    }
}

/// Keeps an estimate that has outgrown its linearisation wide but finite.
#[cold]
pub fn saturate(problem: &Problem, work: Work, strands: &mut [Strand]) {
    let width = |i: usize| Extent { low: work.low[i], high: work.high[i] }.width(problem, i);
    let shares = work.error.iter().enumerate().map(|(i, error)| error.abs() / width(i));
    let share = shares.fold(0.0, |largest: f64, x| if x.is_nan() { f64::INFINITY } else { largest.max(x) });
    for (i, (strand, error)) in strands.iter_mut().zip(work.error).enumerate() {
        // What the linearisation leaves out is of second order, and reaches every component.
        strand.blur((share * share).min(1.0) * width(i), width(i));
        if share > HELD {
            *error = if share.is_finite() { *error * (HELD / share) } else { width(i) };
        }
    }
}
