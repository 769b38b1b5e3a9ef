//! The square-root Kalman update, as plane rotations that keep the factor triangular:
//!
//! ```text
//! [ R½  H·U ] Θ  =  [ S½   0  ]        K = K̄·S^−½
//! [ 0    U  ]       [ K̄    U⁺ ]
//! ```
//!
//! Each measurement has one sweep of rotations, which gathers its row into a new column from left
//! to right. The top rows decide Θ; it is then applied to any other rows. As in Bierman's update,
//! each column has a weight that stands for its squared scale, so roots are taken only at the end.

use super::{Element, Fill, Matrix, TINY, Vectors, tiles};

/// The coefficients of Θ, with a row for each column rotated.
///
/// With fᵢ a measurement's row and wᵢ the weights, let αᵢ = Σ w·f² and gᵢ = Σ w·f·x up to column i.
/// Then xᵢ becomes xᵢ − gᵢ₋₁·fᵢ/αᵢ₋₁, its weight wᵢ·αᵢ₋₁/αᵢ, and the new column is g/√α at the end.
pub struct Rotations<'a, T> {
    /// The roots of the last weights, and then wᵢ·fᵢ and −fᵢ/αᵢ₋₁ for each measurement.
    pub sweeps: Matrix<'a, T>,
    /// 1/√α for each measurement: the inverse of S½'s diagonal.
    pub precisions: &'a mut [T],
}

/// Finds the Θ that turns `top` = [R½, H·U] into [S½, 0], and puts the lower triangular S½ in `root`.
/// `theta.sweeps` needs two columns for each measurement, and two more.
#[inline(always)]
pub fn plan_rotations<V: Vectors>(v: V, top: &mut Matrix<V::T>, theta: &mut Rotations<V::T>, root: &mut Matrix<V::T>) {
    let (stride, zero, one) = (theta.sweeps.stride(), V::T::from(0.0), V::T::from(1.0));
    theta.sweeps.column_mut(0).fill(one);
    for j in 0..top.rows {
        let (weights, rest) = theta.sweeps.data.split_at_mut(stride);
        let (gather, rest) = rest[2 * j * stride..].split_at_mut(stride);
        let (row, alphas) = rest[..2 * stride].split_at_mut(stride);
        let mut alpha = V::T::from(TINY * TINY);
        for i in 0..stride {
            let f = if i < top.columns { top[(j, i)] } else { zero };
            (row[i], alphas[i]) = (f, alpha);
            alpha = alpha + if j == 0 { f * f } else { weights[i] * f * f };
        }
        for i in (0..stride / V::WIDTH).map(|vector| vector * V::WIDTH) {
            let (f, before, weight) = (v.load(&row[i..]), v.load(&alphas[i..]), v.load(&weights[i..]));
            let after = v.mul_add(weight * f, f, before);
            // One division serves both quotients.
            let inverse = v.splat(one) / (before * after);
            v.store(weight * f, &mut gather[i..]);
            v.store((v.splat(zero) - f) * (after * inverse), &mut row[i..]);
            let weight = weight * (before * (before * inverse));
            v.store(if j + 1 == top.rows { v.sqrt(weight) } else { weight }, &mut weights[i..]);
        }
        theta.precisions[j] = one / super::Scalar::sqrt(alpha);
        if j + 1 < top.rows {
            tiles!(V::WIDTH, j + 1..top.rows, |row, N| theta.sweep::<V, N, false>(v, j, top, row, 0, root));
        }
        root[(j, j)] = alpha * theta.precisions[j];
    }
}

impl<T: Element> Rotations<'_, T> {
    /// Turns [0, X] into [G, X⁺] in place: `x` has a column for each of U's, and `gain` one for
    /// each measurement.
    #[inline(always)]
    pub fn apply<V: Vectors<T = T>>(&self, v: V, x: &mut Matrix<T>, fill: Fill, gain: &mut Matrix<T>) {
        let last = self.precisions.len() - 1;
        tiles!(V::WIDTH, 0..x.rows, |row, N| {
            for j in 0..last {
                self.sweep::<V, N, false>(v, j, x, row, fill.first_column(row), gain);
            }
            self.sweep::<V, N, true>(v, last, x, row, fill.first_column(row), gain);
        });
    }

    /// One measurement's rotations, on one tile of `x`'s columns from `first` on. The `LAST` one
    /// also gives the columns their scale.
    #[inline(always)]
    fn sweep<V: Vectors<T = T>, const N: usize, const LAST: bool>(
        &self,
        v: V,
        j: usize,
        x: &mut Matrix<T>,
        row: usize,
        first: usize,
        gain: &mut Matrix<T>,
    ) {
        let rotated = self.sweeps.rows - x.columns + first..self.sweeps.rows;
        let scales = &self.sweeps.column(0)[rotated.clone()];
        let gather = &self.sweeps.column(2 * j + 1)[rotated.clone()];
        let mix = &self.sweeps.column(2 * j + 2)[rotated];
        let mut gathered = [v.splat(T::from(0.0)); N];
        for (((x, &gather), &mix), &scale) in x.columns_from_mut(first).zip(gather).zip(mix).zip(scales) {
            let old = v.load_tile::<N>(&x[row..]);
            let new = v.axpy(mix, gathered, old);
            v.store_tile(if LAST { v.scale(scale, new) } else { new }, &mut x[row..]);
            gathered = v.axpy(gather, old, gathered);
        }
        v.store_tile(v.scale(self.precisions[j], gathered), &mut gain.column_mut(j)[row..]);
    }
}
