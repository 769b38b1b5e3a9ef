//! The IWP's mean at the stages of a step, which is Hermite's polynomial through both its ends.

use super::picard::Staged;
use super::radau::{NODES, STAGES};
use crate::prior::MAX_BLOCKS;
use crate::prior::iwp::binomial;

/// For each q, each of the mean's first three blocks and each block k, the weights of block k at
/// the start of the step and at its end.
pub static WEIGHTS: [[[[Staged; 2]; MAX_BLOCKS]; 3]; MAX_BLOCKS] = {
    let (mut table, mut entry) = ([[[[[0.0; STAGES]; 2]; MAX_BLOCKS]; 3]; MAX_BLOCKS], 0);
    while entry < MAX_BLOCKS * 3 * MAX_BLOCKS * STAGES {
        let (s, k) = (entry % STAGES, entry / STAGES % MAX_BLOCKS);
        let (row, q) = (entry / (STAGES * MAX_BLOCKS) % 3, entry / (STAGES * MAX_BLOCKS * 3));
        if k <= q {
            table[q][row][k][0][s] = basis(q, k, row, NODES[s]);
            table[q][row][k][1][s] = basis(q, k, row, 1.0 - NODES[s]) * taylor(-1.0, k + row, 0);
        }
        // A constant must come out exactly, or its rounding would pass for a defect in every step.
        if k == 0 {
            table[q][row][0][0][s] = (row == 0) as u8 as f64 - table[q][row][0][1][s];
        }
        entry += 1;
    }
    table
};

/// Taylor coefficient `row`, at τ, of (1 − τ)^(q+1)·Σⱼ C(q + j, j)·τ^(k+j) for j up to q − k.
const fn basis(q: usize, k: usize, row: usize, tau: f64) -> f64 {
    let (mut sum, mut term) = (0.0, 0);
    while term < (row + 1) * (q - k + 1) {
        let (i, j) = (term % (row + 1), term / (row + 1));
        let falling = taylor(-1.0, i, 0) * taylor(1.0 - tau, q + 1, i);
        sum += falling * binomial(q + j, j) * taylor(tau, k + j, row - i);
        term += 1;
    }
    sum
}

/// Taylor coefficient `i` of xⁿ.
const fn taylor(x: f64, n: usize, i: usize) -> f64 {
    let (mut product, mut power) = (binomial(n, i), i);
    while power < n {
        (product, power) = (product * x, power + 1);
    }
    product
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_are_those_of_the_priors_bridge() {
        for (q, s) in (2..7).flat_map(|q| (0..STAGES).map(move |s| (q, s))) {
            let bridge = crate::prior::Process::iwp(q + 1).bridge(1.0, NODES[s], 1.0);
            for (row, k) in (0..3).flat_map(|row| (0..=q).map(move |k| (row, k))) {
                let [left, right] = WEIGHTS[q][row][k];
                assert!((left[s] - bridge.left[(row, k)]).abs() + (right[s] - bridge.right[(row, k)]).abs() < 1e-6);
            }
        }
    }
}
