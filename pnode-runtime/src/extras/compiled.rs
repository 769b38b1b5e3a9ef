//! A `#[state_fn]` with its type erased.

use alloc::{vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use crate::Error;
use crate::gaussian::filter::Linearise;
use crate::ivp::Problem;
use crate::model::{StateFn, Structure};

/// A function of time and state, with its parameters.
#[derive(Clone, Debug)]
pub struct Compiled {
    pub structure: &'static Structure,
    pub outputs: usize,
    parameters: Vec<f64>,
    evaluate: fn(&[f64], f64, &[f64], &mut [f64]),
    linearise: Linearise<f64>,
}

impl Compiled {
    pub fn new<F: StateFn<D, M>, const D: usize, const M: usize>(function: F) -> Self {
        let parameters = function.to_parameters().as_ref().to_vec();
        Self { structure: F::STRUCTURE, outputs: M, parameters, evaluate: F::evaluate, linearise: F::linearise }
    }

    pub fn validate(&self) -> Result<(), Error> {
        crate::ivp::validate_parameters(self.structure, &self.parameters)
    }

    pub fn evaluate(&self, t: f64, y: &[f64], values: &mut [f64]) {
        (self.evaluate)(&self.parameters, t, y, values);
    }

    /// The value of a function with one output.
    pub fn value(&self, t: f64, y: &[f64]) -> f64 {
        let mut value = [0.0];
        self.evaluate(t, y, &mut value);
        value[0]
    }

    /// The values, and the Jacobian's nonzeros.
    pub fn linearise(&self, t: f64, y: &[f64], values: &mut [f64], jacobian: &mut [f64]) {
        (self.linearise)(&self.parameters, t, y, values, jacobian);
    }

    /// The values and the whole Jacobian.
    pub fn dense(&self, t: f64, y: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
        densely(self.structure, self.outputs, |values, jacobian| self.linearise(t, y, values, jacobian))
    }
}

/// A problem's field and its whole Jacobian.
pub fn field_and_jacobian(
    problem: &Problem,
    linearise: Linearise<f64>,
    t: f64,
    y: &[f64],
) -> (DVector<f64>, DMatrix<f64>) {
    densely(problem.structure, y.len(), |f, jacobian| linearise(problem.parameters, t, y, f, jacobian))
}

/// The values and the whole Jacobian of a function that writes only the nonzeros.
pub fn densely(
    structure: &Structure,
    outputs: usize,
    linearise: impl FnOnce(&mut [f64], &mut [f64]),
) -> (DVector<f64>, DMatrix<f64>) {
    let (mut values, mut nonzeros) = (DVector::zeros(outputs), vec![0.0; structure.nonzeros.len()]);
    linearise(values.as_mut_slice(), &mut nonzeros);
    let mut jacobian = DMatrix::zeros(outputs, structure.states.len());
    for (&(i, j), slope) in structure.nonzeros.iter().zip(nonzeros) {
        jacobian[(usize::from(i), usize::from(j))] = if slope.is_finite() { slope } else { 0.0 };
    }
    (values, jacobian)
}
