//! The tolerances of a DAE, whose algebraic variables inherit the errors of the others.
//!
//! In a + b = 1 with a tiny b, round-off bounds how well b can be known, and a has to be known as
//! well as b. A looser a would also have the looser prior, so the filter would correct a by b's
//! forecast instead of b by a.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

use super::Problem;

/// The rounding error of an algebraic equation, as a share of the terms in it.
const ROUND_OFF: f64 = 256.0 * f64::EPSILON;

/// No component is asked to be known better than this share of itself.
const FINEST: f64 = 64.0 * f64::EPSILON;

/// How the algebraic variables depend on the state, near where that was last measured.
#[derive(Clone, Debug, Default)]
pub struct Balance {
    /// |∂yᵢ/∂yⱼ| along the algebraic equations.
    gains: DMatrix<f64>,
    /// The least tolerance that round-off leaves each component.
    pub floors: Vec<f64>,
    /// The atol that gives each component its tolerance. One may be negative.
    pub atol: Vec<f64>,
}

impl Balance {
    pub fn new(problem: &Problem, t: f64, y: &[f64]) -> Option<Self> {
        let algebra = problem.algebra().filter(|algebra| algebra.is_singular())?;
        let (_, jacobian) = problem.field_and_jacobian(t, y);
        let noise = jacobian.abs() * DVector::from_column_slice(y).abs() * ROUND_OFF;
        let effects = algebra.correction(&jacobian, &DMatrix::from_diagonal(&noise))?.abs();
        let floors = effects.row_iter().map(|row| row.sum()).collect();
        Some(Self { gains: algebra.correction(&jacobian, &jacobian)?.abs(), floors, atol: problem.atol.to_vec() })
    }

    /// Sets `atol` for the state `y`.
    pub fn follow(&mut self, problem: &Problem, y: &[f64]) {
        let own = |i: usize| problem.tolerance(i, y[i]).max(self.floors[i]);
        for (j, atol) in self.atol.iter_mut().enumerate() {
            let inherited = (0..y.len()).filter(|&i| i != j && own(i) > 0.0).map(|i| own(i) / self.gains[(i, j)]);
            let least = own(j).min(self.floors[j].max(FINEST * y[j].abs()));
            *atol = inherited.fold(own(j), f64::min).max(least) - problem.rtol * y[j].abs();
        }
    }
}
