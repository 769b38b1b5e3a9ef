//! `exp`, `ln`, `pow`, `sin`, `cos` and `tanh` on eight numbers at once, to a few units in the last place.
//!
//! Each covers the ordinary range, and gives `None` if a lane is outside it. The caller then takes
//! the scalar function, so that special values come out as `f64` has them.

use core::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, f64x8, u64x8};

use super::{Elementary, Lanes, dispatch};

/// Added to this, a number of less than 2⁵¹ is rounded into the low bits.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// ln 2 and π/2 in parts, of which the first have exact products with small whole numbers.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const QUARTER_TURN: [f64; 3] = [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];

/// Up to these, eˣ is a normal number, and the parts of π/2 reduce an angle exactly.
const LARGEST_EXPONENT: f64 = 708.0;
const LARGEST_ANGLE: f64 = 1e6;

/// xⁿ = exp(n·ln x) loses a unit in the last place for each unit of that exponent.
const LARGEST_POWER: f64 = 64.0;

/// A power of fewer halves than this, such as gravity's 3/2, is a root and a few products.
const MOST_HALVES: u8 = 12;

/// A function of `x`, and of `n` if it is a power.
#[inline(never)]
pub fn in_lanes(function: Elementary, x: &Lanes, n: &Lanes) -> Option<Lanes> {
    dispatch!(Level::best(), Lanes, |v| {
        let (halves, x, n) = (2.0 * n.0[0], v.wide(x), v.wide(n));
        let within = |x: f64x8<_>, limit: f64| x.abs().simd_lt(limit).all_true();
        let is_positive = || (x.simd_ge(f64::MIN_POSITIVE) & x.simd_le(f64::MAX)).all_true();
        let value = match function {
            Elementary::Exp if within(x, LARGEST_EXPONENT) => exp(x),
            Elementary::Ln if is_positive() => ln(x),
            Elementary::Pow
                if f64::from(halves as u8 % MOST_HALVES) == halves
                    && n.simd_eq(0.5 * halves).all_true()
                    && is_positive() =>
            {
                let root = if halves as u8 % 2 == 1 { x.sqrt() } else { f64x8::splat(x.simd, 1.0) };
                let mut power = root;
                for _ in 0..halves as u8 / 2 {
                    power *= x;
                }
                power
            }
            Elementary::Pow if is_positive() => {
                let exponent = n * ln(x);
                if !within(exponent, LARGEST_POWER) {
                    return None;
                }
                exp(exponent)
            }
            Elementary::Sin if within(x, LARGEST_ANGLE) => x.simd_eq(0.0).select(x, sin(x, 0)),
            Elementary::Cos if within(x, LARGEST_ANGLE) => sin(x, 1),
            Elementary::Tanh if within(x, f64::INFINITY) => tanh(x),
            _ => return None,
        };
        Some(Lanes(value.to_array()))
    })
}

/// Σ xᵏ·`coefficients[k]` for an even number of them, in two chains that hide each other's latency.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64x8<S>, coefficients: [f64; N]) -> f64x8<S> {
    let square = x * x;
    let (mut even, mut odd) = (f64x8::splat(x.simd, coefficients[N - 2]), f64x8::splat(x.simd, coefficients[N - 1]));
    for k in (0..N / 2 - 1).rev() {
        (even, odd) = (even.mul_add(square, coefficients[2 * k]), odd.mul_add(square, coefficients[2 * k + 1]));
    }
    odd.mul_add(x, even)
}

/// signᵏ/(`first` + `stride`·k)! for each k.
pub const fn inverse_factorials<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let (mut terms, mut term, mut n, mut k) = ([0.0; N], 1.0, 0, 0);
    while k < N {
        while n < first + stride * k {
            n += 1;
            term /= n as f64;
        }
        (terms[k], term, k) = (term, term * sign, k + 1);
    }
    terms
}

/// 2ⁿ and eʳ − 1, for x = n·ln 2 + r with n whole and |r| ≤ (ln 2)/2.
#[inline(always)]
fn exp_parts<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let rounded = x.mul_add(LOG2_E, ROUNDER + 1023.0);
    let n = rounded - (ROUNDER + 1023.0);
    let r = n.mul_add(-LN_2[1], n.mul_add(-LN_2[0], x));
    let rise = (r * r).mul_add(polynomial(r, const { inverse_factorials::<12>(2, 1, 1.0) }), r);
    (f64x8::from_bits(rounded.to_bits() << 52), rise)
}

#[inline(always)]
fn exp<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (power, rise) = exp_parts(x);
    power.mul_add(rise, power)
}

