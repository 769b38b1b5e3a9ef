//! The profile likelihood: the best fit for each value of one unknown.
//!
//! It is followed by its depth, √(2·drop from the peak), which is linear in the unknown where the likelihood is Gaussian.

use alloc::{string::String, vec, vec::Vec};

use super::search::{Axis, Point, Search};
use crate::error::Error;
use crate::posterior::stds_within;

/// The steps that should lead from the peak to an end of the interval.
const STEPS_TO_END: f64 = 6.0;

/// The least and the most change of a step from one to the next.
const CHANGE: (f64, f64) = (0.25, 2.0);

/// A step is at most this many of its axis's units. A side that has not ended after so many is open.
const LONGEST: f64 = 2.0;
const MOST_STEPS: usize = 40;

/// An end is found to this depth, in at most so many rounds.
const ACCURACY: f64 = 1e-3;
const MOST_ROUNDS: usize = 40;

/// The log-likelihood along one unknown, with the others fitted anew at each of its values.
/// [`Likelihood::profile`](crate::Likelihood::profile) makes one.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    name: String,
    points: Vec<(f64, f64)>,
    /// The depth at which the interval ends.
    depth: f64,
}

fn depth(peak: f64, height: f64) -> f64 {
    libm::sqrt(2.0 * (peak - height).max(0.0))
}

impl Profile {
    /// The unknown's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Each value of the unknown with its log-likelihood, ascending by value.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// The log-likelihood at the ends of the interval.
    pub fn threshold(&self) -> f64 {
        self.peak() - 0.5 * self.depth * self.depth
    }

    /// The confidence interval. An end is infinite if the profile stays above the threshold up to
    /// the unknown's bound, or as far as it was followed.
    pub fn interval(&self) -> (f64, f64) {
        let (peak, points) = (self.peak(), &self.points);
        let is_inside = |point: &(f64, f64)| depth(peak, point.1) <= self.depth;
        let end = |inside: Option<usize>, outside: fn(usize) -> usize| {
            let (near, far) = (points[inside?], points.get(outside(inside?))?);
            let share = (self.depth - depth(peak, near.1)) / (depth(peak, far.1) - depth(peak, near.1));
            Some(near.0 + share * (far.0 - near.0))
        };
        (
            end(points.iter().position(is_inside), |k| k.wrapping_sub(1)).unwrap_or(f64::NEG_INFINITY),
            end(points.iter().rposition(is_inside), |k| k + 1).unwrap_or(f64::INFINITY),
        )
    }

    fn peak(&self) -> f64 {
        self.points.iter().fold(f64::NEG_INFINITY, |peak, point| peak.max(point.1))
    }

    /// That of unknown `k` around the `values` of a fit.
    pub(super) fn new(search: &Search, values: &[f64], k: usize, level: f64) -> Result<Self, Error> {
        let profile = Self { name: search.unknowns.list[k].label(), points: Vec::new(), depth: stds_within(level)? };
        let axes = search.unknowns.axes(values);
        let values = values.iter().zip(&axes).map(|(x, axis)| x.clamp(axis.low, axis.high)).collect();
        let centre = search.point(values, usize::MAX)?;
        let mut walk =
            Walk { search, axes, k, profile: Self { points: vec![(centre.values[k], centre.score.value)], ..profile } };
        for side in [-1.0, 1.0] {
            walk.follow(&centre, side);
            search.listener.finished(2);
        }
        walk.profile.points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(walk.profile)
    }
}

/// A profile being found.
struct Walk<'a> {
    search: &'a Search<'a>,
    axes: Vec<Axis>,
    k: usize,
    profile: Profile,
}

impl Walk<'_> {
    fn depth(&self, point: &Point) -> f64 {
        depth(self.profile.peak(), point.score.value)
    }

    /// Walks to one `side` until the interval has ended.
    fn follow(&mut self, centre: &Point, side: f64) {
        let (k, axis, spacing) = (self.k, self.axes[self.k], self.profile.depth / STEPS_TO_END);
        let (mut before, mut last, information) = (centre.clone(), centre.clone(), centre.score.information()[(k, k)]);
        let variance = centre.score.covariance().map_or(1.0 / information, |covariance| covariance[(k, k)]);
        let mut step = spacing * libm::sqrt(variance) / axis.slope(centre.values[k]);
        for _ in 0..MOST_STEPS {
            step = step.min(LONGEST * axis.unit(last.values[k], information));
            let value = axis.advance(last.values[k], side * step);
            if value == last.values[k] || self.search.listener.is_cancelled() {
                return;
            }
            let Some(next) = self.fit(value, &last, &before) else {
                step *= CHANGE.0;
                continue;
            };
            if self.depth(&next) > self.profile.depth {
                return self.narrow(last, next);
            }
            step *= (spacing / (self.depth(&next) - self.depth(&last)).abs()).clamp(CHANGE.0, CHANGE.1);
            before = core::mem::replace(&mut last, next);
        }
    }

    /// Finds the interval's end between two points, by false position, or by halving where that creeps from one side.
    fn narrow(&mut self, mut inside: Point, mut outside: Point) {
        let (k, axis) = (self.k, self.axes[self.k]);
        let mut moved = [true, false];
        for _ in 0..MOST_ROUNDS {
            let (short, over) = (self.profile.depth - self.depth(&inside), self.depth(&outside) - self.profile.depth);
            if short.min(over) < ACCURACY {
                return;
            }
            let share = if moved[0] == moved[1] { 0.5 } else { short / (short + over) };
            let value = axis.advance(inside.values[k], share * axis.distance(inside.values[k], outside.values[k]));
            let Some(point) = self.fit(value, &inside, &outside) else { return };
            let is_inside = self.depth(&point) <= self.profile.depth;
            moved = [moved[1], is_inside];
            *if is_inside { &mut inside } else { &mut outside } = point;
        }
    }

    /// The best point at this `value`, from the `near` one or from the line through that and an `other`.
    fn fit(&mut self, value: f64, near: &Point, other: &Point) -> Option<Point> {
        let (k, search, mut axes) = (self.k, self.search, self.axes.clone());
        let share = axes[k].distance(near.values[k], value) / axes[k].distance(near.values[k], other.values[k]);
        axes[k] = Axis { low: value, high: value, ..axes[k] };
        let mut best: Option<Point> = None;
        for share in [share, 0.0].into_iter().filter(|share| share.is_finite() && !search.listener.is_cancelled()) {
            let moved = |(j, axis): (usize, &Axis)| {
                axis.advance(near.values[j], share * axis.distance(near.values[j], other.values[j]))
            };
            let floor = best.as_ref().map_or(f64::NEG_INFINITY, |best| best.score.value);
            best = search
                .try_point(axes.iter().enumerate().map(moved).collect(), near.step_limit(), floor)
                .ok()
                .flatten()
                .or(best);
        }
        let mut best = best?;
        // A point that has not settled lies too low, and would end the interval too early.
        search.climb(&axes, &mut best).ok().filter(|()| !search.listener.is_cancelled())?;
        self.profile.points.push((value, best.score.value));
        Some(best)
    }
}
