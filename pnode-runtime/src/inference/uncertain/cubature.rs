//! Nodes and weights for a standard normal in several dimensions. All weights are positive, so
//! the covariance that they give is never indefinite.

use alloc::vec::Vec;

use nalgebra::DVector;

use crate::error::{Error, require};
use crate::problem::bisect;

/// More points on an axis would lie beyond 3.8 stds, where a model seldom makes sense.
const MOST_POINTS: usize = 7;

/// The best rule with at most `budget` nodes: a Gauss–Hermite grid, or else two nodes on each axis.
pub fn rule(dimensions: usize, budget: usize) -> Result<Vec<(f64, DVector<f64>)>, Error> {
    let size = |points: usize| points.saturating_pow(dimensions as u32);
    if let Some(points) = (3..=MOST_POINTS).rev().find(|&points| size(points) <= budget.min(100_000)) {
        let axis = gauss_hermite(points);
        let node = |index: usize| {
            let along = |k: usize| axis[index / points.pow(k as u32) % points];
            ((0..dimensions).map(|k| along(k).0).product(), DVector::from_fn(dimensions, |k, _| along(k).1))
        };
        return Ok((0..size(points)).map(node).collect());
    }
    let (count, radius) = (2 * dimensions, libm::sqrt(dimensions as f64));
    require!(
        count.max(1) <= budget,
        "cubature may take {budget} solves, but {dimensions} uncertain inputs need at least {}",
        count.max(1)
    );
    let node = |i: usize| DVector::from_fn(dimensions, |k, _| f64::from(k == i / 2) * [radius, -radius][i % 2]);
    Ok((0..count).map(|i| (1.0 / count as f64, node(i))).collect())
}

/// Each weight with its node, a zero of the orthonormal Hermite polynomial pₙ: w = 1/(n·pₙ₋₁²).
fn gauss_hermite(n: usize) -> Vec<(f64, f64)> {
    let last_two = |x: f64| {
        let next = |(lower, upper): (f64, f64), k: usize| {
            (upper, (x * upper - libm::sqrt(k as f64) * lower) / libm::sqrt(k as f64 + 1.0))
        };
        (0..n).fold((0.0, 1.0), next)
    };
    let positive = |x: f64| last_two(x).1 > 0.0;
    let cells = (-8..=8).map(|k| (0.5 * f64::from(k) - 0.25, 0.5 * f64::from(k) + 0.25));
    let zeros = cells.filter(|&(low, high)| positive(low) != positive(high));
    let nodes = zeros.map(|(low, high)| bisect(low, high, |x| positive(x) == positive(high)).1);
    nodes.map(|x| (1.0 / (n as f64 * last_two(x).0 * last_two(x).0), x)).collect()
}
