//! The square-root Kalman update, as plane rotations that keep the factor triangular:
//!
//! ```text
//! [ R½  H·U ] Θ  =  [ S½   0  ]        K = K̄·S^−½
//! [ 0    U  ]       [ K̄    U⁺ ]
//! ```
//!
//! Each measurement has one sweep of rotations, which gathers its row into its column of R½ from
//! left to right. The top rows decide Θ; it is then applied to any other rows. As in Bierman's update,
//! each column has a weight that stands for its squared scale, so roots are taken only at the end.

use super::{Element, Fill, Matrix, TINY, Vectors, tiles};

/// The coefficients of Θ, with a row for each of U's columns.
///
/// With fᵢ a measurement's row and wᵢ the weights, let αᵢ = Σ w·f² and gᵢ = Σ w·f·x up to column i.
/// Then xᵢ becomes xᵢ − gᵢ₋₁·fᵢ/αᵢ₋₁, its weight wᵢ·αᵢ₋₁/αᵢ, and the new column is g/√α at the end.
pub struct Rotations<'a, T> {
    /// The roots of the last weights, and then wᵢ·fᵢ and −fᵢ/αᵢ₋₁ for each measurement.
    pub sweeps: Matrix<'a, T>,
    /// 1/√α for each measurement: the inverse of S½'s diagonal.
    pub precisions: &'a mut [T],
}

/// Finds the Θ that turns [`root`, `top`] = [R½, H·U] into [S½, 0], and leaves S½ in `root`.
///
/// Both roots are lower triangular, and a column of R½ is zero if its diagonal entry is.
/// `theta.sweeps` needs two columns for each measurement, and two more.
#[inline(always)]
pub fn plan_rotations<V: Vectors>(v: V, root: &mut Matrix<V::T>, top: &mut Matrix<V::T>, theta: &mut Rotations<V::T>) {
    let (stride, zero, one) = (theta.sweeps.stride(), V::T::from(0.0), V::T::from(1.0));
    theta.sweeps.column_mut(0).fill(one);
    for j in 0..top.rows {
        let (weights, rest) = theta.sweeps.data.split_at_mut(stride);
        let (gather, rest) = rest[2 * j * stride..].split_at_mut(stride);
        let (row, alphas) = rest[..2 * stride].split_at_mut(stride);
        let noise = root[(j, j)];
        let mut alpha = noise * noise + TINY * TINY;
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
            tiles!(V, j + 1..top.rows, |row, N| {
                let gathered = v.scale(noise, v.load_tile::<N>(&root.column(j)[row..]));
                theta.sweep::<V, N, 1, false>(v, j, top, (row, 0), [gathered], root);
            });
        }
        root[(j, j)] = alpha * theta.precisions[j];
    }
}

impl<T: Element> Rotations<'_, T> {
    /// Turns [0, X] into [G, X⁺] in place: `x` has a column for each of U's, and `gain` one for
    /// each measurement.
    #[inline(always)]
    pub fn apply<V: Vectors<T = T>>(&self, v: V, x: &mut Matrix<T>, fill: Fill, gain: &mut Matrix<T>) {
        let m = self.precisions.len();
        tiles!(V, 0..x.rows, |row, N| {
            let (corner, zero) = ((row, fill.first_column(row)), [v.splat(T::from(0.0)); N]);
            // Two sweeps at once halve the stores, and hide each other's latency.
            for pair in 0..(m - 1) / 2 {
                self.sweep::<V, N, 2, false>(v, 2 * pair, x, corner, [zero; 2], gain);
            }
            if m.is_multiple_of(2) {
                self.sweep::<V, N, 2, true>(v, m - 2, x, corner, [zero; 2], gain);
            } else {
                self.sweep::<V, N, 1, true>(v, m - 1, x, corner, [zero], gain);
            }
        });
    }

    /// The rotations of `M` measurements from `j` on, on one tile of `x`'s columns from `first` on.
    /// The `LAST` ones also give the columns their scale.
    #[inline(always)]
    fn sweep<V: Vectors<T = T>, const N: usize, const M: usize, const LAST: bool>(
        &self,
        v: V,
        j: usize,
        x: &mut Matrix<T>,
        (row, first): (usize, usize),
        mut gathered: [[V::V; N]; M],
        gain: &mut Matrix<T>,
    ) {
        let count = x.columns - first;
        let scales = &self.sweeps.column(0)[first..][..count];
        let (mut gather, mut mix) = ([scales; M], [scales; M]);
        for k in 0..M {
            gather[k] = &self.sweeps.column(2 * (j + k) + 1)[first..][..count];
            mix[k] = &self.sweeps.column(2 * (j + k) + 2)[first..][..count];
        }
        for (i, x) in (0..count).zip(x.columns_from_mut(first)) {
            let x = &mut x[row..];
            let mut tile = v.load_tile::<N>(x);
            for k in 0..M {
                (tile, gathered[k]) = (v.axpy(mix[k][i], gathered[k], tile), v.axpy(gather[k][i], tile, gathered[k]));
            }
            v.store_tile(if LAST { v.scale(scales[i], tile) } else { tile }, x);
        }
        for (k, &gathered) in gathered.iter().enumerate() {
            v.store_tile(v.scale(self.precisions[j + k], gathered), &mut gain.column_mut(j + k)[row..]);
        }
    }
}
