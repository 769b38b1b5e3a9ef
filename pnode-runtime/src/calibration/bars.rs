//! The error bars of `Calibration::Defect`: an envelope of the estimated error.

use alloc::{vec, vec::Vec};

use super::defect::{ErrorEstimate, Piece};
use super::ranges::Ranges;
use crate::gaussian::filter::Linearise;
use crate::gaussian::{Path, Run};
use crate::linalg::Scalar;
use crate::posterior::dense::Place;

/// A knot's bar draws on this many steps to either side. The estimate's zeros are not quite where
/// the error's are, so a bar must not follow it into one.
const REACH: usize = 2;

/// Each state's std at each knot.
#[derive(Clone)]
pub struct Bars {
    stds: Vec<f64>,
    /// The time at which the estimate first grew too large to trust.
    pub rough_after: Option<f64>,
    pub evaluations: usize,
}

impl Bars {
    pub fn fit(run: &Run<f64>, path: &Path, linearise: Linearise<f64>) -> Self {
        let (problem, mut resets) = (run.problem, run.cursor.events.resets.as_slice());
        let (shape, states) = (path.shape, path.shape.states());
        let mut ranges = Ranges::new(shape);
        path.knots.iter().enumerate().for_each(|(k, knot)| ranges.include(path.means.all(k), knot.h));
        ranges.update(problem);
        let mut estimate = ErrorEstimate::new(run, linearise, true);
        let (mut sizes, mut rough_after) = (vec![0.0; path.knots.len() * states], None);
        let mut left = vec![0.0; shape.blocks * shape.components];
        for (k, (pair, size)) in path.knots.windows(2).zip(sizes.chunks_exact_mut(states).skip(1)).enumerate() {
            let (before, knot) = (pair[0], pair[1]);
            if let Some(inside) = knot.measured_at {
                path.mean_before(k + 1, &mut left);
                let (right, scale) = (path.means.all(k + 1), path.scales.all(k + 1));
                estimate.advance(
                    problem,
                    &Piece { from: before.t, h: knot.h, inside, left: &left, right, scale },
                    size,
                );
                let events = &run.cursor.events;
                events.levels.restrain(events.resets.len() - resets.len(), path, k + 1, &mut estimate.error);
            } else {
                let due = resets.iter().take_while(|(steps, _)| *steps == knot.steps && before.t == knot.t).count();
                estimate.reset(&resets[..due], size);
                resets = &resets[due..];
            }
            if ranges.saturate(size, &mut estimate.error) {
                rough_after.get_or_insert(before.t);
            }
        }
        Self { stds: envelope(&sizes, states), rough_after, evaluations: estimate.evaluations }
    }

    /// Writes the stds at a place.
    pub fn write(&self, place: Place, stds: &mut [f64]) {
        let states = stds.len();
        for (i, std) in stds.iter_mut().enumerate() {
            let at = |knot: usize| self.stds[knot * states + i];
            *std = at(place.knot.saturating_sub(1)) * (1.0 - place.tau) + at(place.knot) * place.tau;
        }
    }
}

/// For each knot, the root mean square of the errors in the steps around it.
fn envelope(sizes: &[f64], states: usize) -> Vec<f64> {
    let (knots, mut stds) = (sizes.len() / states, vec![0.0; sizes.len()]);
    for (k, stds) in stds.chunks_exact_mut(states).enumerate().skip(1) {
        let around = (k + 1).saturating_sub(REACH).max(1)..(k + 1 + REACH).min(knots);
        let share = 1.0 / around.len() as f64;
        for (i, std) in stds.iter_mut().enumerate() {
            let sizes = around.clone().map(|k| sizes[k * states + i]);
            // Squares of the errors themselves could underflow.
            let unit = sizes.clone().sum::<f64>() + f64::MIN_POSITIVE;
            let weight = 1.0 / unit;
            *std = unit * Scalar::sqrt(sizes.map(|size| size * weight).map(|x| x * x).sum::<f64>() * share);
        }
    }
    stds
}
