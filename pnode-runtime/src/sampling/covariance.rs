//! The part of one component's state that is not sampled: a covariance that all particles share.

use super::sampler::Stride;
use crate::linalg::{Element, Fill, Matrix, triangularise};
use crate::prior::MAX_BLOCKS;
use crate::prior::iwp::{Table, binomial};

pub const ZERO: Table = [[0.0; MAX_BLOCKS]; MAX_BLOCKS];

/// The lower triangular factor of the IWP's Q, which is a scaled Cauchy matrix.
pub fn lower_root(q: usize) -> Table {
    let mut root = ZERO;
    let sum = |i: usize, j: usize| (2 * q + 1 - i - j) as f64;
    for (j, column) in root.iter_mut().enumerate().take(q + 1) {
        for (i, entry) in column.iter_mut().enumerate().take(q + 1).skip(j) {
            let earlier: f64 = (0..j).map(|k| (i - k) as f64 / sum(i, k)).product();
            *entry = binomial(q, i) * libm::sqrt(sum(j, j)) / sum(i, j) * earlier;
        }
    }
    root
}

/// The lower triangular factor of A·P·Aᵀ + Q in units of this step's noise, given that of Q as
/// `prior`. P is the sum of the outer products of `columns`, times the square of `unit`.
pub fn predict(columns: &[[f64; MAX_BLOCKS]], unit: f64, prior: &Table, q: usize, stride: &Stride) -> Table {
    // With its rows and columns in reverse, a lower triangle is the upper one that the kernel wants.
    let room = &mut &mut [0.0; Matrix::<f64>::len(MAX_BLOCKS, 2 * MAX_BLOCKS)][..];
    let (mut u, mut x) = (Matrix::take(room, q + 1, q + 1), Matrix::take(room, q + 1, columns.len()));
    for (j, column) in columns.iter().enumerate() {
        let mut column = column.map(|x| x * unit);
        stride.predict(&mut column, q + 1, 1);
        (0..=q).for_each(|i| x[(q - i, j)] = column[i]);
    }
    let triangle = || (0..=q).flat_map(|i| (0..=i).map(move |j| (i, j)));
    triangle().for_each(|(i, j)| u[(q - i, q - j)] = prior[j][i]);
    triangularise(f64::vectors(fearless_simd::Fallback::new()), &mut u, &mut x, Fill::Dense, &mut [0.0; MAX_BLOCKS]);
    let mut root = ZERO;
    triangle().for_each(|(i, j)| root[j][i] = u[(q - i, q - j)]);
    root
}
