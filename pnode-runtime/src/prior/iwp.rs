//! The q times integrated Wiener process.
//!
//! A is Pascal's triangle, Aᵢⱼ = C(j, i), and Qᵢⱼ = C(q, i)·C(q, j)/(2q + 1 − i − j).

use super::MAX_BLOCKS;
use crate::linalg::Scalar;

/// A small square matrix, by columns.
pub type Table = [[f64; MAX_BLOCKS]; MAX_BLOCKS];

/// For each q, the upper triangle of Q.
pub static COVARIANCE: [Table; MAX_BLOCKS] = tables(false);

/// For each q, the upper triangular factor of Q.
pub static NOISE: [Table; MAX_BLOCKS] = tables(true);

const fn tables(factor: bool) -> [Table; MAX_BLOCKS] {
    let mut tables = [[[0.0; MAX_BLOCKS]; MAX_BLOCKS]; MAX_BLOCKS];
    let mut entry = 0;
    while entry < MAX_BLOCKS.pow(3) {
        let (q, j, i) = (entry / MAX_BLOCKS.pow(2), entry / MAX_BLOCKS % MAX_BLOCKS, entry % MAX_BLOCKS);
        if i <= j && j <= q {
            let rest = if factor { hilbert_factor(q - i, q - j) } else { binomial(q, j) / (2 * q + 1 - i - j) as f64 };
            tables[q][j][i] = binomial(q, i) * rest;
        }
        entry += 1;
    }
    tables
}

/// For each q, the noise in the first three blocks that moves with the noise in y: Qₖ₀/√Q₀₀.
pub static LEADING_NOISE: [[f64; 3]; MAX_BLOCKS] = {
    let mut table = [[0.0; 3]; MAX_BLOCKS];
    let mut entry = 3;
    while entry < 3 * MAX_BLOCKS {
        let (q, k) = (entry / 3, entry % 3);
        table[q][k] = binomial(q, k) * root((2 * q + 1) as f64) / (2 * q + 1 - k) as f64;
        entry += 1;
    }
    table
};

/// The standard deviation of the noise in block `k` that [`LEADING_NOISE`] leaves over.
#[inline(always)]
pub fn remaining_noise(q: usize, k: usize) -> f64 {
    // √(Qₖₖ − Qₖ₀²/Q₀₀), with the difference taken by hand.
    binomial(q, k) * k as f64 / ((2 * q + 1 - k) as f64 * Scalar::sqrt((2 * q + 1 - 2 * k) as f64))
}

/// Multiplies by A in place, for a state of `blocks` blocks of `width` numbers. It takes only
/// additions: this is Horner's shift of a polynomial by one.
#[inline(always)]
pub fn advance<T: Copy + core::ops::Add<Output = T>>(x: &mut [T], blocks: usize, width: usize) {
    let x = &mut x[..blocks * width];
    for settled in 0..blocks - 1 {
        for k in (settled..blocks - 1).rev() {
            let (lower, higher) = x[k * width..][..2 * width].split_at_mut(width);
            for (lower, higher) in lower.iter_mut().zip(higher) {
                *lower = *lower + *higher;
            }
        }
    }
}

/// Takes blocks of `width` numbers into the coordinates of a step `ratio` times as long.
#[inline(always)]
pub fn rescale<T: Scalar>(x: &mut [T], blocks: usize, width: usize, ratio: T) {
    let mut power = T::from(1.0);
    for k in 0..blocks {
        x[k * width..][..width].iter_mut().for_each(|x| *x = *x * power);
        power = power * ratio;
    }
}

