//! `f64`'s maths methods, for any [`Scalar`].

use core::f64::consts::{LN_2, LN_10};

use super::Float;
use crate::linalg::{Elementary, Scalar};

/// Declares each method with its kind and its partial derivatives, which only dual numbers ask for.
macro_rules! lane_by_lane {
    ($($name:ident($x:ident $(, $argument:ident)*): $kind:ident => $partials:expr;)*) => {$(
        #[doc = concat!("`f64::", stringify!($name), "` in each lane.")]
        #[inline(always)]
        fn $name(self $(, $argument: Self)*) -> Self {
            Self::call(
                Elementary::$kind,
                [self $(, $argument)*],
                |[$x $(, $argument)*]| Float::$name($x $(, $argument)*),
                |[$x $(, $argument)*]| $partials,
            )
        }
    )*};
}

/// The functions that generated code applies to numbers. Each gives what `f64`'s own does.
pub trait Maths: Scalar {
    lane_by_lane! {
        cbrt(x): Root => [1.0 / (3.0 * square(Float::cbrt(x)))];
        exp(x): Exp => [Float::exp(x)];
        exp2(x): Exponential => [LN_2 * Float::exp2(x)];
        exp_m1(x): Exponential => [Float::exp(x)];
        ln(x): Ln => [1.0 / x];
        ln_1p(x): Sigmoid => [1.0 / (1.0 + x)];
        log2(x): Root => [1.0 / (LN_2 * x)];
        log10(x): Root => [1.0 / (LN_10 * x)];
        sin(x): Sin => [Float::cos(x)];
        cos(x): Cos => [-Float::sin(x)];
        tan(x): Other => [1.0 + square(Float::tan(x))];
        asin(x): Other => [1.0 / Float::sqrt(1.0 - x * x)];
        acos(x): Other => [-1.0 / Float::sqrt(1.0 - x * x)];
        atan(x): Sigmoid => [1.0 / (1.0 + x * x)];
        sinh(x): Exponential => [Float::cosh(x)];
        cosh(x): Exponential => [Float::sinh(x)];
        tanh(x): Tanh => [1.0 / square(Float::cosh(x))];
        asinh(x): Sigmoid => [1.0 / Float::hypot(x, 1.0)];
        acosh(x): Other => [1.0 / Float::sqrt(x * x - 1.0)];
        atanh(x): Other => [1.0 / (1.0 - x * x)];
        floor(_x): Stair => [0.0];
        ceil(_x): Stair => [0.0];
        round(_x): Stair => [0.0];
        round_ties_even(_x): Stair => [0.0];
        trunc(_x): Stair => [0.0];
        powf(x, n): Pow => [n.times(Float::powf(x, n - 1.0)), Float::powf(x, n).times(Float::ln(x))];
        atan2(y, x): Other => [x, -y].map(|side| side.times(1.0 / (x * x + y * y)));
        hypot(x, y): Other => [x, y].map(|side| side.times(1.0 / Float::hypot(x, y)));
        rem_euclid(x, m): Remainder => [1.0, -Float::div_euclid(x, m)];
        mul_add(x, a, _b): Other => [a, x, 1.0];
    }

    /// `self % modulus`.
    #[inline(always)]
    fn modulo(self, modulus: Self) -> Self {
        Self::call(
            Elementary::Remainder,
            [self, modulus],
            |[x, m]| x % m,
            |[x, m]| [1.0, -Float::round((x - x % m) / m)],
        )
    }

    /// `f64::signum` in each lane.
    #[inline(always)]
    fn signum(self) -> Self {
        Self::call(Elementary::Stair, [self], |[x]| f64::signum(x), |_| [0.0])
    }

    /// A whole power, by repeated squaring.
    #[inline(always)]
    fn powi(self, n: i32) -> Self {
        let (mut power, mut base, mut bits) = (Self::from(1.0), self, n.unsigned_abs());
        while bits > 0 {
            if bits & 1 == 1 {
                power = power * base;
            }
            base = base * base;
            bits >>= 1;
        }
        if n < 0 { Self::from(1.0) / power } else { power }
    }

    /// `powi` with an exponent that is known only at run time.
    #[inline(always)]
    fn pow_whole(self, n: Self) -> Self {
        Self::call(
            Elementary::Root,
            [self, n],
            |[x, n]| Maths::powi(x, n as i32),
            |[x, n]| [n.times(Maths::powi(x, (n - 1.0) as i32)), 0.0],
        )
    }

    /// The smaller number, or the one that is not NaN.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(other.less(self) | !self.equals(self), other, self)
    }

    /// The larger number, or the one that is not NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(self.less(other) | !self.equals(self), other, self)
    }

    /// The chain rule's product, in which 0·∞ is 0.
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let (product, zero) = (self * other, Self::from(0.0));
        Self::select(!product.equals(product) & (self.equals(zero) | other.equals(zero)), zero, product)
    }

    /// `self <= other`.
    #[inline(always)]
    fn at_most(self, other: Self) -> Self::Mask {
        self.less(other) | self.equals(other)
    }

    /// 1 where the mask holds and 0 elsewhere.
    #[inline(always)]
    fn flag(mask: Self::Mask) -> Self {
        Self::select(mask, Self::from(1.0), Self::from(0.0))
    }

    /// The inverse of [`flag`](Self::flag).
    #[inline(always)]
    fn is_set(self) -> Self::Mask {
        !self.equals(Self::from(0.0))
    }

    /// A function whose derivatives are unknown.
    #[inline(always)]
    fn outside<const N: usize>(arguments: [Self; N], function: fn([f64; N]) -> f64) -> Self {
        Self::apply(arguments, function, |_| [f64::NAN; N])
    }
}

impl<T: Scalar> Maths for T {}

fn square(x: f64) -> f64 {
    x * x
}
