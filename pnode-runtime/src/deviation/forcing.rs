//! The field's derivative by its parameters, ∂f/∂p, along some directions.

use alloc::{vec, vec::Vec};

use nalgebra::DMatrix;

use super::{column, no_derivative, seed};
use crate::error::Error;
use crate::linalg::dual::{DIRECTIONS, Dual};
use crate::linalg::{Lanes, zeros};
use crate::model::code::Evaluate;
use crate::problem::Problem;

pub struct Forcing {
    differentiate: Evaluate<Dual>,
    /// The directions that move any parameter, and the parameters as duals for each few of them.
    moving: Vec<usize>,
    seeds: Vec<Vec<Dual>>,
    /// Room for a state and the field there.
    duals: Vec<Dual>,
    /// For one direction after another, each component at each node.
    pub values: Vec<Lanes>,
    /// Why one of them does not exist.
    pub fault: Option<Error>,
}

impl Forcing {
    /// `moves` has a row for each parameter.
    pub fn new(problem: &Problem, differentiate: Evaluate<Dual>, moves: &DMatrix<f64>) -> Result<Self, Error> {
        let moving: Vec<usize> = (0..moves.ncols()).filter(|&c| column(moves, c).iter().any(|&x| x != 0.0)).collect();
        let (d, compact) = (problem.states(), moves.select_columns(&moving));
        let seeds = (0..moving.len())
            .step_by(DIRECTIONS)
            .map(|first| seed(problem.parameters.numbers, &compact, first))
            .collect();
        Ok(Self {
            differentiate,
            moving,
            seeds,
            duals: vec![Dual::default(); 2 * d],
            values: zeros(d * moves.ncols())?,
            fault: None,
        })
    }

    /// Its value at one point.
    pub fn at(&mut self, problem: &Problem, t: f64, y: &[f64]) -> Vec<f64> {
        self.take(problem, t, y, 0);
        self.values.iter().map(|value| value.0[0]).collect()
    }

    /// Takes it at one `node`.
    #[inline]
    pub fn take(&mut self, problem: &Problem, t: f64, state: &[f64], node: usize) {
        let (d, (y, f)) = (state.len(), self.duals.split_at_mut(state.len()));
        y.iter_mut().zip(state).for_each(|(dual, &y)| *dual = y.into());
        for (parameters, columns) in self.seeds.iter().zip(self.moving.chunks(DIRECTIONS)) {
            (self.differentiate)(problem.parameters.with(parameters), t.into(), y, f);
            if !f.iter().map(|f| f.slopes.iter().sum::<f64>()).sum::<f64>().is_finite() {
                self.fault = self.fault.take().or_else(|| culprit(problem, self.differentiate, parameters, t, y));
                f.iter_mut()
                    .flat_map(|f| &mut f.slopes)
                    .filter(|slope| !slope.is_finite())
                    .for_each(|slope| *slope = 0.0);
            }
            for (k, &c) in columns.iter().enumerate() {
                self.values[c * d..][..d].iter_mut().zip(&*f).for_each(|(value, f)| value.0[node] = f.slopes[k]);
            }
        }
    }
}

/// Names a parameter that moves, and that the field has no derivative by. There is none where a
/// state has left the field's domain by its own error.
#[cold]
fn culprit(problem: &Problem, differentiate: Evaluate<Dual>, parameters: &[Dual], t: f64, y: &[Dual]) -> Option<Error> {
    let spoils = |j: usize| {
        let (alone, mut f) = (DMatrix::from_fn(parameters.len(), 1, |i, _| f64::from(i == j)), y.to_vec());
        differentiate(problem.parameters.with(&seed(problem.parameters.numbers, &alone, 0)), t.into(), y, &mut f);
        f.iter().any(|f| f.value.is_finite() && !f.slopes[0].is_finite())
    };
    let mut names = problem.structure.parameter_names().enumerate();
    names.find(|&(j, _)| parameters[j].slopes != [0.0; DIRECTIONS] && spoils(j)).map(|(_, name)| no_derivative(name, t))
}
