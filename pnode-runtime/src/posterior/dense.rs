//! The posterior at any time, from the knots on either side and the prior's bridge between them.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

use crate::gaussian::Path;
use crate::prior::Bridge;

/// Where a time lies on a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    /// The knot at it, or else the first one after it.
    pub knot: usize,
    /// How far through the step to that knot it lies: 1 on the knot.
    pub tau: f64,
}

/// Some rows of one group's state at a place, less their mean, in the scale of the place's knot:
/// `left`·ξ before the step + `right`·ξ after it + `noise`·ε.
pub struct Loadings {
    pub left: DMatrix<f64>,
    pub right: DMatrix<f64>,
    pub noise: DMatrix<f64>,
}

impl Path {
    /// The place of a time, which is moved into the span if it lies outside. Of two knots at one
    /// time it takes the later.
    pub fn locate(&self, t: f64) -> Place {
        let sign = self.knots[0].h.signum();
        let passed = self.knots.partition_point(|knot| knot.t * sign <= t * sign);
        match (passed.checked_sub(1), self.knots.get(passed)) {
            (Some(before), Some(after)) if self.knots[before].t != t => {
                let tau = (t - self.knots[before].t) / after.h;
                Place { knot: passed, tau: tau.min(1.0) }
            }
            (before, _) => Place { knot: before.unwrap_or(0), tau: 1.0 },
        }
    }

    /// The prior inside the step at a place. Without smoothing, it does not look ahead.
    pub fn bridge(&self, place: Place, smoothed: bool) -> Option<Bridge> {
        let h = self.knots[place.knot].h;
        let bridge =
            || if smoothed { self.process.bridge(h, place.tau, 1.0) } else { self.process.forecast(h, place.tau) };
        (place.tau < 1.0).then(bridge)
    }

    /// The mean of the knot before a step, in that step's coordinates.
    pub fn mean_before(&self, knot: usize, mean: &mut [f64]) {
        let ratio = self.knots[knot].h / self.knots[knot - 1].h;
        let mut power = 1.0;
        for (k, block) in mean.chunks_exact_mut(self.shape.components).enumerate() {
            block.iter_mut().zip(self.means.get(knot - 1, k)).for_each(|(to, from)| *to = from * power);
            power *= ratio;
        }
    }

    /// The mean of all blocks at a place.
    pub fn mean(&self, place: Place, bridge: Option<&Bridge>) -> DVector<f64> {
        let right = DVector::from_column_slice(self.means.all(place.knot));
        let Some(bridge) = bridge else { return right };
        let mut left = right.clone();
        self.mean_before(place.knot, left.as_mut_slice());
        let mut mean = right.clone();
        bridge.mean(left.as_slice(), right.as_slice(), mean.as_mut_slice());
        mean
    }

    /// The U of the knot before a step, in that step's coordinates and scale.
    pub fn factor_before(&self, knot: usize, index: usize) -> DMatrix<f64> {
        let (width, ratio) = (self.shape.width(), self.knots[knot].h / self.knots[knot - 1].h);
        let mut factor = self.factor(knot - 1, index);
        for (row, mut entries) in factor.row_iter_mut().enumerate() {
            let i = index * width + row % width;
            let carry = if self.floats { 1.0 } else { self.scales.get(knot - 1, 0)[i] / self.scales.get(knot, 0)[i] };
            entries *= (0..row / width).fold(carry, |factor, _| factor * ratio);
        }
        factor
    }

    /// The loadings of `count` blocks from block `first` on, for one factor.
    pub fn loadings(
        &self,
        place: Place,
        bridge: Option<&Bridge>,
        index: usize,
        first: usize,
        count: usize,
    ) -> Loadings {
        let (width, right) = (self.shape.width(), self.factor(place.knot, index));
        let Some(bridge) = bridge else {
            let none = DMatrix::zeros(count * width, 0);
            return Loadings {
                left: none.clone(),
                right: right.rows(first * width, count * width).into(),
                noise: none,
            };
        };
        let rows = |matrix, factor: &_| self.apply(matrix, first, count, factor);
        Loadings {
            left: rows(&bridge.left, &self.factor_before(place.knot, index)),
            right: rows(&bridge.right, &right),
            noise: self.expand(&bridge.noise, first, count) * self.knots[place.knot].sigma,
        }
    }