/// x = 2ⁿ·m with m within √2 of 1, and ln m = 2·atanh((m − 1)/(m + 1)).
#[inline(always)]
fn ln<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    const LEAST: u64 = FRAC_1_SQRT_2.to_bits();
    let shifted = x.to_bits() + (1.0_f64.to_bits() - LEAST);
    let n = f64x8::from_bits((shifted >> 52) + ROUNDER.to_bits()) - (ROUNDER + 1023.0);
    let m = f64x8::from_bits((shifted & ((1 << 52) - 1)) + LEAST);
    let s = (m - 1.0) / (m + 1.0);
    let series = polynomial(s * s, [3.0, 5.0, 7.0, 9.0, 11.0, 13.0, 15.0, 17.0, 19.0, 21.0].map(|k| 2.0 / k));
    n.mul_add(LN_2[0], (s * s * s).mul_add(series, n * LN_2[1]) + (s + s))
}

/// sin(x + `quarters`·π/2).
#[inline(always)]
fn sin<S: Simd>(x: f64x8<S>, quarters: u64) -> f64x8<S> {
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let (n, quadrant) = (rounded - ROUNDER, rounded.to_bits() + quarters);
    let r = n.mul_add(-QUARTER_TURN[2], n.mul_add(-QUARTER_TURN[1], n.mul_add(-QUARTER_TURN[0], x)));
    let square = r * r;
    let sine = (-square * r).mul_add(polynomial(square, const { inverse_factorials::<8>(3, 2, -1.0) }), r);
    let cosine = (-square).mul_add(polynomial(square, const { inverse_factorials::<8>(2, 2, -1.0) }), 1.0);
    let value: f64x8<S> = (quadrant & 1).simd_eq(u64x8::splat(x.simd, 0)).select(sine, cosine);
    f64x8::from_bits(value.to_bits() ^ ((quadrant >> 1) << 63))
}

/// (e²ˣ − 1)/(e²ˣ + 1), from a rise that is exact near zero.
#[inline(always)]
fn tanh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (power, rise) = exp_parts((x.abs() * 2.0).min(LARGEST_POWER));
    let rise = power.mul_add(rise, power - 1.0);
    (rise / (rise + 2.0)).copysign(x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Scalar;

    type Case = (Elementary, fn(f64, f64) -> f64, f64);

    /// Each function, and the units in the last place by which it may differ from the scalar one.
    const CASES: [Case; 6] = [
        (Elementary::Exp, |x, _| x.exp(), 2.0),
        (Elementary::Ln, |x, _| x.ln(), 3.0),
        (Elementary::Pow, f64::powf, 2.0 * LARGEST_POWER),
        (Elementary::Sin, |x, _| x.sin(), 3.0),
        (Elementary::Cos, |x, _| x.cos(), 3.0),
        (Elementary::Tanh, |x, _| x.tanh(), 4.0),
    ];

    fn check((function, scalar, units): Case, x: Lanes, n: f64) {
        let found = Lanes::call(function, [x, Lanes::from(n)], |[x, n]| scalar(x, n), |_| [0.0; 2]);
        for (x, found) in x.0.into_iter().zip(found.0) {
            let expected = scalar(x, n);
            let is_same = found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan();
            let is_near = expected.is_normal() && (found / expected - 1.0).abs() <= units * f64::EPSILON;
            assert!(is_same || is_near, "{function:?} of {x:e} and {n} is {found:e}, not {expected:e}");
        }
    }

    #[test]
    fn ordinary_values_match_the_scalar_functions() {
        for (case, k) in CASES.into_iter().flat_map(|case| (-4000..4000).map(move |k| (case, f64::from(k)))) {
            for x in [k * 0.0037, k * 0.177, k * core::f64::consts::FRAC_PI_2, (k * 0.1).exp()] {
                check(case, Lanes(core::array::from_fn(|lane| x * (1.0 + 1e-3 * lane as f64))), 2.5 - k * 1e-3);
            }
            assert!(in_lanes(case.0, &Lanes::from(1.7), &Lanes::from(0.3)).is_some());
        }
    }

    #[test]
    fn halves_match_the_scalar_power() {
        for halves in -2..=13 {
            check(
                (Elementary::Pow, f64::powf, 16.0),
                Lanes([0.03, 0.5, 0.99, 1.0, 1.3, 2.0, 7.0, 11.0]),
                0.5 * f64::from(halves),
            );
        }
    }

    #[test]
    fn special_values_match_the_scalar_functions() {
        let special = [0.0, 5e-324, f64::MIN_POSITIVE, 1.0, 709.7, 745.0, 1e22, f64::MAX, f64::INFINITY, f64::NAN];
        let signed = || special.into_iter().flat_map(|x| [x, -x]);
        for (case, x) in CASES.into_iter().flat_map(|case| signed().map(move |x| (case, x))) {
            signed().for_each(|n| check(case, Lanes([0.5, 2.0, x, 1.0, 3.0, x, 0.1, 9.0]), n));
        }
    }
}
