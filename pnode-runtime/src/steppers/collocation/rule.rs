//! A rule of Radau IIA with its stages in SIMD lanes, and the polynomials through its nodes.
//!
//! A polynomial is given by its rises: how far it has moved from the step's start at each node.

use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};

use super::tables::{LACK, LAGRANGE, TWIN};
use crate::linalg::{LANES, Lanes, Pairs};
use crate::problem::Grid;

/// An 8 × 8 matrix by columns.
pub type Square = [Lanes; LANES];

/// With A the rule's matrix, A⁻¹ = T·Λ·T⁻¹. Conjugate pairs leave four complex eigenvalues, which
/// one [`Lanes`] holds as their real parts and then their imaginary ones.
pub struct Rule {
    /// Where in a step the stages lie. A lane to spare holds the start.
    pub nodes: Lanes,
    /// A.
    pub integrals: Square,
    /// Λ.
    pub shifts: Lanes,
    /// Λ·T⁻¹ and T.
    pub inward: Square,
    pub outward: Square,
    /// From the rises to the Taylor coefficients at the step's end, from the first on.
    pub taylor: Square,
}

/// The mean's stages, and the lane of its step's end.
pub const STAGES: usize = 7;
pub const END: usize = STAGES - 1;

/// The first `N` columns of a matrix times a vector.
#[inline(always)]
pub fn times<S: Simd, const N: usize>(v: Pairs<S>, matrix: &Square, x: &Lanes) -> f64x8<S> {
    // Two sums hide each other's latency.
    let (mut even, mut odd) = (v.wide(&matrix[0]) * x.0[0], v.wide(&matrix[1]) * x.0[1]);
    for k in 1..N.div_ceil(2) {
        even = v.wide(&matrix[2 * k]).mul_add(x.0[2 * k], even);
        if 2 * k + 1 < N {
            odd = v.wide(&matrix[2 * k + 1]).mul_add(x.0[2 * k + 1], odd);
        }
    }
    even + odd
}

#[inline(always)]
pub fn lanes<S: Simd>(x: f64x8<S>) -> Lanes {
    Lanes(x.to_array())
}

#[inline(always)]
pub fn dot(a: &Lanes, b: &Lanes) -> f64 {
    let Lanes([a, b, c, d, e, f, g, h]) = *a * *b;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// The most by which a polynomial of the mean's degree misses one with these rises at the twin's nodes.
#[inline(always)]
pub fn lack(rises: &Lanes) -> f64 {
    dot(&LACK, rises).abs()
}

/// The degree to which a step's polynomial is continued over a step `ratio` times as long. Its top
/// coefficients are the least certain, and distance magnifies them.
#[inline(always)]
pub fn trusted_degree(ratio: f64) -> usize {
    const DEGREES: [(f64, usize); 2] = [(5.0, 6), (100.0, 2)];
    DEGREES.iter().find(|(reach, _)| ratio.abs() <= *reach).map_or(1, |&(_, degree)| degree)
}

/// The rises at a rule's nodes of the last step's polynomial, given by its `taylor` coefficients.
#[inline(always)]
pub fn continue_rises(rule: &Rule, taylor: &Lanes, ratio: f64) -> Lanes {
    let (ahead, degree) = (rule.nodes * ratio, trusted_degree(ratio));
    let mut rises = Lanes::from(0.0);
    for k in (0..END).rev() {
        rises = (rises + if k < degree { taylor.0[k] } else { 0.0 }) * ahead;
    }
    rises
}

/// The Taylor coefficients at the end of a polynomial with these rises at the twin's nodes.
#[inline(always)]
pub fn taylor_of_twin(rises: &Lanes) -> Lanes {
    let mut sum = Lanes::from(0.0);
    for (column, rise) in TWIN.taylor.iter().zip(rises.0) {
        sum = sum + *column * rise;
    }
    sum
}

/// The shares of a step at which a plot needs points: the twin's nodes, unless the user chose the steps.
pub fn inner_nodes(grid: &Grid) -> &'static [f64] {
    if grid.fixed_step.is_some() { &[] } else { &TWIN.nodes.0[..LANES - 1] }
}

