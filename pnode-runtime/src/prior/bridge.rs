//! The prior inside a step, given the states at both of its ends.

use nalgebra::{DMatrix, DVector};

use super::Process;
use crate::linalg::Scalar;

/// x(τ) = `left`·x(0) + `right`·x(end) + `offset` + `noise`·ε.
///
/// For the IWP the mean is the Hermite polynomial of degree 2q + 1.
#[derive(Clone, Debug)]
pub struct Bridge {
    pub left: DMatrix<f64>,
    pub right: DMatrix<f64>,
    pub offset: DVector<f64>,
    pub noise: DMatrix<f64>,
}

impl Bridge {
    /// One entry of the mean, given the states at the ends, the first in a step `ratio` times shorter.
    pub fn mean<T: Scalar>(&self, entry: usize, blocks: usize, left: &[T], ratio: f64, right: &[T]) -> T {
        // A prior for one component applies to each of them.
        let (size, copies) = (self.offset.len(), left.len() / self.offset.len());
        let (row, i) = (entry / copies, entry % copies);
        let term = |j: usize| {
            let stretch = (0..j * blocks / size).fold(1.0, |power, _| power * ratio);
            left[j * copies + i] * stretch * self.left[(row, j)] + right[j * copies + i] * self.right[(row, j)]
        };
        (0..size).fold(T::from(0.0), |sum, j| sum + term(j)) + self.offset[row]
    }
}

impl Process {
    /// The bridge at τ between 0 and `end`, both as fractions of a step of size `h`.
    pub fn bridge(&self, h: f64, tau: f64, end: f64) -> Bridge {
        let (before, after, whole) = (self.transition(h, tau), self.transition(h, end - tau), self.transition(h, end));
        // The gain Q₁·A₂ᵀ·Q⁻¹, through Q's factor.
        let carried = &after.matrix * &before.noise;
        let mut gain = &carried * before.noise.transpose();
        whole.noise.solve_upper_triangular_mut(&mut gain);
        whole.noise.tr_solve_upper_triangular_mut(&mut gain);
        let right = gain.transpose();
        // Joseph's form, which is a factor already.
        let size = right.nrows();
        let mut noise = (&before.noise - &right * carried).resize_horizontally(2 * size, 0.0);
        noise.columns_mut(size, size).copy_from(&(&right * after.noise));
        Bridge {
            left: before.matrix - &right * whole.matrix,
            offset: before.offset - &right * whole.offset,
            right,
            noise,
        }
    }

    /// The prediction at τ, which does not look at the step's end.
    pub fn forecast(&self, h: f64, tau: f64) -> Bridge {
        let step = self.transition(h, tau);
        Bridge { right: step.matrix.scale(0.0), left: step.matrix, offset: step.offset, noise: step.noise }
    }
}
