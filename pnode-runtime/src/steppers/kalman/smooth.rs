//! The Rauch–Tung–Striebel smoother, in the whitened coordinates of the [`Path`].
//!
//! Given all measurements, a knot's ξ has the mean λ and the covariance I − Λ. Both are zero at
//! the end, and each link takes them back: λ ← shift + M·λ and Λ ← G·Gᵀ + M·Λ·Mᵀ.

use alloc::vec;
use core::mem::swap;

use super::Path;
use crate::error::Error;
use crate::linalg::{Element, Matrix, Number, Vectors, combine, dispatch};

impl Path<f64> {
    /// Conditions every knot on the measurements after it. Without the memory, it does so for the means alone.
    pub fn smooth(&mut self) -> Result<(), Error> {
        self.smooth_means();
        self.explained.reserve(&mut self.allowance, self.knots.len(), || 1.0)?;
        self.explained.resize(self.knots.len());
        self.reveals = true;
        for index in 0..self.shape.factors() {
            dispatch!(self.level, f64, |v| self.smooth_covariances(v, index));
        }
        Ok(())
    }

    #[inline(always)]
    fn smooth_covariances<V: Vectors<T = f64>>(&mut self, v: V, index: usize) {
        let (n, stride) = (self.shape.size(), f64::padded(self.shape.size()));
        let mut memory = vec![0.0; 2 * stride * n];
        let memory = &mut memory.as_mut_slice();
        let (mut explained, mut half) = (Matrix::take(memory, n, n), Matrix::take(memory, n, n));
        for knot in (1..self.knots.len()).rev() {
            let mixing = self.links.get(knot, index).mixing.chunks_exact(stride);
            let gain = self.links.get(knot, index).gain.chunks_exact(stride);
            half.data.fill(0.0);
            for (half, explained) in half.columns_from_mut(0).zip(explained.columns_from(0)) {
                combine(v, explained.iter().copied().zip(mixing.clone()), 0..n, half);
            }
            explained.data.fill(0.0);
            for (c, column) in explained.columns_from_mut(0).enumerate() {
                combine(v, mixing.clone().map(|m| m[c]).zip(half.columns_from(0)), 0..c + 1, column);
                combine(v, gain.clone().map(|g| (g[c], g)), 0..c + 1, column);
            }
            let mut packed = self.explained.get_mut(knot - 1, index).iter_mut();
            for c in 0..n {
                for (r, packed) in (0..=c).zip(&mut packed) {
                    *packed = explained[(r, c)];
                    explained[(c, r)] = *packed;
                }
            }
        }
    }
}

impl<T: Number> Path<T> {
    /// Smooths the means alone, at a small part of the cost. The chain keeps the filter's
    /// covariances, as if its measurements had revealed nothing about the past.
    pub fn smooth_means(&mut self) {
        (0..self.shape.groups()).for_each(|group| self.smooth_group(group));
    }

    fn smooth_group(&mut self, group: usize) {
        let (shape, index) = (self.shape, self.shape.factor_of(group));
        let (n, width, stride) = (shape.size(), shape.width(), T::padded(shape.size()));
        let mut memory = vec![T::zero(); 3 * stride];
        let memory = &mut memory.as_mut_slice();
        let [mut lambda, mut earlier, correction] = [(); 3].map(|()| Matrix::take(memory, n, 1).data);
        dispatch!(self.level, T, |v| {
            for knot in (1..self.knots.len()).rev() {
                let link = self.links.get(knot, index);
                earlier.copy_from_slice(&link.shifts[(group - shape.groups_of(index).start) * stride..][..stride]);
                combine(v, lambda.iter().copied().zip(link.mixing.chunks_exact(stride)), 0..n, earlier);
                swap(&mut lambda, &mut earlier);

                correction.fill(T::zero());
                let mut packed = self.links.get(knot - 1, index).factor;
                for (c, &weight) in lambda[..n].iter().enumerate() {
                    for (sum, u) in correction[..=c].iter_mut().zip(packed) {
                        *sum += weight * *u;
                    }
                    packed = &packed[c + 1..];
                }
                let scale = &self.scales.get(knot - 1, 0)[group * width..][..width];
                // The initial value is exact, though its factor holds tiny stand-ins for zero.
                let exact = if self.knots[knot - 1].steps == 0 { shape.order } else { 0 };
                for k in exact..shape.blocks {
                    let mean = &mut self.means.get_mut(knot - 1, k)[group * width..][..width];
                    for ((mean, correction), scale) in mean.iter_mut().zip(&correction[k * width..]).zip(scale) {
                        *mean += *correction * if self.floats { T::one() } else { *scale };
                    }
                }
            }
        });
    }
}
