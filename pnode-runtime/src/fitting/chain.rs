//! The Kalman filter that runs backward along a solution's Markov chain, and whitens the data.
//!
//! It sees only deviations from the smoothed mean, so its own mean starts at zero and is linear in
//! the residuals. Further columns, such as sensitivities, go through it beside them.

use nalgebra::{ClosedAddAssign, ClosedMulAssign, ClosedSubAssign, DMatrix};
use num_traits::{One, Zero};

use crate::gaussian::Path;
use crate::linalg::Element;
use crate::posterior::dense::Place;

/// An `f64`, or one with its derivatives.
pub trait Number: Element + PartialEq + Zero + One + ClosedAddAssign + ClosedSubAssign + ClosedMulAssign {}

impl<T: Element + PartialEq + Zero + One + ClosedAddAssign + ClosedSubAssign + ClosedMulAssign> Number for T {}

/// The numbers of a [`Path`], for one of its factors.
pub trait Chain<T> {
    /// U at a knot.
    fn factor(&self, knot: usize, index: usize) -> DMatrix<T>;
    /// U at the knot before, in this knot's coordinates.
    fn factor_before(&self, knot: usize, index: usize) -> DMatrix<T>;
    /// M and G of the link back from a knot.
    fn link(&self, knot: usize, index: usize) -> (DMatrix<T>, DMatrix<T>);
    /// The σ of the step to a knot.
    fn sigma(&self, knot: usize) -> T;
}

impl Chain<f64> for Path {
    fn factor(&self, knot: usize, index: usize) -> DMatrix<f64> {
        self.factor(knot, index)
    }

    fn factor_before(&self, knot: usize, index: usize) -> DMatrix<f64> {
        self.factor_before(knot, index)
    }

    fn link(&self, knot: usize, index: usize) -> (DMatrix<f64>, DMatrix<f64>) {
        // A path that keeps the filter's covariances has revealed nothing about its past.
        let gain = if self.is_smoothed() { self.gain(knot, index) } else { DMatrix::zeros(self.shape.size(), 0) };
        (self.mixing(knot, index), gain)
    }

    fn sigma(&self, knot: usize) -> f64 {
        self.knots[knot].sigma
    }
}

/// An observation as the chain sees it: `weight` times a row of one group's state, plus unit noise.
#[derive(Clone, Copy, Debug)]
pub struct Reading<T> {
    pub place: Place,
    pub group: usize,
    pub row: usize,
    pub weight: T,
}

/// A Gaussian with a mean for each column of the data.
struct Belief<T> {
    means: DMatrix<T>,
    covariance: DMatrix<T>,
}

/// Multiplies the `columns`, which have a row for each reading, by C^−½ for the readings'
/// covariance C, and returns log det C½. The readings come by group, and then latest first.
pub fn whiten<T: Number>(path: &Path, chain: &impl Chain<T>, readings: &[Reading<T>], columns: &mut DMatrix<T>) -> T {
    let (n, mut log_root, mut position) = (path.shape.size(), T::zero(), 0);
    for readings in readings.chunk_by(|a, b| a.group == b.group) {
        let (index, mut knot) = (path.shape.factor_of(readings[0].group), path.knots.len() - 1);
        // ξ at `knot`, given the data after it.
        let mut belief = Belief { means: DMatrix::zeros(n, columns.ncols()), covariance: DMatrix::identity(n, n) };
        for step in readings.chunk_by(|a, b| a.place.knot == b.place.knot) {
            while knot > step[0].place.knot {
                belief = belief.back(chain.link(knot, index));
                knot -= 1;
            }
            let mut joint = belief.with_state(chain.link(knot, index), &chain.factor(knot, index));
            let mut reached = 1.0;
            for reading in step {
                if reading.place.tau < reached {
                    let bridge = path.process.bridge(path.knots[knot].h, reading.place.tau, reached);
                    let expand = |matrix| path.expand(matrix, 0, path.shape.blocks).map(T::from);
                    let left = expand(&bridge.left) * chain.factor_before(knot, index);
                    joint.slide(&left, &expand(&bridge.right), &(expand(&bridge.noise) * chain.sigma(knot)));
                    reached = reading.place.tau;
                }
                log_root += joint.condition(n + reading.row, reading.weight, columns, position);
                position += 1;
            }
            belief = Belief {
                means: joint.means.rows(0, n).into(),
                covariance: joint.covariance.view((0, 0), (n, n)).into(),
            };
            knot = knot.saturating_sub(1);
        }
    }
    log_root
}

impl<T: Number> Belief<T> {
    /// The ξ of the knot before: Σ ← I − G·Gᵀ − M·(I − Σ)·Mᵀ.
    fn back(&self, (mixing, gain): (DMatrix<T>, DMatrix<T>)) -> Self {
        let mut covariance = DMatrix::identity(mixing.nrows(), mixing.nrows());
        let explained = &mixing * (&covariance - &self.covariance);
        covariance.gemm(-T::one(), &explained, &mixing.transpose(), T::one());
        covariance.gemm(-T::one(), &gain, &gain.transpose(), T::one());
        Self { means: mixing * &self.means, covariance }
    }

    /// The ξ of the knot before, and below it this knot's state U·ξ.
    fn with_state(&self, link: (DMatrix<T>, DMatrix<T>), factor: &DMatrix<T>) -> Self {
        let (n, half) = (factor.nrows(), &self.covariance * factor.transpose());
        let cross = &link.0 * &half;
        let Self { means, covariance } = self.back(link);
        let mut joint = Self {
            means: means.resize_vertically(2 * n, T::zero()),
            covariance: covariance.resize(2 * n, 2 * n, T::zero()),
        };
        joint.set_state(&(factor * &self.means), &cross, &(factor * half));
        joint
    }

    /// Moves the state back inside the step: x ← `left`·ξ + `right`·x + `noise`·ε.
    fn slide(&mut self, left: &DMatrix<T>, right: &DMatrix<T>, noise: &DMatrix<T>) {
        let n = left.nrows();
        let both = DMatrix::from_fn(n, 2 * n, |i, j| if j < n { left[(i, j)] } else { right[(i, j - n)] });
        let half = &self.covariance * both.transpose();
        self.set_state(&(&both * &self.means), &half.rows(0, n).into(), &(both * half + noise * noise.transpose()));
    }

    fn set_state(&mut self, means: &DMatrix<T>, cross: &DMatrix<T>, covariance: &DMatrix<T>) {
        let n = means.nrows();
        self.means.rows_mut(n, n).copy_from(means);
        self.covariance.view_mut((0, n), (n, n)).copy_from(cross);
        self.covariance.view_mut((n, 0), (n, n)).tr_copy_from(cross);
        self.covariance.view_mut((n, n), (n, n)).copy_from(covariance);
    }

    /// Conditions on one row of the `columns`, which it whitens, and returns the log of its std.
    fn condition(&mut self, row: usize, weight: T, columns: &mut DMatrix<T>, position: usize) -> T {
        let variance = (self.covariance[(row, row)] * weight * weight).at_least(T::zero()) + 1.0;
        let shrink = T::one() / variance.sqrt();
        let gain = self.covariance.column(row) * (weight * shrink);
        for (mut mean, datum) in self.means.column_iter_mut().zip(columns.row_mut(position).iter_mut()) {
            *datum = (*datum - mean[row] * weight) * shrink;
            mean.axpy(*datum, &gain, T::one());
        }
        self.covariance.ger(-T::one(), &gain, &gain, T::one());
        T::apply([variance], |[x]| 0.5 * libm::log(x), |[x]| [0.5 / x])
    }
}
