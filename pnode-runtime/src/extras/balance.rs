//! The tolerances of a DAE, whose algebraic variables inherit the errors of the others.
//!
//! In a + b = 1 with a tiny b, round-off bounds how well b can be known, and a has to be known as
//! well as b. A looser a would also have the looser prior, so the filter would correct a by b's
//! forecast instead of b by a.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

use super::compiled::field_and_jacobian;
use crate::gaussian::filter::Linearise;
use crate::ivp::Problem;

/// How the algebraic variables depend on the state, near where that was last measured.
#[derive(Clone, Debug, Default)]
pub struct Balance {
    /// |∂yᵢ/∂yⱼ| along the algebraic equations.
    gains: DMatrix<f64>,
    /// The least tolerance that round-off leaves each component.
    floors: Vec<f64>,
}

impl Balance {
    pub fn new(problem: &Problem, linearise: Linearise<f64>, t: f64, y: &[f64]) -> Option<Self> {
        let algebra = problem.extras.algebra.as_ref()?;
        let (_, jacobian) = field_and_jacobian(problem, linearise, t, y);
        let noise = jacobian.abs() * DVector::from_column_slice(y).abs() * (256.0 * f64::EPSILON);
        let effects = algebra.correction(&jacobian, &DMatrix::from_diagonal(&noise))?.abs();
        let floors = effects.row_iter().map(|row| row.sum()).collect();
        Some(Self { gains: algebra.correction(&jacobian, &jacobian)?.abs(), floors })
    }

    /// Writes the `atol` that gives each component its tolerance at `y`. One may be negative.
    pub fn write(&self, problem: &Problem, y: &[f64], atol: &mut [f64]) {
        let own = |i: usize| (problem.atol[i] + problem.rtol * y[i].abs()).max(self.floors[i]);
        for (j, atol) in atol.iter_mut().enumerate() {
            let inherited = (0..y.len()).filter(|&i| i != j && own(i) > 0.0).map(|i| own(i) / self.gains[(i, j)]);
            let least = own(j).min(self.floors[j].max(64.0 * f64::EPSILON * y[j].abs()));
            *atol = inherited.fold(own(j), f64::min).max(least) - problem.rtol * y[j].abs();
        }
    }
}
