//! How far each state moves, and what becomes of an error estimate that rivals that.

use alloc::{vec, vec::Vec};

use crate::gaussian::Shape;
use crate::ivp::Problem;

/// The share of a state's range past which an error is too large to linearise.
const ROUGH: f64 = 0.05;

/// The share at which the estimate is held, so that it neither overflows nor soon dies down.
const HELD: f64 = 1e3;

/// The range of each state.
#[derive(Clone, Debug)]
pub struct Ranges {
    components: usize,
    extremes: Vec<(f64, f64)>,
    widths: Vec<f64>,
}

impl Ranges {
    pub fn new(shape: Shape) -> Self {
        let extremes = vec![(f64::INFINITY, f64::NEG_INFINITY); shape.states()];
        Self { components: shape.components, extremes, widths: vec![0.0; shape.states()] }
    }

    /// Takes in a mean, in the coordinates of a step of size `h`.
    pub fn include(&mut self, mean: &[f64], h: f64) {
        for (i, ((low, high), &y)) in self.extremes.iter_mut().zip(mean).enumerate() {
            let y = if i < self.components { y } else { y / h };
            (*low, *high) = (if y < *low { y } else { *low }, if y > *high { y } else { *high });
        }
    }

    /// Works out the widths. A state that hardly moves gets a thousand tolerances, or its own size.
    pub fn update(&mut self, problem: &Problem) {
        for ((width, &(low, high)), atol) in self.widths.iter_mut().zip(&self.extremes).zip(problem.atol) {
            let least = 1e3 * atol + high.abs().max(low.abs()) * (1e3 * problem.rtol).min(1.0);
            *width = (high - low).max(least).max(f64::MIN_POSITIVE);
        }
    }

    /// Keeps an estimate that has outgrown its linearisation wide but finite, and says whether it has.
    pub fn saturate(&self, sizes: &mut [f64], errors: &mut [f64]) -> bool {
        if sizes.iter().zip(&self.widths).all(|(size, width)| *size <= ROUGH * width) {
            return false;
        }
        let shares = sizes.iter().zip(&self.widths).map(|(size, width)| size / width);
        let share = shares.fold(0.0, |largest: f64, x| if x.is_nan() { f64::INFINITY } else { largest.max(x) });
        for ((size, error), &width) in sizes.iter_mut().zip(errors).zip(&self.widths) {
            // What the linearisation leaves out is of second order, and reaches every state.
            *size = size.max(share * share * width).min(width);
            if share > HELD {
                *error = if share.is_finite() && error.is_finite() { *error * (HELD / share) } else { width };
            }
        }
        true
    }
}
