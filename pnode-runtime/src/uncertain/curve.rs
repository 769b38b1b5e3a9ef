//! A solution's mean as a curve, one step at a time.

use alloc::{collections::BTreeMap, vec, vec::Vec};

use crate::gaussian::Path;
use crate::prior::Bridge;

/// A time and the state there.
#[derive(Clone, Debug)]
pub struct Point {
    pub t: f64,
    pub y: Vec<f64>,
}

/// The mean inside the step that ends at `knot`.
pub struct Curve<'a> {
    path: &'a Path,
    knot: usize,
    left: Vec<f64>,
    /// The bridges to the fractions of a step seen so far. The IWP's serve every step.
    bridges: BTreeMap<u64, Bridge>,
}

impl<'a> Curve<'a> {
    pub fn new(path: &'a Path) -> Self {
        Self { path, knot: 0, left: vec![0.0; path.means.all(0).len()], bridges: BTreeMap::new() }
    }

    /// Moves to the step that ends at `knot`.
    pub fn enter(&mut self, knot: usize) {
        self.knot = knot;
        self.path.mean_before(knot, &mut self.left);
        if !self.path.process.is_iwp() || self.bridges.len() > 1024 {
            self.bridges.clear();
        }
    }

    /// The step's signed size.
    pub fn h(&self) -> f64 {
        self.path.knots[self.knot].h
    }

    /// The time a fraction `tau` through the step.
    pub fn time(&self, tau: f64) -> f64 {
        let knots = &self.path.knots;
        if tau == 1.0 { knots[self.knot].t } else { knots[self.knot - 1].t + tau * self.h() }
    }

    /// Writes the point a fraction `tau` through the step. At its end, the time is on this side
    /// of any jump.
    pub fn read(&mut self, tau: f64, point: &mut Point) {
        let (path, h, right) = (self.path, self.h(), self.path.means.all(self.knot));
        point.t = path.knots[self.knot].measured_at.filter(|_| tau == 1.0).unwrap_or(self.time(tau));
        if tau == 1.0 {
            point.y.copy_from_slice(&right[..path.shape.states()]);
        } else {
            let bridge = self.bridges.entry(tau.to_bits()).or_insert_with(|| path.process.bridge(h, tau, 1.0));
            bridge.mean(&self.left, right, &mut point.y);
        }
        point.y[path.shape.components..].iter_mut().for_each(|slope| *slope /= h);
    }

    pub fn point(&mut self, tau: f64) -> Point {
        let mut point = Point { t: 0.0, y: vec![0.0; self.path.shape.states()] };
        self.read(tau, &mut point);
        point
    }
}
