//! Factors of a covariance that may be singular, or indefinite by round-off.

use super::{Element, Matrix, Scalar, TINY, Vectors, tiles};

/// Writes some F with F·Fᵀ = `covariance` into the first columns of `factor`, and returns their
/// number. `covariance` is used up.
///
/// It takes the largest remaining variance first, and stops when none is above `negligible`, so no
/// pivot made of round-off is ever divided by.
#[inline(always)]
pub fn cholesky(covariance: &mut Matrix<f64>, negligible: f64, factor: &mut Matrix<f64>) -> usize {
    let n = covariance.rows;
    for rank in 0..n {
        let pivot = (1..n).fold(0, |best, i| if covariance[(i, i)] > covariance[(best, best)] { i } else { best });
        let variance = covariance[(pivot, pivot)];
        if variance <= negligible || variance.is_nan() {
            return rank;
        }
        let shrink = 1.0 / Scalar::sqrt(variance);
        let column = &mut factor.column_mut(rank)[..n];
        for (f, p) in column.iter_mut().zip(covariance.column(pivot)) {
            *f = p * shrink;
        }
        for (rest, &weight) in covariance.columns_from_mut(0).zip(&*column) {
            rest.iter_mut().zip(&*column).for_each(|(p, f)| *p -= weight * f);
        }
        covariance[(pivot, pivot)] = 0.0;
    }
    n
}

/// Overwrites the first columns of a covariance with the same columns of a factor. Their top square
/// becomes upper triangular, and is then a factor of the same rows' covariance by itself.
#[inline(always)]
pub fn factor_columns<V: Vectors>(v: V, x: &mut Matrix<V::T>) {
    let (stride, zero) = (x.stride(), V::T::from(0.0));
    for j in (0..x.columns).rev() {
        let (column, later) = x.data[j * stride..].split_at_mut(stride);
        let round_off = column[j] * f64::EPSILON;
        tiles!(V, 0..x.rows, |row, N| {
            // Two sums hide each other's latency.
            let (mut even, mut odd) = (v.load_tile::<N>(&column[row..]), [v.splat(zero); N]);
            let pairs = later.chunks_exact(2 * stride);
            if let last @ [_, ..] = pairs.remainder() {
                odd = v.scale(-last[j], v.load_tile(&last[row..]));
            }
            for (a, b) in pairs.map(|pair| pair.split_at(stride)) {
                (even, odd) = (v.axpy(-a[j], v.load_tile(&a[row..]), even), v.axpy(-b[j], v.load_tile(&b[row..]), odd));
            }
            v.store_tile(v.axpy(V::T::from(1.0), odd, even), &mut column[row..]);
        });
        let shrink = V::T::from(1.0) / column[j].at_least(round_off).at_least(V::T::from(TINY * TINY)).sqrt();
        tiles!(V, 0..x.rows, |row, N| {
            v.store_tile(v.scale(shrink, v.load_tile::<N>(&column[row..])), &mut column[row..]);
        });
        column[j + 1..x.columns].fill(zero);
    }
}

/// Adds x·xᵀ to the square of a lower triangular factor, by plane rotations. A column stays zero
/// for as long as its diagonal entry does. `x` is used up.
#[inline(always)]
pub fn add_to_factor(factor: &mut Matrix<f64>, x: &mut [f64]) {
    for (j, column) in factor.columns_from_mut(0).enumerate() {
        if x[j].abs() < TINY {
            continue;
        }
        let shrink = 1.0 / Scalar::sqrt(column[j] * column[j] + x[j] * x[j]);
        let (cos, sin) = (column[j] * shrink, x[j] * shrink);
        for (f, x) in column[j..].iter_mut().zip(&mut x[j..]) {
            (*f, *x) = (cos * *f + sin * *x, cos * *x - sin * *f);
        }
    }
}