/// The IWP's mean inside a step is Hermite's polynomial through both ends. These are the weights
/// of the blocks at the start, a share `tau` through the step:
/// τᵏ·(1 − τ)^(q+1)·Σⱼ C(q + j, j)·τʲ, for j up to q − k.
#[inline(always)]
pub fn hermite_weights<T: Scalar>(q: usize, tau: T) -> [T; MAX_BLOCKS] {
    let (mut weights, mut sum) = ([T::from(0.0); MAX_BLOCKS], T::from(0.0));
    let mut term = (0..=q).fold(T::from(1.0), |power, _| power * (-tau + 1.0));
    let mut power = T::from(1.0);
    for j in 0..=q {
        sum = sum + term * HERMITE[q][j];
        (weights[q - j], term) = (sum, term * tau);
    }
    for weight in &mut weights[..=q] {
        (*weight, power) = (*weight * power, power * tau);
    }
    weights
}

/// C(q + j, j), for each q and j.
static HERMITE: Table = {
    let (mut table, mut entry) = ([[0.0; MAX_BLOCKS]; MAX_BLOCKS], 0);
    while entry < MAX_BLOCKS * MAX_BLOCKS {
        let (q, j) = (entry / MAX_BLOCKS, entry % MAX_BLOCKS);
        table[q][j] = binomial(q + j, j);
        entry += 1;
    }
    table
};

/// |h|^(q+½)/q!: the unit of a step's noise when σ = 1.
#[inline(always)]
pub fn noise_unit<T: Scalar>(q: usize, h: T) -> T {
    (1..=q).fold(h.abs().sqrt(), |unit, k| unit * h.abs() * (1.0 / k as f64))
}

/// C(n, k).
#[inline(always)]
pub const fn binomial(n: usize, k: usize) -> f64 {
    let (mut product, mut i) = (1.0, 0);
    while i < k {
        product = product * (n as f64 - i as f64) / (i + 1) as f64;
        i += 1;
    }
    product
}

/// Entry (a, b) of the lower Cholesky factor of Hilbert's matrix 1/(a + b + 1), which is too
/// ill-conditioned to factor numerically: √(2b + 1)·a!²/((a − b)!·(a + b + 1)!).
pub const fn hilbert_factor(a: usize, b: usize) -> f64 {
    root((2 * b + 1) as f64) * binomial(a, b) / (binomial(a + b, b) * (a + b + 1) as f64)
}

/// √x for x ≥ 1, at compile time.
const fn root(x: f64) -> f64 {
    let mut root = x;
    loop {
        let next = (root + x / root) / 2.0;
        if next >= root {
            return root;
        }
        root = next;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_match_the_papers_formulas() {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        let h = 0.3_f64;
        for q in 1..MAX_BLOCKS {
            let nordsieck = |k: usize| h.powi(k as i32) / factorial(k);
            let covariance = |i: usize, j: usize| {
                let power = 2 * q + 1 - i - j;
                let paper = h.powi(power as i32) / (power as f64 * factorial(q - i) * factorial(q - j));
                paper * nordsieck(i) * nordsieck(j) / noise_unit(q, h).powi(2)
            };
            for (i, j) in (0..=q).flat_map(|i| (0..=q).map(move |j| (i, j))) {
                let product: f64 = NOISE[q].iter().map(|column| column[i] * column[j]).sum();
                assert!((product / covariance(i, j) - 1.0).abs() < 1e-13, "Q at q = {q}");
                assert!((COVARIANCE[q][i.max(j)][i.min(j)] / covariance(i, j) - 1.0).abs() < 1e-13);
                let mut x = [0.0; MAX_BLOCKS];
                x[j] = 1.0;
                advance(&mut x, q + 1, 1);
                let paper = if i <= j { nordsieck(j - i) * nordsieck(i) / nordsieck(j) } else { 0.0 };
                assert!((x[i] - paper).abs() < 1e-10, "A at q = {q}");
            }
            for (k, &leading) in LEADING_NOISE[q].iter().enumerate().take(q + 1) {
                let remaining = remaining_noise(q, k);
                assert!((leading * LEADING_NOISE[q][0] / covariance(k, 0) - 1.0).abs() < 1e-13);
                assert!(((leading * leading + remaining * remaining) / covariance(k, k) - 1.0).abs() < 1e-13);
            }
        }
    }
}
