//! The directions in which a problem's inputs move.

use alloc::vec::Vec;

use nalgebra::DMatrix;

use crate::error::{Error, error};
use crate::integrate::Moves;
use crate::linalg::dual::Dual;
use crate::problem::{Problem, size_or_one};

/// How a problem's inputs move, with a column for each direction.
#[derive(Clone, Debug)]
pub struct Directions {
    pub model: DMatrix<f64>,
    /// In the order of [`Moves::events`].
    pub events: DMatrix<f64>,
    pub state: DMatrix<f64>,
}

impl Directions {
    pub fn moves(&self, c: usize) -> Moves<'_> {
        Moves { model: column(&self.model, c), events: column(&self.events, c) }
    }

    /// The largest move of a direction, as a share of what it moves.
    pub(super) fn share(&self, problem: &Problem, c: usize) -> f64 {
        let Moves { model, events } = self.moves(c);
        let numbers = problem.events.iter().flat_map(|rule| rule.functions()).flat_map(|function| &function.numbers);
        let moved = model.iter().zip(problem.parameters.numbers).chain(events.iter().zip(numbers));
        let of_state = column(&self.state, c).iter().enumerate().map(|(i, x)| x / problem.positive_size(i, problem.y0));
        moved.map(|(x, &p)| x / size_or_one(p)).chain(of_state).fold(0.0, |largest, x| x.abs().max(largest))
    }
}

pub fn column(matrix: &DMatrix<f64>, c: usize) -> &[f64] {
    &matrix.as_slice()[c * matrix.nrows()..][..matrix.nrows()]
}

/// The `values`, each with its derivatives along the columns of `directions` from `first` on.
pub fn seed(values: &[f64], directions: &DMatrix<f64>, first: usize) -> Vec<Dual> {
    let slope = |i: usize, k: usize| if first + k < directions.ncols() { directions[(i, first + k)] } else { 0.0 };
    values.iter().enumerate().map(|(i, &value)| Dual { value, slopes: core::array::from_fn(|k| slope(i, k)) }).collect()
}

/// The error for an input that a function has no derivative by.
pub fn no_derivative(name: impl core::fmt::Display, t: f64) -> Error {
    error!(
        Unsupported,
        "near t = {t:?} there is no finite derivative by `{name}`; if it goes into a function of your own, mark \
         that with #[prob_fn], and otherwise move it off the edge of its domain or hold it fixed"
    )
}
