//! Fisher scoring with Levenberg and Marquardt's damping.

use nalgebra::DVector;

use super::evaluation::Score;
use crate::Error;
use crate::error::error;

const MOST_TRIALS: usize = 500;

/// The score at a point, within a step limit.
type Objective<'a> = dyn Fn(&[f64], usize) -> Result<Score, Error> + 'a;

/// The nearest maximum from `point` on, and its score. A trial that cannot be solved counts as worse.
pub fn maximise(mut point: DVector<f64>, score: &Objective) -> Result<(DVector<f64>, Score), Error> {
    let (mut best, mut damping) = (score(point.as_slice(), usize::MAX)?, 1e-2);
    let step = |score: &Score, damping: f64| {
        score.inverse(damping).map_or_else(|_| score.gradient.scale(0.0), |inverse| inverse * &score.gradient)
    };
    for _ in 0..MOST_TRIALS {
        // The squared distance to the maximum, in standard errors.
        let distance = step(&best, 1e-9).dot(&best.gradient);
        // Close to it, a rise is hidden by the solver's own error.
        if distance < 1e-8 || damping > 1e3 && distance < 1e-1 {
            return Ok((point, best));
        } else if damping > 1e12 {
            break;
        }
        let change = step(&best, damping);
        let expected = change.dot(&(&best.gradient - &best.information * &change * 0.5));
        // A wild trial may make the model so fast that solving it would take all the time.
        match score((&point + &change).as_slice(), 20 * best.steps + 1000) {
            Ok(trial) if trial.value > best.value => {
                let share = (trial.value - best.value) / expected;
                damping = (damping * if share < 0.25 { 2.0 } else { 0.2 }).max(1e-9);
                (point, best) = (point + change, trial);
            }
            _ => damping = (8.0 * damping).max(1e-4),
        }
    }
    Err(error!(
        Breakdown,
        "no maximum was found; the search ended at {:?} with the log-likelihood {:?}; start from another guess, \
         tighten the tolerances, or fit fewer unknowns",
        point.as_slice(),
        best.value
    ))
}
