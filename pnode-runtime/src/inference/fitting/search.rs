//! The search for the nearest maximum: Fisher scoring in a trust region, within bounds.

use alloc::vec::Vec;

use nalgebra::DVector;

use super::progress::Listener;
use super::quadratic::Quadratic;
use super::score::Score;
use super::unknowns::Unknowns;
use crate::error::{Error, error};

const MOST_TRIALS: usize = 1000;

/// The trust region's radius at first and at most. A unit is a factor of e, or an unknown's own size.
const FIRST_RADIUS: f64 = 0.5;
const MOST_RADIUS: f64 = 8.0;

/// The radius halves below the first share of the expected gain, and doubles above the second.
const SHARES: (f64, f64) = (0.25, 0.75);

/// After a step that gains nothing, the radius is this share of that step.
const RETREAT: f64 = 0.25;

/// The search has arrived where a unit step promises less than this, which is 1e-4 standard errors.
const ARRIVED: f64 = 5e-9;

/// A gain under this is no evidence for one point over another.
const INSIGNIFICANT: f64 = 0.05;

/// It also ends where a step of this share of that gain fails, as it does at a kink or within the
/// solver's own error, or where so many steps together gain less.
const STALLED: f64 = 1e-3;
const PATIENCE: usize = 10;

/// A wild trial may make the model so fast that solving it would take all the time. It gets this
/// many times the steps of the best point, and these beside.
const STEP_GROWTH: usize = 20;
const SPARE_STEPS: usize = 1000;

/// The score at some values, with a limit on each run's steps, unless its value is no higher than a floor.
pub type Objective<'a> = dyn Fn(&[f64], usize, f64) -> Result<Option<Score>, Error> + Sync + 'a;

/// Where an unknown may go, and on which scale it moves.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    pub is_logarithmic: bool,
}

impl Axis {
    /// How far it is from one value to another.
    pub fn distance(self, from: f64, to: f64) -> f64 {
        if self.is_logarithmic { libm::log(to) - libm::log(from) } else { to - from }
    }

    /// The value at some distance, or the bound before that.
    pub fn advance(self, from: f64, distance: f64) -> f64 {
        match distance {
            _ if distance <= self.distance(from, self.low) => self.low,
            _ if distance >= self.distance(from, self.high) => self.high,
            _ if self.is_logarithmic => (from * libm::exp(distance)).clamp(self.low, self.high),
            _ => (from + distance).clamp(self.low, self.high),
        }
    }

    /// The change of the value per unit of distance.
    pub fn slope(self, value: f64) -> f64 {
        if self.is_logarithmic { value } else { 1.0 }
    }

    /// The distance that counts as a large step. Near zero a value's size says nothing, so it is
    /// then what the data can tell from no step.
    pub fn unit(self, value: f64, information: f64) -> f64 {
        let noticeable = Some(1.0 / libm::sqrt(information)).filter(|x| x.is_normal()).unwrap_or(1.0);
        match value.abs() {
            _ if self.is_logarithmic => 1.0,
            0.0 => noticeable,
            size => noticeable.min(1.0).max(size),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Point {
    pub values: Vec<f64>,
    pub score: Score,
}

impl Point {
    /// The step limit for the points around it.
    pub fn step_limit(&self) -> usize {
        self.score.steps.saturating_mul(STEP_GROWTH).saturating_add(SPARE_STEPS)
    }
}

pub struct Search<'a> {
    pub objective: &'a Objective<'a>,
    pub unknowns: &'a Unknowns,
    pub listener: &'a dyn Listener,
}

impl Search<'_> {
    /// The point with these values, unless its log-likelihood is no higher than the `floor`.
    pub fn try_point(&self, values: Vec<f64>, steps: usize, floor: f64) -> Result<Option<Point>, Error> {
        let score = (self.objective)(&values, steps, floor);
        self.listener.evaluated(if let Ok(Some(score)) = &score { score.value } else { f64::NEG_INFINITY });
        Ok(score?.map(|score| Point { values, score }))
    }

    pub fn point(&self, values: Vec<f64>, steps: usize) -> Result<Point, Error> {
        self.try_point(values, steps, f64::NEG_INFINITY)?
            .ok_or_else(|| error!(Breakdown, "the likelihood is too small for an f64"))
    }

    /// The maximum nearest to `start`, whose solves may take so many `steps`.
    pub fn maximise(&self, start: &[f64], steps: usize) -> Result<Point, Error> {
        let axes = self.unknowns.axes(start);
        let start = start.iter().zip(&axes).map(|(x, axis)| x.clamp(axis.low, axis.high)).collect();
        let mut best = self.point(start, steps)?;
        self.climb(&axes, &mut best).map(|()| best)
    }

    /// Moves the `best` point up until it has settled, or the search is cancelled.
    pub fn climb(&self, axes: &[Axis], best: &mut Point) -> Result<(), Error> {
        let (mut radius, mut heights) = (FIRST_RADIUS, Vec::from([best.score.value]));
        for _ in 0..MOST_TRIALS {
            let (model, units) = model(axes, best);
            let promise = model.gain(&model.step(1.0));
            let creeps =
                heights.iter().nth_back(PATIENCE).is_some_and(|then| best.score.value - then < STALLED * INSIGNIFICANT);
            if promise < ARRIVED || creeps || self.listener.is_cancelled() {
                return Ok(());
            }
            let step = model.step(radius);
            let (expected, values) =
                (model.gain(&step), (0..axes.len()).map(|k| axes[k].advance(best.values[k], step[k] * units[k])));
            match self.try_point(values.collect(), best.step_limit(), best.score.value) {
                Ok(Some(better)) => {
                    radius = match (better.score.value - best.score.value) / expected {
                        share if share < SHARES.0 => step.norm() / 2.0,
                        share if share > SHARES.1 => radius.max(2.0 * step.norm()).min(MOST_RADIUS),
                        _ => radius,
                    };
                    heights.push(better.score.value);
                    *best = better;
                }
                _ if expected > STALLED * promise.min(INSIGNIFICANT) => radius = RETREAT * step.norm(),
                Err(error) if promise > INSIGNIFICANT => {
                    return Err(error.after(format_args!(
                        "the likelihood rises to where the solve fails, so set bounds that keep it away"
                    )));
                }
                _ => return Ok(()),
            }
        }
        Err(error!(
            Breakdown,
            "no maximum was found; the search ended at {} with the log-likelihood {:?}; start from another guess, \
             set bounds, or fit fewer unknowns",
            self.unknowns.describe(&best.values),
            best.score.value
        ))
    }
}

/// The log-likelihood around a point, and the distance on each axis that is one unit of it.
fn model(axes: &[Axis], Point { values, score }: &Point) -> (Quadratic, DVector<f64>) {
    let (curvature, each) =
        (score.curvature(), |entry: &dyn Fn(usize) -> f64| DVector::from_fn(axes.len(), |k, _| entry(k)));
    let units = each(&|k| axes[k].unit(values[k], curvature[(k, k)]));
    let scales = each(&|k| units[k] * axes[k].slope(values[k]));
    let model = Quadratic {
        gradient: score.gradient.component_mul(&scales),
        curvature: curvature.map_with_location(|i, j, x| x * scales[i] * scales[j]),
        low: each(&|k| (axes[k].distance(values[k], axes[k].low) / units[k]).min(0.0)),
        high: each(&|k| (axes[k].distance(values[k], axes[k].high) / units[k]).max(0.0)),
    };
    (model, units)
}
