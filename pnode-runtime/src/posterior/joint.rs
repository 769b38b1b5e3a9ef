//! The posterior at several times together: samples of whole paths, and covariances across time.

use alloc::{vec, vec::Vec};

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::dense::Place;
use super::{Marginal, Posterior};
use crate::Error;
use crate::error::require;
use crate::gaussian::Path;
use crate::linalg::square_root;

/// Walks one group's deviations from the mean backward along the chain, a column for each.
///
/// With noise, the columns are samples. Without, columns that start as covariances with some
/// later state stay so.
struct Walker<'a> {
    path: &'a Path,
    index: usize,
    noise: Option<&'a mut Xoshiro256PlusPlus>,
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
        let Some(rng) = &mut self.noise else { return mean };
        let factor = factor();
        let draws = DMatrix::from_fn(factor.ncols(), mean.ncols(), |_, _| rng.sample::<f64, _>(StandardNormal));
        mean + factor * draws
    }

    fn take_left(&mut self) -> DMatrix<f64> {
        self.left.take().unwrap_or_else(|| {
            let (mixing, gain) = (self.path.mixing(self.knot, self.index), self.path.gain(self.knot, self.index));
            let n = mixing.nrows();
            let revealed = f64::from(self.path.is_smoothed());
            let rest = || DMatrix::identity(n, n) - &mixing * mixing.transpose() - &gain * gain.transpose() * revealed;
            self.disturb(&mixing * &self.right, || square_root(rest(), 1e-14))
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
            state = self.disturb(mean, || expand(&bridge.noise) * knot.sigma);
            self.left = Some(left);
        }
        &self.anchor.insert((place.tau, state)).1
    }
}

/// A marginal, and what turns a walker's rows into deviations from it.
pub struct Moments {
    pub mean: Vec<f64>,
    pub units: Vec<f64>,
}

impl Posterior {
    /// Joint results are scaled to the marginals, so they agree with them under any calibration.
    pub fn moments(&self, place: Place) -> Moments {
        let (shape, mut moments) =
            (self.path.shape, Moments { mean: vec![0.0; self.states()], units: vec![0.0; self.states()] });
        let correlations = &mut vec![0.0; if shape.correlates() { self.states().pow(2) / 2 } else { 0 }];
        self.marginal(place, &mut Marginal { mean: &mut moments.mean, std: &mut moments.units, correlations });
        let covariances = self.path.covariances(place, self.path.bridge(place, true).as_ref(), 0);
        let rows = shape.width() * shape.order;
        for (i, unit) in moments.units.iter_mut().enumerate() {
            let variance = covariances[shape.factor_of(i / rows)][(i % rows, i % rows)];
            *unit = if variance > 0.0 { (*unit / libm::sqrt(variance)).copysign(self.unit(place, i, 0)) } else { 0.0 };
        }
        moments
    }

    fn joint_place(&self, t: f64) -> Result<Place, Error> {
        require!(
            self.smoothed,
            Unsupported,
            "a filter's marginals have no joint distribution; solve without filter_only"
        );
        self.place(t)
    }

    /// `count` paths at the `times`, by path, then time, then state.
    pub fn samples(&self, times: &[f64], count: usize, seed: u64) -> Result<Vec<f64>, Error> {
        const LIMIT: usize = 1 << 28;
        let (path, states) = (&self.path, self.states());
        let size = count.saturating_mul((times.len() * states).max(path.shape.size()));
        require!(
            size <= LIMIT,
            "{count} paths at {} times are over the limit of {LIMIT} numbers; draw them in batches",
            times.len()
        );
        let places = times.iter().map(|&t| self.joint_place(t)).collect::<Result<Vec<_>, _>>()?;
        let moments: Vec<_> = places.iter().map(|&place| self.moments(place)).collect();
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|&a, &b| places[b].knot.cmp(&places[a].knot).then(places[b].tau.total_cmp(&places[a].tau)));

        let (mut rng, mut values) = (Xoshiro256PlusPlus::seed_from_u64(seed), vec![0.0; count * times.len() * states]);
        let (n, rows, knot) = (path.shape.size(), path.shape.width() * path.shape.order, path.knots.len() - 1);
        for group in 0..path.shape.groups() {
            let right = DMatrix::from_fn(n, count, |_, _| rng.sample(StandardNormal));
            let index = path.shape.factor_of(group);
            let mut walker = Walker { path, index, noise: Some(&mut rng), knot, right, left: None, anchor: None };
            for &time in &order {
                let (deviations, Moments { mean, units }) = (walker.visit(places[time]), &moments[time]);
                for (sample, deviation) in deviations.column_iter().enumerate() {
                    for (row, i) in (group * rows..(group + 1) * rows).enumerate() {
                        values[(sample * times.len() + time) * states + i] = mean[i] + units[i] * deviation[row];
                    }
                }
            }
        }
        Ok(values)
    }

    /// Writes Cov(y(s), y(t)) by rows.
    pub fn cross_covariance(&self, s: f64, t: f64, entries: &mut [f64]) -> Result<(), Error> {
        let (path, shape) = (&self.path, self.path.shape);
        let (first, second) = (self.joint_place(s)?, self.joint_place(t)?);
        let swapped = (first.knot, first.tau) > (second.knot, second.tau);
        let (early, late) = if swapped { (second, first) } else { (first, second) };
        let (early_units, late_units) = (self.moments(early).units, self.moments(late).units);
        let (bridge, rows, knot) = (path.bridge(late, true), shape.width() * shape.order, late.knot);
        for group in 0..shape.groups() {
            let index = shape.factor_of(group);
            let y = path.loadings(late, bridge.as_ref(), index, 0, shape.order);
            let (left, right) = path.covariances_with(late, index, &y);
            let x = path.loadings(late, bridge.as_ref(), index, 0, shape.blocks);
            let anchor = Some((late.tau, x.left * &left + x.right * &right + x.noise * y.noise.transpose()));
            let mut walker =
                Walker { path, index, noise: None, knot, right, left: bridge.as_ref().map(|_| left), anchor };
            let covariance = walker.visit(early);
            for (a, b) in (0..rows * rows).map(|entry| (entry / rows, entry % rows)) {
                let (i, j) = (group * rows + a, group * rows + b);
                let entry = if swapped { j * self.states() + i } else { i * self.states() + j };
                entries[entry] = early_units[i] * covariance[(a, b)] * late_units[j];
            }
        }
        Ok(())
    }
}
