//! One number for each particle in a batch, and elementary functions that stay in SIMD registers.

use core::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::linalg::elementary::inverse_factorials;
use crate::linalg::{Element, LANES, Lanes};

/// A particle's step is a long chain of dependent operations. Twice the usual lanes hide more of its
/// latency, and share the cost of loops whose lengths are known only at run time.
pub type Wide = Lanes<{ 2 * LANES }>;

/// [`Wide`], or an `f64` for one particle at a time.
pub trait Batch: Element {
    /// The lanes.
    fn lanes(&self) -> &[f64];

    /// The lanes.
    fn lanes_mut(&mut self) -> &mut [f64];

    /// `f(lane)` in each lane.
    #[inline(always)]
    fn from_fn(f: impl Fn(usize) -> f64) -> Self {
        let mut batch = Self::from(0.0);
        for (lane, x) in batch.lanes_mut().iter_mut().enumerate() {
            *x = f(lane);
        }
        batch
    }

    /// `f` of each lane's bits.
    #[inline(always)]
    fn map_bits(mut self, f: impl Fn(u64) -> u64) -> Self {
        for x in self.lanes_mut() {
            *x = f64::from_bits(f(x.to_bits()));
        }
        self
    }

    /// The sum across the lanes.
    #[inline(always)]
    fn total(self) -> f64 {
        self.lanes().iter().sum()
    }

    /// `self` where it is finite, and `other` elsewhere.
    #[inline(always)]
    fn finite_or(self, other: f64) -> Self {
        Self::select(self.abs().less(Self::from(f64::INFINITY)), self, Self::from(other))
    }
}

impl Batch for f64 {
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        core::slice::from_ref(self)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        core::slice::from_mut(self)
    }
}

impl Batch for Wide {
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

/// 2⁵². Added to it, a small whole number appears in the low bits.
const WHOLE: f64 = (1_u64 << 52) as f64;

/// Σ xᵏ·`coefficients[k]` for an even number of them, in two chains that hide each other's latency.
#[inline(always)]
fn polynomial<T: Batch, const N: usize>(x: T, coefficients: [f64; N]) -> T {
    let square = x * x;
    let (mut even, mut odd) = (T::from(coefficients[N - 2]), T::from(coefficients[N - 1]));
    for k in (0..N / 2 - 1).rev() {
        (even, odd) = (even * square + coefficients[2 * k], odd * square + coefficients[2 * k + 1]);
    }
    even + x * odd
}

/// The logarithm of a positive normal number, to 1e-13 of its value.
#[inline(always)]
pub fn ln<T: Batch>(x: T) -> T {
    // x = 2ᵉ·m with m within √2 of 1, and ln m = 2·atanh((m − 1)/(m + 1)).
    const LEAST: u64 = FRAC_1_SQRT_2.to_bits();
    let shifted = x.map_bits(|bits| bits.wrapping_add(1.0_f64.to_bits() - LEAST));
    let exponent = shifted.map_bits(|bits| bits >> 52 | WHOLE.to_bits()) - (WHOLE + 1023.0);
    let m = shifted.map_bits(|bits| (bits & ((1 << 52) - 1)) + LEAST);
    let s = (m - 1.0) / (m + 1.0);
    let atanh = [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0, 2.0 / 11.0, 2.0 / 13.0, 2.0 / 15.0];
    exponent * LN_2 + s * polynomial(s * s, atanh)
}

/// eˣ for x up to 700, to 1e-13 of its value. Below −300 it is 0, so that its square is not subnormal.
#[inline(always)]
pub fn exp<T: Batch>(x: T) -> T {
    // eˣ = 2ⁿ·eʳ with n whole and |r| ≤ (ln 2)/2.
    let rounded = x * LOG2_E + (WHOLE + 1023.0);
    let rest = x - (rounded - (WHOLE + 1023.0)) * LN_2;
    let value = rounded.map_bits(|bits| bits << 52) * polynomial(rest, const { inverse_factorials::<12>(0, 1, 1.0) });
    T::select(x.less(T::from(-300.0)), T::from(0.0), value)
}

/// The sine and cosine of an angle from −π to π, to 1e-9.
#[inline(always)]
pub fn sin_cos<T: Batch>(angle: T) -> (T, T) {
    let quarter = angle * 0.25;
    let sin = quarter * polynomial(quarter * quarter, const { inverse_factorials::<6>(1, 2, -1.0) });
    let cos = polynomial(quarter * quarter, const { inverse_factorials::<6>(0, 2, -1.0) });
    let (sin, cos) = (sin * cos * 2.0, cos * cos - sin * sin);
    (sin * cos * 2.0, cos * cos - sin * sin)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Scalar;

    #[test]
    fn elementary_functions_are_as_close_as_they_say() {
        for x in (-2999..7000).map(|i| Wide::from_fn(|lane| f64::from(i) * 0.1 + lane as f64 * 0.006)) {
            let (power, angle) = (exp(x), Wide::from_fn(|lane| x.0[lane] % core::f64::consts::PI));
            let (logarithm, (sin, cos)) = (ln(power), sin_cos(angle));
            for lane in 0..Wide::LANES {
                assert!((power.0[lane] / x.0[lane].exp() - 1.0).abs() < 1e-13);
                assert!((logarithm.0[lane] - power.0[lane].ln()).abs() <= 1e-13 * x.0[lane].abs());
                assert!((sin.0[lane] - angle.0[lane].sin()).hypot(cos.0[lane] - angle.0[lane].cos()) < 1e-9);
            }
        }
        assert_eq!([exp(0.0), exp(-301.0), exp(f64::NEG_INFINITY)], [1.0, 0.0, 0.0]);
    }
}