    /// `count` blocks of rows of one of the prior's matrices, for all components of a group.
    pub fn expand(&self, matrix: &DMatrix<f64>, first: usize, count: usize) -> DMatrix<f64> {
        let (copies, block) = (self.shape.size() / matrix.nrows(), matrix.nrows() / self.shape.blocks);
        matrix.rows(first * block, count * block).kronecker(&DMatrix::identity(copies, copies))
    }

    /// The product of [`Self::expand`]'s matrix and an upper triangular `factor`, without their zeros.
    fn apply(&self, matrix: &DMatrix<f64>, first: usize, count: usize, factor: &DMatrix<f64>) -> DMatrix<f64> {
        let (n, block) = (self.shape.size(), matrix.nrows() / self.shape.blocks);
        let (copies, rows) = (n / matrix.nrows(), count * self.shape.width());
        let mut product = DMatrix::zeros(rows, n);
        let columns = product.as_mut_slice().chunks_exact_mut(rows).zip(factor.as_slice().chunks_exact(n));
        for (c, (sums, column)) in columns.enumerate() {
            for (row, sums) in sums.chunks_exact_mut(copies).enumerate() {
                for (j, entries) in column[..=c].chunks(copies).enumerate() {
                    let weight = matrix[(first * block + row, j)];
                    sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += weight * entry);
                }
            }
        }
        product
    }

    /// The covariances of ξ before the step, and of ξ after it, with the rows that have these loadings.
    pub fn covariances_with(&self, place: Place, index: usize, loadings: &Loadings) -> (DMatrix<f64>, DMatrix<f64>) {
        let (left, right) = (loadings.left.transpose(), loadings.right.transpose());
        let spread = |knot, x: DMatrix<f64>| if self.is_smoothed() { self.spread(knot, index) * x } else { x };
        if left.is_empty() {
            return (left, spread(place.knot, right));
        }
        let (mixing, ahead) = (self.mixing(place.knot, index), spread(place.knot, right));
        let carried = spread(place.knot, (&loadings.left * &mixing).transpose());
        (spread(place.knot - 1, left) + mixing * &ahead, carried + ahead)
    }

    /// For each factor, the covariance of a derivative of the state.
    pub fn covariances(&self, place: Place, bridge: Option<&Bridge>, derivative: usize) -> Vec<DMatrix<f64>> {
        let loadings = |index| self.loadings(place, bridge, index, derivative, self.shape.order);
        (0..self.shape.factors()).map(|index| self.covariance(place, index, &loadings(index))).collect()
    }

    /// The covariance of the rows that have these loadings.
    pub fn covariance(&self, place: Place, index: usize, loadings: &Loadings) -> DMatrix<f64> {
        let (Loadings { left, right, noise }, (before, after)) =
            (loadings, self.covariances_with(place, index, loadings));
        let mut covariance = left * before + right * after + noise * noise.transpose();
        // Smoothing subtracts from the filter's covariance. Its rounding error, put on the
        // diagonal, keeps the result positive semi-definite.
        for i in 0..covariance.nrows() {
            covariance[(i, i)] += 64.0 * f64::EPSILON * (left.row(i).norm_squared() + right.row(i).norm_squared());
        }
        covariance
    }

    /// The scale of a component at a place.
    pub fn scale(&self, place: Place, component: usize) -> f64 {
        let scale = |knot| self.scales.get(knot, 0)[component];
        match self.floats && place.tau < 1.0 && place.knot > 1 {
            true => scale(place.knot - 1) * (1.0 - place.tau) + scale(place.knot) * place.tau,
            false => scale(place.knot),
        }
    }
}
