//! The uncertainty of a filter's solve: its chain of covariances, and bars that may replace their stds.

use alloc::{boxed::Box, vec::Vec};
use core::panic::AssertUnwindSafe;

use nalgebra::DMatrix;
use once_cell::race::OnceBox;

use super::{Belief, Form, Marginal};
use crate::deviation::Bars;
use crate::error::{Error, require};
use crate::steppers::kalman::{Calibration, Filter, Path};
use crate::trajectory::{Observed, Place, Trajectory};

/// Takes the steps of a path of means again, and keeps their chain.
pub type Replay = Box<dyn Fn(&Path<f64>) -> Result<Path<f64>, Error> + Send + Sync>;

pub struct Filtered {
    pub path: Path<f64>,
    /// The stds that replace the chain's.
    pub bars: Option<Bars>,
    /// How to get the chain of a path that has only means, and the chain once it has been asked for.
    replay: Option<AssertUnwindSafe<Replay>>,
    replayed: OnceBox<Result<Path<f64>, Error>>,
    /// The factor on the chain's covariances.
    rescaling: f64,
    diffusion: f64,
    /// The part of the log-likelihood that does not come from the chain.
    misfit: f64,
}

impl Filtered {
    /// The `path` that a `filter` has left.
    pub fn new(path: Path<f64>, filter: &Filter<f64>, replay: Option<Replay>) -> Self {
        let (rescaling, count) = (filter.rescaling(), filter.state.misfit.terms as f64);
        let squares = if rescaling > 0.0 { filter.state.misfit.sum / rescaling } else { count };
        Self {
            path,
            bars: None,
            replay: replay.map(AssertUnwindSafe),
            replayed: OnceBox::new(),
            rescaling,
            diffusion: if let Calibration::Fixed(sigma2) = filter.method.settings.calibration {
                sigma2
            } else {
                rescaling
            },
            misfit: -0.5 * (count * libm::log(core::f64::consts::TAU * rescaling) + squares),
        }
    }

    fn chain(&self) -> Result<&Path<f64>, Error> {
        let Some(replay) = &self.replay else { return Ok(&self.path) };
        let knots = &self.path.knots;
        let replayed = self.replayed.get_or_init(|| {
            Box::new(replay.0(&self.path).and_then(|chain| {
                require!(
                    chain.knots.len() >= knots.len() && chain.knots.iter().zip(knots.iter()).all(|(a, b)| a.t == b.t),
                    Unsupported,
                    "the model gave other values when the solve was repeated for its covariances; make it a pure function"
                );
                Ok(chain)
            }))
        });
        replayed.as_ref().map_err(Error::clone)
    }

    fn joint(&self) -> Result<&Path<f64>, Error> {
        require!(
            self.path.looks_ahead,
            Unsupported,
            "a filter's marginals have no joint distribution; solve without filter_only"
        );
        self.chain()
    }

    /// Writes the stds and the correlations of a `derivative`, by the chain's own covariances.
    fn spread(&self, place: Place, derivative: usize, marginal: &mut Marginal) {
        let Ok(chain) = self.chain() else { return marginal.std.fill(f64::INFINITY) };
        let (shape, rows) = (chain.shape, chain.shape.rows());
        let covariances = chain.covariances(place, chain.bridge(place, chain.looks_ahead).as_ref(), derivative);
        for group in 0..shape.groups() {
            let covariance = &covariances[shape.factor_of(group)];
            let unit = |i: usize| chain.unit(place, i, derivative) * chain.scale(place, i % shape.components);
            marginal.set_spread(group * rows..(group + 1) * rows, |i, j| covariance[(i, j)], unit);
        }
        // This comes last, since the correlations must survive a run whose residuals were all zero.
        marginal.std.iter_mut().for_each(|std| *std *= libm::sqrt(self.rescaling));
    }
}

impl Belief for Filtered {
    fn trajectory(&self) -> &dyn Trajectory {
        &self.path
    }

    fn form(&self) -> Form {
        match (self.path.shape.correlates(), &self.bars) {
            (false, _) => Form::Independent,
            (true, None) => Form::Triangle,
            (true, Some(_)) => Form::Deferred,
        }
    }

    fn marginal(&self, place: Place, derivative: usize, marginal: &mut Marginal) {
        self.path.read(place, derivative, marginal.mean);
        let Some(bars) = &self.bars else { return self.spread(place, derivative, marginal) };
        if derivative == 0 {
            if !marginal.correlations.is_empty() {
                self.spread(place, 0, marginal);
            }
            bars.write(place, marginal.std);
            if !self.path.looks_ahead {
                // A forecast strays from the curve through both ends of its step.
                let curve = self.path.bridge(place, true);
                for (i, (std, y)) in marginal.std.iter_mut().zip(&*marginal.mean).enumerate() {
                    *std = libm::hypot(*std, y - self.path.mean(place, curve.as_ref(), i, 0));
                }
            }
            return;
        }
        // A derivative's bars are scaled as the state's are.
        self.spread(place, 0, marginal);
        let plain = marginal.std.to_vec();
        bars.write(place, marginal.std);
        let factors: Vec<f64> = marginal
            .std
            .iter()
            .zip(plain)
            .map(|(std, plain)| if plain.is_normal() { std / plain } else { 1.0 })
            .collect();
        self.spread(place, derivative, marginal);
        marginal.std.iter_mut().zip(factors).for_each(|(std, factor)| *std *= factor);
    }

    fn draw(
        &self,
        places: &[Place],
        normals: &mut dyn Iterator<Item = f64>,
        deviations: &mut [f64],
    ) -> Result<(), Error> {
        self.joint().map(|chain| chain.draw(places, normals, deviations))
    }

    fn correlate(&self, first: Place, second: Place, entries: &mut [f64]) -> Result<(), Error> {
        self.joint().map(|chain| chain.correlate(first, second, entries))
    }

    fn whiten(&self, observed: &[Observed<f64>], columns: &mut DMatrix<f64>) -> Result<f64, Error> {
        let chain = self.joint()?;
        let rows = observed.chunk_by(|a, b| a.place == b.place).flat_map(|together| {
            let units = chain.standardisers(together[0].place);
            together.iter().map(move |&term| Observed { weight: term.weight * units[term.state], ..term })
        });
        Ok(chain.whiten(&rows.collect::<Vec<_>>(), columns))
    }

    fn rough_after(&self) -> Option<f64> {
        self.bars.as_ref()?.rough_after
    }

    fn diffusion(&self) -> f64 {
        self.diffusion
    }

    fn log_likelihood(&self) -> f64 {
        self.chain().map_or(f64::NAN, |chain| self.misfit + chain.precision.logarithm())
    }
}
