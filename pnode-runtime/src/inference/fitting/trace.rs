//! A fit's curves beside its data, for plots.

use alloc::{vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::comparison::{Row, rows_of};
use super::data::Series;
use super::fit::Fit;
use crate::api::{Collocation, Ode};
use crate::deviation::{Sensitivities, Variational, seed};
use crate::error::Error;
use crate::inference::inputs::Owner;
use crate::linalg::dual::DIRECTIONS;
use crate::linalg::square_root;
use crate::model::flatten;
use crate::posterior::Posterior;
use crate::problem::{Problem, size_or_one};

/// A curve has this many evenly spaced points, and at most ten times as many from the solver's steps.
const SAMPLES: usize = 300;

/// One observed quantity in one experiment.
pub struct Trace {
    /// The quantity's name.
    pub name: &'static str,
    /// The experiment's index.
    pub experiment: usize,
    /// Each observation's time, value, and residual in units of its noise.
    pub data: Vec<[f64; 3]>,
    /// Times with the model's value, and the std that the unknowns give it.
    pub curve: Vec<[f64; 3]>,
}

/// The traces of a fit.
pub fn traces<M: Ode<D>, const D: usize>(fit: &Fit<M, D>) -> Result<Vec<Trace>, Error> {
    let (unknowns, values, mut traces) = (&fit.study.unknowns, &fit.point.values, Vec::new());
    let factor = factor(fit.point.score.damped_covariance());
    for (e, (_, data)) in fit.study.experiments.iter().enumerate() {
        let ((ivp, numbers), inputs, links) = (fit.study.at(e, values)?, &unknowns.inputs[e], &unknowns.links[e]);
        let shares = DMatrix::from_fn(links.len(), factor.ncols(), |c, j| {
            factor[(links[c].0, j)] / size_or_one(values[links[c].0])
        });
        let (moves, flattened) = (unknowns.moves(e, values) * shares, flatten(&ivp.model));
        let started = ivp.started()?.into_owned().with_every_step();
        let (posterior, problem) = (started.solve(Collocation::new())?.posterior, ivp.problem(&flattened));
        let whole = Problem { y0: &started.y0, saves: None, ..problem };
        let directions = inputs.directions(&problem, &ivp.start, &moves)?;
        let sensitivities =
            Sensitivities::find(&whole, Variational::of::<M, D>(), &directions, &posterior.events.firings)?;
        let moves = inputs.rows(&moves, &[Owner::Observed, Owner::Noise]);
        Fitted { posterior: &posterior, sensitivities, numbers, moves }.add_traces(e, &data.0, &mut traces)?;
    }
    Ok(traces)
}

/// Some F with F·Fᵀ = `covariance`.
fn factor(covariance: DMatrix<f64>) -> DMatrix<f64> {
    let stds = covariance.diagonal().map(|variance| libm::sqrt(variance).max(f64::MIN_POSITIVE));
    square_root(covariance.map_with_location(|i, j, x| x / stds[i] / stds[j]), f64::EPSILON)
        .map_with_location(|i, _, x| x * stds[i])
}

/// An experiment at the estimates, and how it moves along the columns of a factor of their covariance.
struct Fitted<'a> {
    posterior: &'a Posterior,
    sensitivities: Sensitivities,
    numbers: Vec<f64>,
    moves: DMatrix<f64>,
}

impl Fitted<'_> {
    fn add_traces(&self, experiment: usize, data: &[Series], traces: &mut Vec<Trace>) -> Result<(), Error> {
        let (mut rows, steps, (start, end)) =
            (rows_of(self.posterior, data)?, self.posterior.times(), self.posterior.span());
        let mut times: Vec<f64> = (0..=SAMPLES).map(|k| start + (end - start) * (k as f64 / SAMPLES as f64)).collect();
        times.extend(steps.iter().step_by(steps.len().div_ceil(10 * SAMPLES)));
        times.sort_by(f64::total_cmp);
        while let Some(&first) = rows.first() {
            let point = |row: Row| [row.t, row.value, row.misfit(&self.numbers, self.predict(&row).0).residual];
            let data = rows.extract_if(.., |row| row.series.quantity == first.series.quantity).map(point).collect();
            let curve = times.iter().map(|&t| (t, self.predict(&first.at(t)))).map(|(t, (mean, std))| [t, mean, std]);
            let curve = curve.filter(|point| point.iter().all(|x| x.is_finite())).collect();
            traces.push(Trace { name: first.series.quantity.name(self.posterior.structure)?, experiment, data, curve });
        }
        Ok(())
    }

    /// The model's value for a row, and its std.
    fn predict(&self, row: &Row) -> (f64, f64) {
        let ([mut y, mut stds], deviations) =
            ([(); 2].map(|()| vec![0.0; self.posterior.states()]), self.sensitivities.at(row.t));
        self.posterior.moments(self.posterior.knots().locate(row.t), &mut y, &mut stds);
        let along = |first| {
            row.predict(&seed(&self.numbers, &self.moves, first), &seed(&y, &deviations, first), &mut Vec::new())
        };
        let slopes: Vec<f64> =
            (0..self.moves.ncols()).step_by(DIRECTIONS).flat_map(|first| along(first).slopes).collect();
        (row.predict(&self.numbers, &y, &mut Vec::new()), DVector::from_vec(slopes).norm())
    }
}
