//! The square-root Kalman update, as plane rotations that keep the factor triangular:
//!
//! ```text
//! [ R½  H·U ] Θ  =  [ S½   0  ]        K = K̄·S^−½
//! [ 0    U  ]       [ K̄    U⁺ ]
//! ```
//!
//! Each measurement has one sweep of rotations, which gathers its row into a new column from left
//! to right (Carlson's update). The top rows decide Θ; it is then applied to any other rows.

use super::{Element, Fill, Matrix, TINY, Vectors, tiles};

/// The coefficients of Θ: for each measurement, three columns with a row for each column rotated.
///
/// With fᵢ the measurement's row, αᵢ = f₀² + … + fᵢ² and gᵢ = f₀·x₀ + … + fᵢ·xᵢ, column xᵢ becomes
/// (αᵢ₋₁·xᵢ − fᵢ·gᵢ₋₁)/√(αᵢ₋₁·αᵢ), and the new column is g/√α at the end. The three hold fᵢ and
/// the factors on xᵢ and gᵢ₋₁.
pub struct Rotations<'a, T> {
    /// The coefficients.
    pub sweeps: Matrix<'a, T>,
    /// 1/√α for each measurement: the inverse of S½'s diagonal.
    pub precisions: &'a mut [T],
}

/// Finds the Θ that turns `top` = [R½, H·U] into [S½, 0], and puts the lower triangular S½ in `root`.
#[inline(always)]
pub fn plan_rotations<V: Vectors>(v: V, top: &mut Matrix<V::T>, theta: &mut Rotations<V::T>, root: &mut Matrix<V::T>) {
    let stride = theta.sweeps.stride();
    for j in 0..top.rows {
        let (row, rest) = theta.sweeps.data[3 * j * stride..][..3 * stride].split_at_mut(stride);
        let (keep, mix) = rest.split_at_mut(stride);
        let mut alpha = V::T::from(TINY * TINY);
        for i in 0..stride {
            row[i] = if i < top.columns { top[(j, i)] } else { V::T::from(0.0) };
            keep[i] = alpha;
            alpha = alpha + row[i] * row[i];
        }
        for i in (0..stride).step_by(V::WIDTH) {
            let (f, before) = (v.load(&row[i..]), v.load(&keep[i..]));
            let shrink = v.splat(V::T::from(1.0)) / v.sqrt(before * v.mul_add(f, f, before));
            v.store(before * shrink, &mut keep[i..]);
            v.store((v.splat(V::T::from(0.0)) - f) * shrink, &mut mix[i..]);
        }
        theta.precisions[j] = V::T::from(1.0) / super::Scalar::sqrt(alpha);
        tiles!(V::WIDTH, j..top.rows, |row, N| theta.sweep::<V, N>(v, j, top, row, 0, root));
    }
}

impl<T: Element> Rotations<'_, T> {
    /// Turns [0, X] into [G, X⁺] in place: `x` has a column for each of U's, and `gain` one for
    /// each measurement.
    #[inline(always)]
    pub fn apply<V: Vectors<T = T>>(&self, v: V, x: &mut Matrix<T>, fill: Fill, gain: &mut Matrix<T>) {
        tiles!(V::WIDTH, 0..x.rows, |row, N| {
            for j in 0..self.precisions.len() {
                self.sweep::<V, N>(v, j, x, row, fill.first_column(row), gain);
            }
        });
    }

    /// One measurement's rotations, on one tile of `x`'s columns from `first` on.
    #[inline(always)]
    fn sweep<V: Vectors<T = T>, const N: usize>(
        &self,
        v: V,
        j: usize,
        x: &mut Matrix<T>,
        row: usize,
        first: usize,
        gain: &mut Matrix<T>,
    ) {
        let rotated = self.sweeps.rows - x.columns + first..self.sweeps.rows;
        let f = &self.sweeps.column(3 * j)[rotated.clone()];
        let keep = &self.sweeps.column(3 * j + 1)[rotated.clone()];
        let mix = &self.sweeps.column(3 * j + 2)[rotated];
        let mut gathered = [v.splat(T::from(0.0)); N];
        for (((x, &f), &keep), &mix) in x.columns_from_mut(first).zip(f).zip(keep).zip(mix) {
            let old = v.load_tile::<N>(&x[row..]);
            v.store_tile(v.axpy(mix, gathered, v.scale(keep, old)), &mut x[row..]);
            gathered = v.axpy(f, old, gathered);
        }
        v.store_tile(v.scale(self.precisions[j], gathered), &mut gain.column_mut(j)[row..]);
    }
}
