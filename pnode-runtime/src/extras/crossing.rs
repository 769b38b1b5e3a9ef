//! The first zero of a function within a step, however close the next one is.

use crate::stepping::{bisect, round_off};

/// The most subintervals that one search looks at closely.
const BUDGET: usize = 400;

/// The first time from `from` to `to` at which `g`, which ought to be positive, is not.
///
/// A `g` that starts at or just below zero, but climbs, has only just crossed to this side.
/// `quiet` is the time since it last crossed.
pub fn first_zero(g: &mut impl FnMut(f64) -> f64, from: f64, to: f64, quiet: f64) -> Option<f64> {
    let start = g(from);
    let (mut left, mut value) = (from, start);
    let mut ahead = (f64::EPSILON * from.abs().max((to - from).abs())).copysign(to - from);
    while value <= 0.0 {
        if value < 2.0 * start {
            return Some(from);
        } else if left == to {
            return None;
        }
        left = if ahead.abs() < (to - from).abs() { from + ahead } else { to };
        (value, ahead) = (g(left), 4.0 * ahead);
    }
    // Each window is a few times the quiet before it, so it cannot hold many periods of `g`. An
    // uneven cut keeps one from looking flat in both parts.
    let (mut window, mut budget) = ((2.0 * quiet).max(1e-4 * (to - from).abs()), BUDGET);
    window = window.min(0.381_966 * (to - left).abs()).max(round_off(left));
    loop {
        let right = if window > 0.0 && window < (to - left).abs() { left + window.copysign(to - from) } else { to };
        match search(g, left, right, &mut budget) {
            None if right != to => (left, window) = (right, 2.618_034 * window),
            found => return found,
        }
    }
}

/// The same, for a `g` that is positive at `from`.
fn search(g: &mut impl FnMut(f64) -> f64, from: f64, to: f64, budget: &mut usize) -> Option<f64> {
    let times = [0.0, 0.25, 0.5, 0.75].map(|share| from + (to - from) * share);
    let times = [times[0], times[1], times[2], times[3], to];
    let values = times.map(&mut *g);
    let rises: [f64; 4] = core::array::from_fn(|i| values[i + 1] - values[i]);
    let bend = rises.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
    // The samples tell the whole story if g keeps clear of zero, or if it is monotonic.
    let resolved = values.iter().all(|&value| value > bend) || rises.iter().all(|rise| rise.abs() >= 2.0 * bend);
    // A look off their grid shows whether they have fallen in step with a period.
    let between = g(times[1] + (times[2] - times[1]) * 0.414) - (values[1] + rises[1] * 0.414);
    let resolved = resolved && between.abs() <= bend + 1e-3 * values[1].abs().max(values[2].abs());
    if !resolved && *budget > 0 && times[1] != from {
        *budget -= 1;
        return search(g, from, times[2], budget).or_else(|| search(g, times[2], to, budget));
    }
    let after = (1..5).find(|&i| values[i] <= 0.0)?;
    Some(bisect(times[after - 1], times[after], |t| g(t) <= 0.0).1)
}

#[cfg(test)]
mod tests {
    use super::first_zero;

    #[test]
    fn finds_the_first_of_close_zeros_in_either_direction() {
        let near = |found: Option<f64>, expected: f64| assert!((found.unwrap() - expected).abs() < 1e-12);
        near(first_zero(&mut |t| (0.31 - t) * (0.32 - t) * (0.33 - t), 0.0, 1.0, 1.0), 0.31);
        near(first_zero(&mut |t| (t - 0.7) * (t - 0.7001), 1.0, 0.0, 1.0), 0.7001);
        near(first_zero(&mut |t| (200.0 * t).cos(), 0.0, 1.0, 1.0), core::f64::consts::PI / 400.0);
        near(first_zero(&mut |t| t * (1e-6 - t), 0.0, 1.0, 1.0), 1e-6);
        assert_eq!(first_zero(&mut |t| (t - 0.5).powi(2) + 1e-9, 0.0, 1.0, 1.0), None);
    }
}
