//! A finished run, whatever its number of states.

use alloc::vec::Vec;

use super::Marginal;
use super::dense::Place;
use crate::calibration::bars::Bars;
use crate::error::{error, require};
use crate::extras::{Record, Rule};
use crate::gaussian::{Path, Run};
use crate::model::Structure;
use crate::stepping::{Stats, round_off};
use crate::{Calibration, Error};

/// The path of a run, with its calibration.
#[derive(Clone)]
pub struct Posterior {
    pub structure: &'static Structure,
    pub path: Path,
    pub smoothed: bool,
    /// The factor on the path's covariances.
    pub rescaling: f64,
    /// The stds that replace the path's, under `Defect`.
    pub bars: Option<Bars>,
    pub diffusion: f64,
    pub log_likelihood: f64,
    pub stats: Stats,
    pub times: Vec<f64>,
    /// Whether `times` are the user's, and the only ones that can be asked for.
    pub saved: bool,
    pub events: Vec<Rule>,
    pub records: Vec<Record>,
    pub levels: crate::extras::Levels,
    /// For each reset, the steps before it and how a deviation passes through it.
    pub resets: Vec<(usize, nalgebra::DMatrix<f64>)>,
}

impl Posterior {
    /// Finishes the path of a run, which may have stopped early.
    pub fn new(run: &mut Run<f64>, mut path: Path) -> Self {
        let settings = run.method.settings;
        match settings.calibration {
            _ if !settings.smooth => {}
            // The bars replace the stds, and the filter's correlations serve as well as the smoother's.
            Calibration::Defect => path.smooth_means(),
            _ => path.smooth(),
        }
        let (rescaling, state, reached) = (run.filter().rescaling(), run.cursor.scalars, run.cursor.clock.t);
        let times = run.problem.saved_times(reached).unwrap_or_else(|| {
            let mut times: Vec<f64> = path.knots.iter().map(|knot| knot.t).collect();
            times.dedup();
            times
        });
        let count = state.measured as f64;
        let misfit = if rescaling > 0.0 { state.misfit / rescaling } else { count };
        Self {
            structure: run.problem.structure,
            smoothed: settings.smooth,
            rescaling,
            bars: None,
            diffusion: if let Calibration::Fixed(sigma2) = settings.calibration { sigma2 } else { rescaling },
            log_likelihood: -0.5 * (count * libm::log(core::f64::consts::TAU * rescaling) + misfit)
                + path.precision.logarithm(),
            stats: run.cursor.stats(),
            times,
            events: run.problem.extras.events.clone(),
            records: core::mem::take(&mut run.cursor.events.records),
            resets: run.cursor.events.resets.clone(),
            levels: run.cursor.events.levels.clone(),
            saved: run.problem.saves.is_some(),
            path,
        }
    }

    pub fn states(&self) -> usize {
        self.path.shape.states()
    }

    /// The first and the last time.
    pub fn span(&self) -> (f64, f64) {
        (self.path.knots[0].t, self.path.knots[self.path.knots.len() - 1].t)
    }

    /// The place of a time that the user asks for.
    pub fn place(&self, t: f64) -> Result<Place, Error> {
        let (start, end) = self.span();
        require!(crate::ivp::within(t, start, end), "t = {t:?} lies outside the span {start:?}..={end:?}");
        if !self.saved || t == end {
            return Ok(self.path.locate(t));
        }
        let sign = self.path.knots[0].h.signum();
        let next = self.times.partition_point(|saved| saved * sign < t * sign);
        let neighbours = self.times.get(next).into_iter().chain(self.times[..next].last());
        match neighbours.copied().find(|saved| (saved - t).abs() <= round_off(t)) {
            Some(saved) => Ok(self.path.locate(saved)),
            None => Err(error!(InvalidInput, "t = {t:?} was not saved; add it to save_at, or solve without save_at")),
        }
    }

    /// The user's units per unit of a state's scaled row, for its `derivative`.
    pub fn unit(&self, place: Place, state: usize, derivative: usize) -> f64 {
        let block = derivative + state / self.path.shape.components;
        (1..=block).map(|k| k as f64 / self.path.knots[place.knot].h).product()
    }

    /// The marginal of a derivative of the state, by the path's own covariances.
    pub fn prior_marginal(&self, place: Place, derivative: usize, marginal: &mut Marginal) {
        let (path, shape) = (&self.path, self.path.shape);
        let bridge = path.bridge(place, self.smoothed);
        let mean = path.mean(place, bridge.as_ref());
        for (i, y) in marginal.mean.iter_mut().enumerate() {
            *y = mean[derivative * shape.components + i] * self.unit(place, i, derivative);
        }
        let rows = shape.width() * shape.order;
        let covariances = path.covariances(place, bridge.as_ref(), derivative);
        for group in 0..shape.groups() {
            let covariance = &covariances[shape.factor_of(group)];
            let unit = |i: usize| self.unit(place, i, derivative) * path.scale(place, i % shape.components);
            // The correlations must survive a run whose residuals were all zero.
            marginal.set_spread(group * rows..(group + 1) * rows, |i, j| covariance[(i, j)], unit);
        }
        marginal.std.iter_mut().for_each(|std| *std *= libm::sqrt(self.rescaling));
    }

    /// The marginal of the state, with its final bars.
    pub fn marginal(&self, place: Place, marginal: &mut Marginal) {
        self.prior_marginal(place, 0, marginal);
        if let Some(bars) = &self.bars {
            bars.write(place, marginal.std);
            if !self.smoothed && place.tau < 1.0 {
                // The bars belong to the curve through both ends of the step, which a forecast leaves.
                let curve = self.path.mean(place, self.path.bridge(place, true).as_ref());
                for (i, (std, y)) in marginal.std.iter_mut().zip(&*marginal.mean).enumerate() {
                    *std = libm::hypot(*std, y - curve[i] * self.unit(place, i, 0));
                }
            }
        }
        self.restore_conserved(place, marginal.mean);
        let steps = self.path.knots[place.knot].steps;
        if steps == 0 {
            marginal.std.fill(0.0);
        }
        marginal.include_round_off(steps);
    }

    /// The marginal of the state's `k`th derivative. Its bars are scaled as the state's are.
    pub fn derivative(&self, place: Place, k: usize, marginal: &mut Marginal) {
        self.prior_marginal(place, 0, marginal);
        let plain = marginal.std.to_vec();
        self.marginal(place, marginal);
        let factors: Vec<f64> =
            marginal.std.iter().zip(plain).map(|(std, plain)| if plain > 0.0 { std / plain } else { 1.0 }).collect();
        self.prior_marginal(place, k, marginal);
        if self.bars.is_some() || k == 0 {
            marginal.std.iter_mut().zip(factors).for_each(|(std, factor)| *std *= factor);
        }
        marginal.include_round_off(self.path.knots[place.knot].steps);
    }
}
