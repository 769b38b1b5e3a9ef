//! The posterior at any time, from the knots on either side and the prior's bridge between them.

use alloc::vec::Vec;

use nalgebra::DMatrix;

use super::Path;
use crate::linalg::dual::Dual;
use crate::linalg::{Number, Scalar};
use crate::prior::{Bridge, iwp};
use crate::trajectory::{Knots, Place, Trajectory};

/// Smoothing subtracts from the filter's covariance, which leaves this share of that as rounding error.
const CANCELLATION: f64 = 64.0 * f64::EPSILON;

/// Some rows of one group's state at a place, less their mean, in the scale of the place's knot:
/// `left`·ξ before the step + `right`·ξ after it + `noise`·ε.
pub struct Loadings {
    pub left: DMatrix<f64>,
    pub right: DMatrix<f64>,
    pub noise: DMatrix<f64>,
}

impl Trajectory for Path<f64> {
    fn knots(&self) -> &Knots {
        &self.knots
    }

    fn derivatives(&self) -> usize {
        self.process.derivatives() + 1 - self.shape.order
    }

    fn read(&self, place: Place, derivative: usize, y: &mut [f64]) {
        if derivative == 0 && self.looks_ahead && place.tau < 1.0 && self.process.is_iwp() {
            return match self.shape.order {
                1 => self.hermite(place, place.tau, |i, value| y[i] = value),
                _ => self.hermite(place, Dual::along(place.tau, 1.0 / self.knots[place.knot].h), |i, value| {
                    (y[i], y[self.shape.components + i]) = (value.value, value.slopes[0]);
                }),
            };
        }
        let bridge = self.bridge(place, self.looks_ahead);
        y.iter_mut().enumerate().for_each(|(i, y)| *y = self.mean(place, bridge.as_ref(), i, derivative));
    }
}

impl<T: Number> Path<T> {
    /// The prior inside the step at a place, given the step's end too or not.
    pub fn bridge(&self, place: Place, looks_ahead: bool) -> Option<Bridge> {
        let h = self.knots[place.knot].h;
        let bridge =
            || if looks_ahead { self.process.bridge(h, place.tau, 1.0) } else { self.process.forecast(h, place.tau) };
        (place.tau < 1.0).then(bridge)
    }

    /// The size of the step to a knot, over that of the one before.
    fn ratio(&self, knot: usize) -> f64 {
        self.knots[knot].h / self.knots[knot - 1].h
    }

    /// The mean of a `derivative` of one of the user's states, at a place with this [`bridge`](Self::bridge).
    pub fn mean(&self, place: Place, bridge: Option<&Bridge>, state: usize, derivative: usize) -> T {
        let (entry, right) = (derivative * self.shape.components + state, self.means.all(place.knot));
        let inside = |bridge: &Bridge| {
            bridge.mean(entry, self.shape.blocks, self.means.all(place.knot - 1), self.ratio(place.knot), right)
        };
        bridge.map_or(right[entry], inside) * self.unit(place, state, derivative)
    }

    /// The user's units per unit of a state's row in a mean, for its `derivative`.
    pub fn unit(&self, place: Place, state: usize, derivative: usize) -> f64 {
        (1..=derivative + state / self.shape.components).map(|k| k as f64 / self.knots[place.knot].h).product()
    }

    /// The scale of a component at a place.
    pub fn scale(&self, place: Place, component: usize) -> T {
        let scale = |knot| self.scales.get(knot, 0)[component];
        match self.floats && place.tau < 1.0 && place.knot > 1 {
            true => scale(place.knot - 1) * (1.0 - place.tau) + scale(place.knot) * place.tau,
            false => scale(place.knot),
        }
    }

    /// The U of the knot before a step, in that step's coordinates and scale.
    pub fn factor_before(&self, knot: usize, index: usize) -> DMatrix<T> {
        let (first, mut rows) = (index * self.shape.width(), alloc::vec![T::zero(); self.shape.size()]);
        let [before, after] = [knot - 1, knot].map(|knot| &self.scales.get(knot, 0)[first..]);
        let carry = |i: usize| if self.floats { T::one() } else { before[i] / after[i] };
        super::predict::change_of_coordinates(self.shape, self.ratio(knot).into(), carry, &mut rows);
        self.factor(knot - 1, index).map_with_location(|row, _, u| u * rows[row])
    }

    /// `count` blocks of rows of one of the prior's matrices, for all components of a group.
    pub fn expand(&self, matrix: &DMatrix<f64>, first: usize, count: usize) -> DMatrix<f64> {
        let (copies, block) = (self.shape.size() / matrix.nrows(), matrix.nrows() / self.shape.blocks);
        matrix.rows(first * block, count * block).kronecker(&DMatrix::identity(copies, copies))
    }
}

impl Path<f64> {
    /// The IWP's bridge in closed form: calls `write` with each component and its mean at `tau`.
    #[inline(always)]
    fn hermite<T: Scalar>(&self, place: Place, tau: T, mut write: impl FnMut(usize, T)) {
        let (d, blocks) = (self.shape.components, self.shape.blocks);
        let (mut early, mut late) =
            (iwp::hermite_weights(blocks - 1, tau), iwp::hermite_weights(blocks - 1, -tau + 1.0));
        iwp::rescale(&mut early, blocks, 1, self.ratio(place.knot).into());
        iwp::rescale(&mut late, blocks, 1, (-1.0).into());
        let (left, right) = (self.means.all(place.knot - 1), self.means.all(place.knot));
        for i in 0..d {
            // The small terms come first, and a constant comes out exactly.
            let higher = (1..blocks)
                .rev()
                .fold(T::from(0.0), |sum, k| sum + early[k] * left[k * d + i] + late[k] * right[k * d + i]);
            write(i, higher + late[0] * (right[i] - left[i]) + left[i]);
        }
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
            noise: self.expand(&bridge.noise, first, count) * self.steps[place.knot].sigma,
        }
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
            covariance[(i, i)] += CANCELLATION * (left.row(i).norm_squared() + right.row(i).norm_squared());
        }
        covariance
    }
}
