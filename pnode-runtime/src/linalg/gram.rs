//! The sum of two covariances by Cholesky's method: about twice as fast as by reflections, since
//! it stores less and waits for no square root, but it squares the condition number.

use super::{Matrix, Scalar, Vectors, combine, tiles};

/// The most columns that are finished together: one for each row of a vector.
const PANEL: usize = 4;

/// A pivot under this share of its variance has lost too many digits to cancellation.
const LEAST_PIVOT: f64 = 1e-11;

/// A loop over a panel's columns, last first, written out so that the panel stays in registers.
macro_rules! panel_backward {
    (|$c:ident| $body:expr) => {
        panel_backward!($c in [3, 2, 1, 0], $body)
    };
    ($c:ident in [$($column:literal),*], $body:expr) => {{$(
        let $c: usize = $column;
        $body;
    )*}};
}

/// `N` vectors from each column of a panel.
type Tile<V, const N: usize> = [[<V as Vectors>::V; N]; PANEL];

/// Overwrites `u`, which holds the upper triangle of C, with the upper triangular factor of
/// C + X·Xᵀ, for an upper triangular X. Returns where the result is too imprecise to use.
#[inline(always)]
pub fn cholesky_of_sum<V: Vectors>(v: V, u: &mut Matrix<V::T>, x: &Matrix<V::T>) -> <V::T as Scalar>::Mask {
    let (zero, width) = (V::T::from(0.0), V::WIDTH);
    let mut imprecise = zero.less(zero);
    for panel in (0..u.rows.div_ceil(width)).rev() {
        let first = panel * width;
        let (variances, mut corner) = remainder::<V, 1>(v, u, x, first, first);
        // The corner's factorisation L·D·Lᵀ, as −L by columns and D^−½.
        let (mut weights, mut shrink) = ([[zero; PANEL]; PANEL], [zero; PANEL]);
        panel_backward!(|c| if c < width && first + c < u.rows {
            let mut variance = [zero; PANEL];
            v.store(variances[c][0], &mut variance);
            v.store(corner[c][0], &mut weights[c]);
            let (pivot, inverse) = (weights[c][c], V::T::from(1.0) / weights[c][c]);
            imprecise = imprecise | pivot.less(variance[c] * LEAST_PIVOT);
            shrink[c] = pivot.sqrt() * inverse;
            for earlier in 0..c {
                weights[c][earlier] = -weights[c][earlier] * inverse;
                corner[earlier] = v.axpy(weights[c][earlier], corner[c], corner[earlier]);
            }
            v.store(v.truncate(v.splat(shrink[c]) * corner[c][0], c + 1), &mut u.column_mut(first + c)[first..]);
        });
        // The rows just above the corner come first, since the next panel waits for them.
        let mut row = first;
        while row >= 2 * width {
            row -= 2 * width;
            finish::<V, 2>(v, u, x, (row, first), &weights, &shrink);
        }
        if row > 0 {
            finish::<V, 1>(v, u, x, (0, first), &weights, &shrink);
        }
    }
    imprecise
}

/// A tile of C + X·Xᵀ, and what U's later columns leave of it.
#[inline(always)]
fn remainder<V: Vectors, const N: usize>(
    v: V,
    u: &Matrix<V::T>,
    x: &Matrix<V::T>,
    row: usize,
    first: usize,
) -> (Tile<V, N>, Tile<V, N>) {
    let mut tile = [[v.splat(V::T::from(0.0)); N]; PANEL];
    for (c, tile) in tile[..V::WIDTH].iter_mut().enumerate() {
        if first + c < u.rows {
            *tile = v.load_tile(&u.column(first + c)[row..]);
        }
    }
    for x in x.columns_from(first) {
        let (rows, weights) = (v.load_tile::<N>(&x[row..]), &x[first..][..V::WIDTH]);
        for c in 0..V::WIDTH {
            tile[c] = v.axpy(weights[c], rows, tile[c]);
        }
    }
    let sum = tile;
    for u in u.columns_from((first + V::WIDTH).min(u.rows)).rev() {
        let (rows, weights) = (v.load_tile::<N>(&u[row..]), &u[first..][..V::WIDTH]);
        for c in 0..V::WIDTH {
            tile[c] = v.axpy(-weights[c], rows, tile[c]);
        }
    }
    (sum, tile)
}

/// Writes a tile of U above a panel's corner.
#[inline(always)]
fn finish<V: Vectors, const N: usize>(
    v: V,
    u: &mut Matrix<V::T>,
    x: &Matrix<V::T>,
    (row, first): (usize, usize),
    weights: &[[V::T; PANEL]; PANEL],
    shrink: &[V::T; PANEL],
) {
    let (n, (_, mut tile)) = (u.rows, remainder::<V, N>(v, u, x, row, first));
    panel_backward!(|c| if c < V::WIDTH && first + c < n {
        for earlier in 0..c {
            tile[earlier] = v.axpy(weights[c][earlier], tile[c], tile[earlier]);
        }
        v.store_tile(v.scale(shrink[c], tile[c]), &mut u.column_mut(first + c)[row..]);
    });
}

/// The lower triangular M with X = U·Mᵀ, for upper triangular X and U. It must start as zeros.
/// `row` is room for a row of U.
#[inline(always)]
pub fn divide<V: Vectors>(v: V, x: &Matrix<V::T>, u: &Matrix<V::T>, row: &mut [V::T], mixing: &mut Matrix<V::T>) {
    let (n, stride) = (x.rows, mixing.stride());
    for (j, x) in x.columns_from(0).enumerate() {
        mixing.columns_from_mut(0).zip(&x[..=j]).for_each(|(column, &x)| column[j] = x);
    }
    for k in (0..n).rev() {
        let shrink = V::T::from(1.0) / u[(k, k)];
        let (column, later) = mixing.data[k * stride..].split_at_mut(stride);
        row.iter_mut().zip(u.columns_from(k + 1)).for_each(|(entry, u)| *entry = -u[k]);
        // The column that was finished last comes last.
        combine(v, (0..n - k - 1).rev().map(|j| (row[j], &later[j * stride..])), k..n, column);
        tiles!(V::WIDTH, k..n, |first, N| {
            v.store_tile(v.scale(shrink, v.load_tile::<N>(&column[first..])), &mut column[first..]);
        });
    }
}
