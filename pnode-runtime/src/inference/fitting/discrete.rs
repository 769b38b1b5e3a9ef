//! The likelihood's exact derivatives on a fixed grid, from dual numbers through the filter.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

use super::comparison::{Comparison, Slopes};
use super::score::Score;
use crate::api::Differentiable;
use crate::deviation::{Directions, no_derivative, seed};
use crate::error::{Error, require};
use crate::integrate::{Cursor, Run};
use crate::linalg::dual::{DIRECTIONS, Dual};
use crate::linalg::{Scalar, zeros};
use crate::problem::Problem;
use crate::steppers::kalman::{Kalman, Keep, LinkKernel, Path, Standing};
use crate::trajectory::Observed;

/// A filter's run with its derivatives along a few directions.
struct Differentiated {
    path: Path<Dual>,
    /// The factor on its covariances.
    rescaling: Dual,
    /// For each direction, the last time at which the filter's derivatives were finite.
    sound_until: [f64; DIRECTIONS],
}

impl Differentiated {
    fn new(
        problem: &Problem,
        (method, prior): &Differentiable,
        parameters: &[Dual],
        y0: &[Dual],
    ) -> Result<Self, Error> {
        let (standing, memory) = (&mut Standing::new(prior.clone()), &mut zeros(method.shape.memory::<Dual>())?);
        let mut path =
            Path::new(problem, method, prior.process(method.shape.blocks), LinkKernel::general(), Keep::Chain);
        let cursor = &mut Cursor::new(&problem.grid, method.controller());
        let mut kalman = Kalman {
            method,
            parameters: problem.parameters.with(parameters),
            y0,
            standing,
            memory,
            observer: Some(&mut path),
        };
        let mut run = Run { problem, cursor, stepper: &mut kalman };
        run.start().and_then(|()| run.finish())?;
        let rescaling = kalman.filter(cursor.context(problem)).rescaling();
        let sound_until = core::array::from_fn(|k| {
            let is_sound = |&knot: &usize| path.means.all(knot).iter().all(|x| x.slopes[k].is_finite());
            path.knots[(0..path.knots.len()).take_while(is_sound).last().unwrap_or(0)].t
        });
        path.smooth_means();
        path.reveals = true;
        Ok(Self { path, rescaling, sound_until })
    }

    /// The log-likelihood less its constant. Sets the `slopes` from column `first` on.
    fn likelihood(&self, comparison: &Comparison, numbers: &[Dual], slopes: &mut Slopes, first: usize) -> Dual {
        let (path, mut observed, mut room) = (&self.path, Vec::new(), Vec::new());
        let (mut residuals, mut value, mut y) = (DMatrix::zeros(comparison.rows.len(), 1), Dual::default(), Vec::new());
        for (k, row) in comparison.rows.iter().enumerate() {
            let place = comparison.moments[row.moment].1;
            if k == 0 || comparison.rows[k - 1].moment != row.moment {
                let bridge = path.bridge(place, true);
                y = (0..path.shape.states()).map(|i| path.mean(place, bridge.as_ref(), i, 0)).collect();
            }
            let predicted = row.predict(numbers, &y, &mut room);
            let misfit = row.misfit(numbers, predicted);
            slopes.set(k, first, predicted, misfit);
            (residuals[k], value) = (misfit.residual, value - misfit.log_std);
            let unit = |i: usize| {
                path.scale(place, i % path.shape.components) * self.rescaling.sqrt() * path.unit(place, i, 0)
            };
            let term = |(state, slope)| Observed { row: k, place, state, weight: misfit.weight * slope * unit(state) };
            observed.extend(row.gradient(&room).map(term));
        }
        value - path.whiten(&observed, &mut residuals) - residuals.dot(&residuals) * 0.5
    }
}

impl Comparison<'_> {
    /// The score whose gradient is that of the computed value, covariance and all. `moves` are those of
    /// the data's numbers, and `name` gives each direction's.
    pub fn exact_score(
        &self,
        problem: &Problem,
        filter: &Differentiable,
        (directions, moves): (&Directions, &DMatrix<f64>),
        name: &dyn Fn(usize) -> alloc::string::String,
    ) -> Result<Score, Error> {
        let count = moves.ncols();
        let (mut slopes, mut gradient) = (Slopes::zeros(self.rows.len(), count), DVector::zeros(count));
        for first in (0..count).step_by(DIRECTIONS) {
            let (parameters, y0) = (
                seed(problem.parameters.numbers, &directions.model, first),
                seed(problem.y0, &directions.state, first),
            );
            let run = Differentiated::new(problem, filter, &parameters, &y0)?;
            require!(
                run.path.knots.len() == self.posterior.knots().len(),
                Breakdown,
                "the solve's derivatives are not finite on this grid; take a shorter fixed_step, or adaptive steps"
            );
            let value = run.likelihood(self, &seed(&self.numbers, moves, first), &mut slopes, first);
            for (c, k) in (first..count).zip(0..DIRECTIONS) {
                if !value.slopes[k].is_finite() {
                    return Err(no_derivative(name(c), run.sound_until[k]));
                }
                gradient[c] = value.slopes[k];
            }
        }
        Ok(Score { gradient, ..self.score(slopes)? })
    }
}
