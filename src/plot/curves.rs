//! Samples results finely enough to draw them.

use std::prelude::rust_2024::*;

use super::axis::Range;
use super::figure::Point;
use super::source::Source;
use crate::{Density, Error};

/// About as many samples as a panel has pixels across.
const SAMPLES: usize = 600;

/// Some components of a solution at many times.
pub struct Curves {
    pub times: Vec<f64>,
    /// By time, then component: the mean and the std.
    pub moments: Vec<Vec<(f64, f64)>>,
    /// Whether only saved times can be asked for, and these are few enough to mark.
    pub is_sparse: bool,
}

impl Curves {
    /// Samples every step, and inside the steps both evenly in time and evenly per step, so that
    /// long steps and bursts of short ones are all smooth.
    pub fn sample(source: &dyn Source, components: &[usize], window: &Range) -> Result<Self, Error> {
        let listed = times_in(window, source);
        let (Some(&first), Some(&last)) = (listed.first(), listed.last()) else {
            return Err(invalid!(
                "the solution has no times to plot; give save_at some that the solve reaches, within any time_range"
            ));
        };
        let mut curves = Self { times: Vec::new(), moments: Vec::new(), is_sparse: false };
        let mut add = |t| {
            curves.moments.push(source.moments(t, components)?);
            curves.times.push(t);
            Ok::<(), Error>(())
        };
        add(first)?;
        let mut is_dense = true;
        for step in listed.windows(2) {
            let share = f64::max((step[1] - step[0]) / (last - first), 1.0 / listed.len() as f64);
            let pieces = if source.is_smooth() { (share * SAMPLES as f64).ceil() as usize } else { 1 };
            for t in between(step[0], step[1], pieces).take(pieces).skip(1) {
                is_dense = is_dense && add(t).is_ok();
            }
            add(step[1])?;
        }
        curves.is_sparse = listed.len() == 1 || !is_dense && listed.len() <= 100;
        Ok(curves)
    }

    /// The least mean of some components that stands clear of zero by so many `stds`, if others do not.
    pub fn least_resolved(&self, components: &[usize], stds: f64) -> Option<f64> {
        let moments = self.moments.iter().flat_map(|row| components.iter().map(|&k| row[k]));
        let mut positive = moments.filter(|&(mean, _)| mean > 0.0);
        let least = positive.clone().filter(|&(mean, std)| mean > stds * std).map(|(mean, _)| mean).reduce(f64::min)?;
        positive.any(|(mean, _)| mean < least).then_some(least)
    }

    /// A function of one component's mean and std, against time.
    pub fn over_time(&self, component: usize, value: impl Fn(f64, f64) -> f64) -> Vec<Point> {
        self.times.iter().zip(&self.moments).map(|(&t, row)| (t, value(row[component].0, row[component].1))).collect()
    }
}

/// The solution's own times in a window, and those ends of it that lie within a step.
fn times_in(window: &Range, source: &dyn Source) -> Vec<f64> {
    let listed = source.listed_times();
    let mut times: Vec<f64> = listed.iter().copied().filter(|t| window.contains(t)).collect();
    let mut ends = [*window.start(), *window.end()];
    if listed.first() > listed.last() {
        ends.reverse();
    }
    let [first, last] = ends.map(|t| (!times.contains(&t) && source.moments(t, &[]).is_ok()).then_some(t));
    times.splice(..0, first);
    times.extend(last);
    times
}

/// The ends of equal pieces.
fn between(from: f64, to: f64, pieces: usize) -> impl Iterator<Item = f64> {
    (0..=pieces).map(move |k| from + (to - from) * (k as f64 / pieces as f64))
}

/// The points that lie `stds` from the centre of a Gaussian in the plane.
pub fn ellipse([(x, x_std), (y, y_std)]: [(f64, f64); 2], covariance: f64, stds: f64) -> Vec<Point> {
    let correlation = if x_std * y_std > 0.0 { (covariance / (x_std * y_std)).clamp(-1.0, 1.0) } else { 0.0 };
    let point = |angle: f64| (x + stds * x_std * angle.cos(), y + stds * y_std * (angle + correlation.acos()).cos());
    between(0.0, core::f64::consts::TAU, 48).map(point).collect()
}

/// A density on an even grid, and around some particles, since modes can be narrower than the grid.
pub fn density(density: &Density, particles: &[f64]) -> Vec<Point> {
    let (low, high) = density.range().into_inner();
    let mut values: Vec<f64> = between(low, high, SAMPLES).collect();
    if density.bandwidth() < (high - low) / SAMPLES as f64 {
        let around = |&x: &f64| between(x - 4.0 * density.bandwidth(), x + 4.0 * density.bandwidth(), 8);
        values.extend(particles.iter().step_by(particles.len().div_ceil(SAMPLES)).flat_map(around));
        values.sort_by(f64::total_cmp);
    }
    values.into_iter().map(|x| (x, density.at(x))).collect()
}
