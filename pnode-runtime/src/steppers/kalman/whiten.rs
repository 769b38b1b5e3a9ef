//! The Kalman filter that runs backward along a solution's Markov chain, and whitens the data.
//!
//! It sees only deviations from the smoothed mean, so its own mean starts at zero and is linear in
//! the residuals. Further columns, such as sensitivities, go through it beside them.

use alloc::{collections::BTreeMap, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::Path;
use crate::linalg::Number;
use crate::trajectory::{Observed, Place};

/// A Gaussian with a mean for each column of the data.
struct Belief<T> {
    means: DMatrix<T>,
    covariance: DMatrix<T>,
}

/// One group's filter on its way back.
struct Walker<T> {
    /// The ξ of the knot before the `place`, and below it the state there, given the data after it.
    joint: Belief<T>,
    place: Place,
    index: usize,
}

impl<T: Number> Path<T> {
    /// M and G of the link back from a knot. A chain with the filter's covariances has no G.
    fn link_back(&self, knot: usize, index: usize) -> (DMatrix<T>, DMatrix<T>) {
        (
            self.mixing(knot, index),
            if self.reveals { self.gain(knot, index) } else { DMatrix::zeros(self.shape.size(), 0) },
        )
    }

    /// Multiplies the `columns`, which have a row for each observation, by C^−½ for the observations'
    /// covariance C, and returns log det C½. The weights are those of the chain's own rows.
    ///
    /// Groups with separate covariances stay separate, even after an observation of several.
    pub fn whiten(&self, observed: &[Observed<T>], columns: &mut DMatrix<T>) -> T {
        let (n, rows, mut log_root) = (self.shape.size(), self.shape.rows(), T::zero());
        let mut order: Vec<&[Observed<T>]> = observed.chunk_by(|a, b| a.row == b.row).collect();
        order.sort_by(|a, b| b[0].place.knot.cmp(&a[0].place.knot).then(b[0].place.tau.total_cmp(&a[0].place.tau)));
        let mut walkers = BTreeMap::new();
        for terms in order {
            let (mut datum, mut variance, mut crosses) =
                (columns.row(terms[0].row).into_owned(), T::zero(), Vec::new());
            for terms in terms.chunk_by(|a, b| a.state / rows == b.state / rows) {
                let group = terms[0].state / rows;
                let walker = walkers.entry(group).or_insert_with(|| self.walker(group, columns.ncols()));
                self.walk(walker, terms[0].place);
                let (Belief { means, covariance }, mut cross) = (&walker.joint, DVector::zeros(2 * n));
                for term in terms {
                    cross.axpy(term.weight, &covariance.column(n + term.state % rows), T::one());
                    datum -= means.row(n + term.state % rows) * term.weight;
                }
                terms.iter().for_each(|term| variance += cross[n + term.state % rows] * term.weight);
                crosses.push((group, cross));
            }
            let variance = variance.at_least(T::zero()) + 1.0;
            let shrink = T::one() / variance.sqrt();
            datum *= shrink;
            for (group, cross) in crosses {
                walkers.entry(group).and_modify(|Walker { joint, .. }| {
                    joint.means.ger(shrink, &cross, &datum.transpose(), T::one());
                    joint.covariance.ger(-shrink * shrink, &cross, &cross, T::one());
                });
            }
            columns.set_row(terms[0].row, &datum);
            log_root += T::apply([variance], |[x]| 0.5 * libm::log(x), |[x]| [0.5 / x]);
        }
        log_root
    }

    fn walker(&self, group: usize, columns: usize) -> Walker<T> {
        let (n, index, place) = (self.shape.size(), self.shape.factor_of(group), self.knots.end());
        let end = Belief { means: DMatrix::zeros(n, columns), covariance: DMatrix::identity(n, n) };
        Walker {
            joint: end.with_state(self.link_back(place.knot, index), &self.factor(place.knot, index)),
            place,
            index,
        }
    }

    /// Takes a walker back to an earlier place.
    fn walk(&self, Walker { joint, place, index }: &mut Walker<T>, to: Place) {
        let (n, knot, index) = (self.shape.size(), to.knot, *index);
        if knot < place.knot {
            let known = Belief {
                means: joint.means.rows(0, n).into(),
                covariance: joint.covariance.view((0, 0), (n, n)).into(),
            };
            let known = (knot + 1..place.knot).rev().fold(known, |known, knot| known.back(self.link_back(knot, index)));
            (*joint, place.tau) = (known.with_state(self.link_back(knot, index), &self.factor(knot, index)), 1.0);
        }
        if to.tau < place.tau {
            let bridge = self.process.bridge(self.knots[knot].h, to.tau, place.tau);
            let expand = |matrix| self.expand(matrix, 0, self.shape.blocks).map(T::from);
            let left = expand(&bridge.left) * self.factor_before(knot, index);
            joint.slide(&left, &expand(&bridge.right), &(expand(&bridge.noise) * self.steps[knot].sigma));
        }
        *place = to;
    }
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
}
