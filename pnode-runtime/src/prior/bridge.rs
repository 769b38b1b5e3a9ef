//! The prior inside a step, given the states at both of its ends.

use nalgebra::{DMatrix, DVector};

use super::Process;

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
    /// Writes the first rows of the mean, given the states at the ends.
    pub fn mean(&self, left: &[f64], right: &[f64], mean: &mut [f64]) {
        // A prior for one component applies to each of them.
        let (size, copies) = (self.offset.len(), left.len() / self.offset.len());
        let weights = self.left.as_slice().chunks_exact(size).zip(self.right.as_slice().chunks_exact(size));
        for (row, mean) in mean.chunks_exact_mut(copies).enumerate() {
            for (i, mean) in mean.iter_mut().enumerate() {
                let terms = weights
                    .clone()
                    .enumerate()
                    .map(|(j, (a, b))| a[row] * left[j * copies + i] + b[row] * right[j * copies + i]);
                *mean = terms.sum::<f64>() + self.offset[row];
            }
        }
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
