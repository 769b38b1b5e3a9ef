//! The sum of two covariances by Cholesky's method: about twice as fast as by reflections, since
//! it stores less and waits for no square root, but it squares the condition number.

use super::{Matrix, Scalar, Vectors};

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

/// Overwrites the triangle of `u` with the upper triangular factor of C + X·Xᵀ, for an upper triangular
/// X. `c` gives C's columns, of which only the triangle counts. Returns where the result is too imprecise to use.
#[inline(always)]
pub fn cholesky_of_sum<'c, V: Vectors>(
    v: V,
    c: impl Fn(usize) -> &'c [V::T],
    x: &Matrix<V::T>,
    u: &mut Matrix<V::T>,
) -> <V::T as Scalar>::Mask {
    let (zero, width) = (V::T::from(0.0), V::WIDTH);
    let mut imprecise = zero.less(zero);
    for panel in (0..u.rows.div_ceil(width)).rev() {
        let first = panel * width;
        let mut start = [c(first); PANEL];
        panel_backward!(|k| if k < width && first + k < u.rows {
            start[k] = c(first + k);
        });
        let (variances, mut corner) = remainder::<V, 1>(v, &start, x, u, (first, first));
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
            finish::<V, 2>(v, &start, x, u, (row, first), &weights, &shrink);
        }
        if row > 0 {
            finish::<V, 1>(v, &start, x, u, (0, first), &weights, &shrink);
        }
    }
    imprecise
}

/// A tile of C + X·Xᵀ, and what U's later columns leave of it.
#[inline(always)]
fn remainder<V: Vectors, const N: usize>(
    v: V,
    c: &[&[V::T]; PANEL],
    x: &Matrix<V::T>,
    u: &Matrix<V::T>,
    (row, first): (usize, usize),
) -> (Tile<V, N>, Tile<V, N>) {
    let mut tile = [[v.splat(V::T::from(0.0)); N]; PANEL];
    for (tile, c) in tile[..V::WIDTH].iter_mut().zip(c) {
        *tile = v.load_tile(&c[row..]);
    }
    for x in x.columns_from(first) {
        tile = add_product::<V, N, false>(v, tile, &x[row..], &x[first..]);
    }
    let sum = tile;
    for u in u.columns_from((first + V::WIDTH).min(u.rows)).rev() {
        tile = add_product::<V, N, true>(v, tile, &u[row..], &u[first..]);
    }
    (sum, tile)
}

/// `tile` + a·bᵀ, or `MINUS` it.
#[inline(always)]
fn add_product<V: Vectors, const N: usize, const MINUS: bool>(
    v: V,
    mut tile: Tile<V, N>,
    a: &[V::T],
    b: &[V::T],
) -> Tile<V, N> {
    let (a, b) = (v.load_tile::<N>(a), &b[..V::WIDTH]);
    for c in 0..V::WIDTH {
        tile[c] = v.axpy(if MINUS { -b[c] } else { b[c] }, a, tile[c]);
    }
    tile
}

/// Writes a tile of U above a panel's corner.
#[inline(always)]
fn finish<V: Vectors, const N: usize>(
    v: V,
    c: &[&[V::T]; PANEL],
    x: &Matrix<V::T>,
    u: &mut Matrix<V::T>,
    (row, first): (usize, usize),
    weights: &[[V::T; PANEL]; PANEL],
    shrink: &[V::T; PANEL],
) {
    let (n, (_, mut tile)) = (u.rows, remainder::<V, N>(v, c, x, u, (row, first)));
    panel_backward!(|c| if c < V::WIDTH && first + c < n {
        for earlier in 0..c {
            tile[earlier] = v.axpy(weights[c][earlier], tile[c], tile[earlier]);
        }
        v.store_tile(v.scale(shrink[c], tile[c]), &mut u.column_mut(first + c)[row..]);
    });
}

/// The lower triangular M with X = U·Mᵀ, for upper triangular X and U. It must start as zeros.
/// `inverses` is room for U's diagonal.
#[inline(always)]
pub fn divide<V: Vectors>(v: V, x: &Matrix<V::T>, u: &Matrix<V::T>, inverses: &mut [V::T], mixing: &mut Matrix<V::T>) {
    for (j, x) in x.columns_from(0).enumerate() {
        mixing.columns_from_mut(0).zip(&x[..j + 1]).for_each(|(column, &x)| column[j] = x);
        inverses[j] = V::T::from(1.0) / u[(j, j)];
    }
    // Rows are independent. The last ones are the longest, so they go two vectors at a time.
    let mut row = mixing.stride();
    while row >= 2 * V::WIDTH {
        row -= 2 * V::WIDTH;
        substitute::<V, 2>(v, u, inverses, mixing, row);
    }
    if row > 0 {
        substitute::<V, 1>(v, u, inverses, mixing, 0);
    }
}

/// Multiplies `N` vectors of rows of a lower triangular matrix by U⁻ᵀ.
#[inline(always)]
fn substitute<V: Vectors, const N: usize>(v: V, u: &Matrix<V::T>, inverses: &[V::T], m: &mut Matrix<V::T>, row: usize) {
    let (width, end) = (V::WIDTH, u.rows.min(row + N * V::WIDTH));
    for first in (0..end.div_ceil(width)).rev().map(|panel| panel * width) {
        let mut tile = [[v.splat(V::T::from(0.0)); N]; PANEL];
        panel_backward!(|c| if c < width && first + c < end {
            tile[c] = v.load_tile(&m.column(first + c)[row..]);
        });
        for j in (first + width..end).rev() {
            tile = add_product::<V, N, true>(v, tile, &m.column(j)[row..], &u.column(j)[first..]);
        }
        panel_backward!(|c| if c < width && first + c < end {
            let column = v.scale(inverses[first + c], tile[c]);
            for (earlier, &weight) in tile[..c].iter_mut().zip(&u.column(first + c)[first..][..c]) {
                *earlier = v.axpy(-weight, column, *earlier);
            }
            v.store_tile(column, &mut m.column_mut(first + c)[row..]);
        });
    }
}
