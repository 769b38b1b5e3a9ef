//! Error bars along a whole trajectory: an envelope of its distance to the twin.

use alloc::{vec, vec::Vec};

use super::{Pursuit, Twin};
use crate::error::Error;
use crate::integrate::Cursor;
use crate::linalg::{Scalar, zeros};
use crate::problem::{Grid, Problem};
use crate::steppers::collocation::Workshop;
use crate::trajectory::{Place, Trajectory};

/// A knot's bar draws on this many steps to either side, so that it does not follow the error into its zeros.
const REACH: usize = 2;

/// Each state's std at each knot.
pub struct Bars {
    stds: Vec<f64>,
    /// The time at which the error first rivalled a component's range.
    pub rough_after: Option<f64>,
    pub evaluations: usize,
}

impl Bars {
    /// Measures the trajectory of a finished run, at the end of one step and in the middle of the next.
    pub fn fit(
        problem: &Problem,
        trajectory: &dyn Trajectory,
        cursor: &Cursor,
        workshop: &mut dyn Workshop,
    ) -> Result<Self, Error> {
        let (knots, d, mut pursuit) = (trajectory.knots(), problem.states(), Pursuit::default());
        let mut twin = Twin { workshop, pursuit: &mut pursuit };
        twin.start(problem)?;
        let (mut sizes, mut y) = (zeros::<f64>(knots.len() * d)?, vec![0.0; d]);
        for (knot, sizes) in sizes.chunks_exact_mut(d).enumerate().skip(1) {
            let (end, h, next) = (knots[knot].t, knots[knot].h, knots.get(knot + 1));
            let (t, tau) = match next {
                Some(next) if knots.restarts_at(knot) => (Grid::beside(end, next.t), 1.0),
                // Far from zero, the middle of a short step may be no time that a float can hold.
                Some(_) if knot % 2 == 0 => (end - 0.5 * h, 1.0 + (end - 0.5 * h - end) / h),
                _ => (end, 1.0),
            };
            let resets = knots.resets_by(knot, &cursor.events.resets);
            trajectory.read(Place { knot, tau }, 0, &mut y);
            cursor.held.invariants.restore(resets, t, &mut y);
            twin.measure(problem, (t, resets), &y, sizes);
        }
        let evaluations = twin.evaluations();
        envelop(&mut sizes, d);
        Ok(Self { stds: sizes, rough_after: pursuit.rough_after, evaluations })
    }

    /// Writes the stds at a place.
    #[inline]
    pub fn write(&self, place: Place, stds: &mut [f64]) {
        let states = stds.len();
        for (i, std) in stds.iter_mut().enumerate() {
            let at = |knot: usize| self.stds[knot * states + i];
            *std = at(place.knot.saturating_sub(1).max(place.knot.min(1))) * (1.0 - place.tau)
                + at(place.knot) * place.tau;
        }
    }
}

/// Replaces each step's error by the root mean square of those around its end.
fn envelop(sizes: &mut [f64], states: usize) {
    let knots = sizes.len() / states;
    for i in 0..states {
        let mut window = [0.0; 2 * REACH];
        for (ahead, knot) in (1..knots + REACH).map(|ahead| (ahead, ahead.saturating_sub(REACH))) {
            window[ahead % (2 * REACH)] = if ahead < knots { sizes[ahead * states + i] } else { 0.0 };
            if knot > 0 {
                // Squares of the errors themselves could underflow.
                let unit = window.iter().sum::<f64>() + f64::MIN_POSITIVE;
                let (weight, count) = (1.0 / unit, ahead.min(knots - 1) - knot.saturating_sub(REACH));
                let squares = window.iter().map(|size| (size * weight) * (size * weight)).sum::<f64>();
                sizes[knot * states + i] = unit * Scalar::sqrt(squares / count as f64);
            }
        }
    }
}
