//! A `#[state_fn]` with its type erased.

use alloc::string::{String, ToString};
use alloc::{vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use crate::error::Error;
use crate::linalg::dual::Dual;
use crate::linalg::{Interval, with_scratch};
use crate::model::code::Evaluate;
use crate::model::{Linearise, Parameters, StateFn, Structure, Table, code};

/// A function of time and state, with its parameters.
#[derive(Clone, Debug)]
pub struct Compiled {
    pub structure: &'static Structure,
    pub outputs: usize,
    pub numbers: Vec<f64>,
    is_number: Vec<bool>,
    tables: Vec<Table>,
    evaluate: Evaluate<f64>,
    pub linearise: Linearise<f64>,
    differentiate: Evaluate<Dual>,
    enclose: Evaluate<Interval>,
}

impl Compiled {
    pub fn new<F: StateFn<D, M>, const D: usize, const M: usize>(function: F) -> Self {
        Self {
            structure: F::STRUCTURE,
            outputs: M,
            numbers: function.to_parameters().as_ref().to_vec(),
            is_number: code::which_are_numbers(&function),
            tables: function.tables().as_ref().to_vec(),
            evaluate: code::evaluate::<F, f64>,
            linearise: code::linearise::<F, f64>,
            differentiate: code::evaluate::<F, Dual>,
            // Only conditions are enclosed.
            enclose: if const { M == 1 } { code::evaluate::<F, Interval> } else { |_, _, _, _| {} },
        }
    }

    pub fn validate(&self) -> Result<(), Error> {
        super::validate_parameters(self.structure, &self.numbers)
    }

    /// The name of each of its `numbers`. A `bool` has none.
    pub fn names(&self) -> impl Iterator<Item = Option<String>> {
        self.structure
            .parameter_names()
            .zip(&self.is_number)
            .map(|(name, is_number)| is_number.then(|| name.to_string()))
    }

    pub fn parameters(&self) -> Parameters<'_, f64> {
        Parameters { numbers: &self.numbers, tables: &self.tables }
    }

    pub fn evaluate(&self, t: f64, y: &[f64], values: &mut [f64]) {
        (self.evaluate)(self.parameters(), t, y, values);
    }

    /// The value of a function with one output.
    pub fn value(&self, t: f64, y: &[f64]) -> f64 {
        self.value_with(&self.numbers, t, y)
    }

    /// The same with other parameters.
    pub fn value_with(&self, numbers: &[f64], t: f64, y: &[f64]) -> f64 {
        let mut value = [0.0];
        (self.evaluate)(self.parameters().with(numbers), t, y, &mut value);
        value[0]
    }

    /// The bounds over a box of a function with one output.
    pub fn enclose(&self, t: Interval, y: &[Interval]) -> Interval {
        let mut bounds = [Interval::default()];
        with_scratch(self.numbers.len(), |numbers: &mut [Interval]| {
            numbers.iter_mut().zip(&self.numbers).for_each(|(to, &from)| *to = from.into());
            (self.enclose)(self.parameters().with(numbers), t, y, &mut bounds);
        });
        bounds[0]
    }

    /// The values, and the Jacobian's nonzeros.
    pub fn linearise(&self, t: f64, y: &[f64], values: &mut [f64], jacobian: &mut [f64]) {
        (self.linearise)(self.parameters(), t, y, values, jacobian);
    }

    /// The values and the whole Jacobian.
    pub fn dense(&self, t: f64, y: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
        densely(self.structure, self.outputs, |values, jacobian| self.linearise(t, y, values, jacobian))
    }

    /// How the values change as the parameters change by `moves` and the state by `deviation`.
    /// Either may be empty.
    pub fn change(&self, t: f64, y: &[f64], moves: &[f64], deviation: &[f64]) -> Vec<f64> {
        let seed = |values: &[f64], slopes: &[f64]| -> Vec<Dual> {
            let slope = |i: usize| slopes.get(i).copied().unwrap_or(0.0);
            values.iter().enumerate().map(|(i, &value)| Dual::along(value, slope(i))).collect()
        };
        let mut values = vec![Dual::default(); self.outputs];
        let numbers = seed(&self.numbers, moves);
        (self.differentiate)(self.parameters().with(&numbers), t.into(), &seed(y, deviation), &mut values);
        values.iter().map(|value| value.slopes[0]).collect()
    }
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
