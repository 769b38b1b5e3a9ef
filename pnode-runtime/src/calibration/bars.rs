//! The error bars of `Calibration::Defect`: an envelope of the estimated error.

use alloc::{vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::defect::{ErrorEstimate, Piece};
use super::radau::STAGES;
use crate::gaussian::Path;
use crate::gaussian::filter::Linearise;
use crate::ivp::Problem;
use crate::linalg::Scalar;
use crate::posterior::dense::Place;
use crate::stepping::knob;

/// The share of a component's range past which an error is too large to linearise.
const ROUGH: f64 = 0.05;

/// Each state's std at each knot.
#[derive(Clone)]
pub struct Bars {
    stds: Vec<f64>,
    /// The time at which the estimate first grew too large to trust.
    pub rough_after: Option<f64>,
    pub evaluations: usize,
}

impl Bars {
    pub fn fit(
        path: &Path,
        problem: &Problem,
        linearise: Linearise<f64>,
        mut resets: &[(usize, DMatrix<f64>)],
    ) -> Self {
        let (shape, states) = (path.shape, path.shape.states());
        let ranges = ranges(path, problem);
        let mut estimate = ErrorEstimate::new(problem, shape, path.level, path.process.clone(), linearise);
        let mut bars = Self { stds: vec![0.0; path.knots.len() * states], rough_after: None, evaluations: 0 };
        let mut left = vec![0.0; shape.blocks * shape.components];
        for (k, (pair, size)) in path.knots.windows(2).zip(bars.stds.chunks_exact_mut(states).skip(1)).enumerate() {
            if let Some(inside) = pair[1].measured_at {
                path.mean_before(k + 1, &mut left);
                let (right, scale) = (path.means.all(k + 1), path.scales.all(k + 1));
                estimate.advance(
                    problem,
                    &Piece { from: pair[0].t, h: pair[1].h, inside, left: &left, right, scale },
                    size,
                );
                bars.evaluations += STAGES;
            } else {
                while let Some(((_, saltation), later)) =
                    resets.split_first().filter(|((steps, _), _)| *steps == pair[1].steps && pair[0].t == pair[1].t)
                {
                    estimate.error = (saltation * DVector::from_column_slice(&estimate.error)).data.into();
                    resets = later;
                }
                size.iter_mut().zip(&estimate.error).for_each(|(size, error)| *size = error.abs());
            }
            if saturate(size, &mut estimate.error, &ranges) {
                bars.rough_after.get_or_insert(pair[0].t);
            }
        }
        bars.stds = envelope(&bars.stds, path);
        bars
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

/// How far each state moves over the whole run, and at least many tolerances.
fn ranges(path: &Path, problem: &Problem) -> Vec<f64> {
    let range = |(i, atol): (usize, &f64)| {
        let values = path
            .knots
            .iter()
            .enumerate()
            .map(|(k, knot)| path.means.all(k)[i] / if i < path.shape.components { 1.0 } else { knot.h });
        let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), y| (y.min(low), y.max(high)));
        (high - low)
            .max(
                1e3 * (atol + problem.rtol * high.abs().max(low.abs()))
                    .min(high.abs().max(low.abs()).max(*atol) * 1e-3)
                    .max(*atol),
            )
            .max(f64::MIN_POSITIVE)
    };
    problem.atol.iter().enumerate().map(range).collect()
}

/// Keeps an estimate that has outgrown its linearisation wide but finite, and says whether it has.
pub fn saturate(size: &mut [f64], error: &mut [f64], ranges: &[f64]) -> bool {
    let share = size
        .iter()
        .zip(ranges)
        .map(|(size, range)| size / range)
        .fold(0.0, |largest, x| if x <= largest { largest } else { x });
    if share <= ROUGH {
        return false;
    }
    for ((size, error), &range) in size.iter_mut().zip(error).zip(ranges) {
        // What the linearisation leaves out is of second order, and reaches every component.
        *size = size.max(knob(8) * share * share * range).min(range);
        if share > 1e3 || share.is_nan() {
            *error = if share.is_finite() && error.is_finite() { *error * (1e3 / share) } else { range };
        }
    }
    true
}

/// Each knot's bar from the errors in the steps around it. The estimate's zeros are not quite where
/// the error's are, so a bar must not follow it into one.
fn envelope(sizes: &[f64], path: &Path) -> Vec<f64> {
    let (states, knots) = (path.shape.states(), path.knots.len());
    let mut stds = vec![0.0; sizes.len()];
    let reach = knob(6) as usize;
    for k in 1..knots {
        for i in 0..states {
            let size = |k: usize| sizes[k * states + i];
            let around = (k + 1).saturating_sub(reach).max(1)..(k + 1 + reach).min(knots);
            let largest = around.clone().map(size).fold(f64::MIN_POSITIVE, f64::max);
            let mean = around.clone().map(|k| size(k) / largest).map(|x| x * x).sum::<f64>() / around.len() as f64;
            stds[k * states + i] = knob(7) * largest * Scalar::sqrt(mean);
        }
    }
    stds
}
