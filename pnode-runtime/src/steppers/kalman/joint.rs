//! The posterior at several times together: samples of whole paths, and covariances across time.

use alloc::vec::Vec;

use nalgebra::DMatrix;

use super::Path;
use crate::linalg::square_root;
use crate::trajectory::Place;

/// A variance of ξ below this is the round-off of a difference from 1.
const NEGLIGIBLE: f64 = 1e-14;

/// Walks one group's deviations from the mean backward along the chain, a column for each.
///
/// With noise, the columns are samples. Without, columns that start as covariances with some
/// later state stay so.
struct Walker<'a> {
    path: &'a Path<f64>,
    index: usize,
    noise: Option<&'a mut dyn Iterator<Item = f64>>,
    /// The knot that ends the current step, and its ξ.
    knot: usize,
    right: DMatrix<f64>,
    /// The ξ of the knot before, once it is needed.
    left: Option<DMatrix<f64>>,
    /// The earliest point visited in this step, and its state.
    anchor: Option<(f64, DMatrix<f64>)>,
}

impl Walker<'_> {
    /// `mean` plus noise with the `factor`, if there is noise.
    fn disturb(&mut self, mean: DMatrix<f64>, factor: impl FnOnce() -> DMatrix<f64>) -> DMatrix<f64> {
        let Some(normals) = &mut self.noise else { return mean };
        let factor = factor();
        let draws = DMatrix::from_iterator(factor.ncols(), mean.ncols(), normals.take(factor.ncols() * mean.ncols()));
        mean + factor * draws
    }

    fn take_left(&mut self) -> DMatrix<f64> {
        self.left.take().unwrap_or_else(|| {
            let (mixing, gain) = (self.path.mixing(self.knot, self.index), self.path.gain(self.knot, self.index));
            let n = mixing.nrows();
            let revealed = f64::from(self.path.reveals);
            let rest = || DMatrix::identity(n, n) - &mixing * mixing.transpose() - &gain * gain.transpose() * revealed;
            self.disturb(&mixing * &self.right, || square_root(rest(), NEGLIGIBLE))
        })
    }

    /// The whole state at a place no later than the last one visited.
    fn visit(&mut self, place: Place) -> &DMatrix<f64> {
        while self.knot > place.knot {
            self.right = self.take_left();
            (self.knot, self.anchor) = (self.knot - 1, None);
        }
        let (path, knot) = (self.path, self.path.knots[self.knot]);
        let (end, mut state) =
            self.anchor.take().unwrap_or_else(|| (1.0, path.factor(self.knot, self.index) * &self.right));
        if place.tau < end {
            let (bridge, left) = (path.process.bridge(knot.h, place.tau, end), self.take_left());
            let expand = |matrix| path.expand(matrix, 0, path.shape.blocks);
            let mean = expand(&bridge.left) * path.factor_before(self.knot, self.index) * &left
                + expand(&bridge.right) * state;
            let sigma = path.steps[self.knot].sigma;
            state = self.disturb(mean, || expand(&bridge.noise) * sigma);
            self.left = Some(left);
        }
        &self.anchor.insert((place.tau, state)).1
    }
}

impl Path<f64> {
    /// The factor that takes each state's row at a place to a variance of 1, and to the user's sign.
    pub fn standardisers(&self, place: Place) -> Vec<f64> {
        let (covariances, rows) = (self.covariances(place, self.bridge(place, true).as_ref(), 0), self.shape.rows());
        let standardiser = |i: usize| match covariances[self.shape.factor_of(i / rows)][(i % rows, i % rows)] {
            variance if variance > 0.0 => (1.0 / libm::sqrt(variance)).copysign(self.unit(place, i, 0)),
            _ => 0.0,
        };
        (0..self.shape.states()).map(standardiser).collect()
    }

    /// Writes paths of deviations with a variance of 1, by path, then place, then state.
    pub fn draw(&self, places: &[Place], normals: &mut dyn Iterator<Item = f64>, deviations: &mut [f64]) {
        let (shape, units): (_, Vec<_>) = (self.shape, places.iter().map(|&place| self.standardisers(place)).collect());
        let (states, rows, knot) = (shape.states(), shape.rows(), self.knots.len() - 1);
        let (count, mut order) = (deviations.len() / (places.len() * states), (0..places.len()).collect::<Vec<_>>());
        order.sort_by(|&a, &b| places[b].knot.cmp(&places[a].knot).then(places[b].tau.total_cmp(&places[a].tau)));
        for group in 0..shape.groups() {
            let (right, index) = (
                DMatrix::from_iterator(shape.size(), count, (&mut *normals).take(shape.size() * count)),
                shape.factor_of(group),
            );
            let mut walker = Walker { path: self, index, noise: Some(normals), knot, right, left: None, anchor: None };
            for &time in &order {
                for (sample, deviation) in walker.visit(places[time]).column_iter().enumerate() {
                    for (row, i) in (group * rows..(group + 1) * rows).enumerate() {
                        deviations[(sample * places.len() + time) * states + i] = units[time][i] * deviation[row];
                    }
                }
            }
        }
    }

    /// Writes the correlations of the states at the `first` place with those at the `second`, by rows.
    pub fn correlate(&self, first: Place, second: Place, entries: &mut [f64]) {
        let (shape, swapped) = (self.shape, (first.knot, first.tau) > (second.knot, second.tau));
        let (early, late) = if swapped { (second, first) } else { (first, second) };
        let (early_units, late_units) = (self.standardisers(early), self.standardisers(late));
        let (bridge, rows, knot) = (self.bridge(late, true), shape.rows(), late.knot);
        for group in 0..shape.groups() {
            let index = shape.factor_of(group);
            let y = self.loadings(late, bridge.as_ref(), index, 0, shape.order);
            let (left, right) = self.covariances_with(late, index, &y);
            let x = self.loadings(late, bridge.as_ref(), index, 0, shape.blocks);
            let anchor = Some((late.tau, x.left * &left + x.right * &right + x.noise * y.noise.transpose()));
            let mut walker =
                Walker { path: self, index, noise: None, knot, right, left: bridge.as_ref().map(|_| left), anchor };
            let covariance = walker.visit(early);
            for (a, b) in (0..rows * rows).map(|entry| (entry / rows, entry % rows)) {
                let (i, j) = (group * rows + a, group * rows + b);
                let entry = if swapped { j * shape.states() + i } else { i * shape.states() + j };
                entries[entry] = early_units[i] * covariance[(a, b)] * late_units[j];
            }
        }
    }
}
