//! The kernels for nalgebra's heap matrices, which serve outside the hot loop.

use alloc::{vec, vec::Vec};

use nalgebra::{ClosedAddAssign, ClosedMulAssign, ClosedSubAssign, DMatrix};
use num_traits::{One, Zero};

use super::{Element, Fill, Matrix, TINY, cholesky, triangularise};

/// An `f64`, or one with its derivatives.
pub trait Number: Element + PartialEq + Zero + One + ClosedAddAssign + ClosedSubAssign + ClosedMulAssign {}

impl<T: Element + PartialEq + Zero + One + ClosedAddAssign + ClosedSubAssign + ClosedMulAssign> Number for T {}

/// A copy of the padded columns in `data`.
pub fn unpadded<T: Number>(data: &[T], rows: usize, columns: usize) -> DMatrix<T> {
    DMatrix::from_fn(rows, columns, |i, j| data[j * T::padded(rows) + i])
}

/// The columns of all `parts`, padded.
fn padded(parts: &[DMatrix<f64>]) -> Vec<f64> {
    let mut data = Vec::new();
    for column in parts.iter().flat_map(DMatrix::column_iter) {
        data.extend(column.iter());
        data.resize(f64::padded(data.len()), 0.0);
    }
    data
}

/// The upper triangular factor of Σ X·Xᵀ over the `parts`, of which there is at least one.
pub fn sum_of_squares(parts: &[DMatrix<f64>]) -> DMatrix<f64> {
    let (rows, columns) = (parts[0].nrows(), parts.iter().map(DMatrix::ncols).sum());
    let mut factor = vec![0.0; Matrix::<f64>::len(rows, rows)];
    let mut u = Matrix { data: &mut factor, rows, columns: rows };
    u.set_diagonal(TINY);
    let mut x = Matrix { data: &mut padded(parts), rows, columns };
    triangularise(f64::vectors(fearless_simd::Fallback::new()), &mut u, &mut x, Fill::Dense, &mut vec![0.0; rows]);
    unpadded(&factor, rows, rows)
}

/// Some F with F·Fᵀ = `covariance`, leaving out directions of `negligible` variance.
pub fn square_root(covariance: DMatrix<f64>, negligible: f64) -> DMatrix<f64> {
    let rows = covariance.nrows();
    let mut factor = vec![0.0; Matrix::<f64>::len(rows, rows)];
    let mut covariance = Matrix { data: &mut padded(&[covariance]), rows, columns: rows };
    let rank = cholesky(&mut covariance, negligible, &mut Matrix { data: &mut factor, rows, columns: rows });
    unpadded(&factor, rows, rank)
}
