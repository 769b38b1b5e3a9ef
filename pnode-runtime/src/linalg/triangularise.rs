//! The sum of two covariances, from their factors.

use super::{Fill, Matrix, Scalar, Vectors, combine, tiles};

/// Stands in for a zero on a factor's diagonal, so that no kernel has to test for one. Factors are
/// scaled to be near 1, and its fourth power is still a normal number.
pub const TINY: f64 = 1e-60;

/// Overwrites `u` with the upper triangular factor of U·Uᵀ + X·Xᵀ, by Householder reflections.
///
/// `u` must be upper triangular with a positive diagonal. If `x` is triangular too, the reflection
/// for row k spans only its columns from k on, and the whole takes n³/3 multiplications.
///
/// Row k of `x` is left holding its reflection, and `pivots[k]` the diagonal entry that `u` had.
#[inline(always)]
pub fn triangularise<V: Vectors>(v: V, u: &mut Matrix<V::T>, x: &mut Matrix<V::T>, fill: Fill, pivots: &mut [V::T]) {
    for k in (0..u.rows).rev() {
        let first = fill.first_column(k);
        let u = u.column_mut(k);
        let pivot = u[k];
        pivots[k] = pivot;
        let square = x.columns_from(first).fold(pivot * pivot, |sum, x| sum + x[k] * x[k]);
        let norm = square.sqrt();
        let (shrink, reflect) = (V::T::from(1.0) / norm, V::T::from(-1.0) / (square + pivot * norm));
        tiles!(V, 0..k + 1, |row, N| {
            let old = v.load_tile::<N>(&u[row..]);
            // Each row's inner product with row k.
            let mut inner = v.scale(pivot, old);
            for x in x.columns_from(first) {
                inner = v.axpy(x[k], v.load_tile(&x[row..]), inner);
            }
            let mut direction = v.axpy(norm, old, inner);
            // Rows from k on hold reflections, which must neither change nor leak into `u`.
            let last = row + (N - 1) * V::WIDTH;
            if k < last + V::WIDTH {
                inner[N - 1] = v.truncate(inner[N - 1], k + 1 - last);
                direction[N - 1] = v.truncate(direction[N - 1], k - last);
            }
            let direction = v.scale(reflect, direction);
            for x in x.columns_from_mut(first) {
                v.store_tile(v.axpy(x[k], direction, v.load_tile(&x[row..])), &mut x[row..]);
            }
            v.store_tile(v.scale(shrink, inner), &mut u[row..]);
        });
    }
}

/// The matrix M with X = U·Mᵀ, for the U that [`triangularise`] made and the X that it was given.
///
/// It is a block of the reflections' product, so ‖M‖ ≤ 1 however singular U is. `gram` is room
/// for one column, and `pivots` is used up.
#[inline(always)]
pub fn mixing_matrix<V: Vectors>(
    v: V,
    reflections: &Matrix<V::T>,
    fill: Fill,
    pivots: &mut [V::T],
    gram: &mut [V::T],
    mixing: &mut Matrix<V::T>,
) {
    let (n, stride) = (reflections.rows, mixing.stride());
    for k in (0..n).rev() {
        // Column k is (xₖ − Σ_{j>k} Mⱼ·(xⱼ·xₖ)/(pivotⱼ + normⱼ))/normₖ, for the reflections xⱼ.
        let first = fill.first_column(k);
        gram.fill(V::T::from(0.0));
        combine(v, reflections.columns_from(first).map(|x| (x[k], x)), k..n, gram);
        let norm = (pivots[k] * pivots[k] + gram[k]).sqrt();
        let shrink = V::T::from(1.0) / norm;
        pivots[k] = V::T::from(-1.0) / (pivots[k] + norm);

        let (column, later) = mixing.data[k * stride..].split_at_mut(stride);
        column.fill(V::T::from(0.0));
        for (entry, x) in column[first..].iter_mut().zip(reflections.columns_from(first)) {
            *entry = x[k];
        }
        let weights = gram[k + 1..n].iter().zip(&pivots[k + 1..n]).map(|(&gram, &pivot)| gram * pivot);
        combine(v, weights.zip(later.chunks_exact(stride)), first..mixing.rows, column);
        tiles!(V, first..mixing.rows, |row, N| {
            v.store_tile(v.scale(shrink, v.load_tile::<N>(&column[row..])), &mut column[row..]);
        });
    }
}
