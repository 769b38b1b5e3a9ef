//! A factor of a covariance that may be singular, or indefinite by round-off.

use super::Matrix;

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
        let shrink = 1.0 / super::Scalar::sqrt(variance);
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