/// The weight of each rise at the twin's nodes in a `derivative` by the share `tau` of the step.
///
/// This is Lagrange's form. Monomials would lose four digits.
#[inline]
pub fn weights(tau: f64, derivative: usize) -> Lanes {
    if derivative > 0 {
        return derivative_weights(tau, derivative);
    } else if tau == 1.0 {
        return Lanes(core::array::from_fn(|k| f64::from(k == LANES - 1)));
    }
    let (gaps, mut weights, mut products) = (-TWIN.nodes + tau, LAGRANGE, (tau, 1.0));
    for (k, back) in (0..LANES).zip((0..LANES).rev()) {
        weights.0[k] *= products.0;
        weights.0[back] *= products.1;
        products = (products.0 * gaps.0[k], products.1 * gaps.0[back]);
    }
    weights
}

fn derivative_weights(tau: f64, derivative: usize) -> Lanes {
    Lanes(core::array::from_fn(|k| {
        // Leibniz's rule, for one linear factor after another.
        let mut derivatives = [0.0; LANES];
        derivatives[0] = LAGRANGE.0[k];
        for root in TWIN.nodes.0.iter().enumerate().map(|(j, &node)| if j == k { 0.0 } else { node }) {
            for n in (0..=derivative).rev() {
                derivatives[n] =
                    derivatives[n] * (tau - root) + if n > 0 { n as f64 * derivatives[n - 1] } else { 0.0 };
            }
        }
        derivatives[derivative]
    }))
}

#[cfg(test)]
mod tests {
    use super::super::tables::{LIFT, MEAN};
    use super::*;

    fn product(matrix: &Square, x: Lanes) -> Lanes {
        lanes(times::<_, LANES>(Pairs(fearless_simd::Fallback::new()), matrix, &x))
    }

    fn powers(nodes: Lanes, n: i32) -> Lanes {
        Lanes(nodes.0.map(|x| x.powi(n)))
    }

    #[track_caller]
    fn assert_close(found: Lanes, expected: Lanes, tolerance: f64) {
        assert!(
            found.0.iter().zip(expected.0).all(|(a, b)| (a - b).abs() <= tolerance),
            "{found:?} is not {expected:?}"
        );
    }

    #[test]
    fn the_rules_integrate_polynomials_and_are_diagonalised() {
        for (rule, stages) in [(&MEAN, 7), (&TWIN, 8)] {
            for n in 1..2 * stages {
                let integral = product(&rule.integrals, powers(rule.nodes, n - 1) * f64::from(n));
                assert!((integral.0[stages as usize - 1] - 1.0).abs() < 1e-14);
                if n <= stages {
                    assert_close(integral, powers(rule.nodes, n), 1e-14);
                    // T·Λ·T⁻¹ differentiates.
                    let slopes = product(&rule.outward, product(&rule.inward, integral));
                    assert_close(slopes * rule.nodes, integral * f64::from(n), 1e-10);
                }
            }
        }
    }

    #[test]
    fn polynomials_are_lifted_continued_and_read() {
        let rises = powers(MEAN.nodes, 5);
        assert_close(product(&LIFT, rises), powers(TWIN.nodes, 5), 1e-14);
        let continued = continue_rises(&MEAN, &product(&MEAN.taylor, rises), 0.5);
        assert_close(continued, powers(MEAN.nodes * 0.5 + 1.0, 5) - 1.0, 1e-11);
        for (derivative, expected) in [(0, 0.3_f64.powi(8)), (1, 8.0 * 0.3_f64.powi(7)), (2, 56.0 * 0.3_f64.powi(6))] {
            assert!((dot(&weights(0.3, derivative), &powers(TWIN.nodes, 8)) - expected).abs() < 1e-13);
        }
    }
}
