//! Numbers that carry their derivatives.

use core::array::from_fn;
use core::marker::PhantomData;
use core::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use fearless_simd::Simd;

use super::{Element, Scalar, Singles};

/// How many derivatives a [`Dual`] carries: one SIMD vector of them.
pub const DIRECTIONS: usize = 4;

/// A number with its derivatives in several directions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dual {
    /// The number.
    pub value: f64,
    /// Its derivative in each direction.
    pub slopes: [f64; DIRECTIONS],
}

impl Dual {
    /// A number with this derivative in the first direction.
    pub fn along(value: f64, slope: f64) -> Self {
        Self { value, slopes: from_fn(|k| if k == 0 { slope } else { 0.0 }) }
    }
}

/// The chain rule's product. What does not vary has no effect, even through an infinite slope.
#[inline(always)]
fn chain(outer: f64, inner: f64) -> f64 {
    if outer == 0.0 || inner == 0.0 { 0.0 } else { outer * inner }
}

impl From<f64> for Dual {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, slopes: [0.0; DIRECTIONS] }
    }
}

/// Declares each operator by its value and by the derivative in direction `i`.
macro_rules! operators {
    ($($trait:ident<$other:ty>::$name:ident($a:ident, $b:ident) = $value:expr, |$i:ident| $slope:expr;)*) => {$(
        impl $trait<$other> for Dual {
            type Output = Self;

            #[inline(always)]
            fn $name(self, $b: $other) -> Self {
                let ($a, mut slopes) = (self, [0.0; DIRECTIONS]);
                for ($i, slope) in slopes.iter_mut().enumerate() {
                    *slope = $slope;
                }
                Self { value: $value, slopes }
            }
        }
    )*};
}

operators! {
    Add<Dual>::add(a, b) = a.value + b.value, |i| a.slopes[i] + b.slopes[i];
    Sub<Dual>::sub(a, b) = a.value - b.value, |i| a.slopes[i] - b.slopes[i];
    Mul<Dual>::mul(a, b) = a.value * b.value, |i| a.slopes[i] * b.value + a.value * b.slopes[i];
    Div<Dual>::div(a, b) = a.value / b.value, |i| chain(1.0 / b.value, a.slopes[i] - chain(a.value / b.value, b.slopes[i]));
    Add<f64>::add(a, b) = a.value + b, |i| a.slopes[i];
    Sub<f64>::sub(a, b) = a.value - b, |i| a.slopes[i];
    Mul<f64>::mul(a, b) = a.value * b, |i| a.slopes[i] * b;
    Div<f64>::div(a, b) = a.value / b, |i| a.slopes[i] / b;
}

impl Neg for Dual {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

/// With these, nalgebra multiplies matrices of duals.
macro_rules! assignments {
    ($($trait:ident::$name:ident = $operator:tt;)*) => {$(
        impl $trait for Dual {
            #[inline(always)]
            fn $name(&mut self, other: Self) {
                *self = *self $operator other;
            }
        }
    )*};
}

assignments! {
    AddAssign::add_assign = +;
    SubAssign::sub_assign = -;
    MulAssign::mul_assign = *;
}

impl num_traits::Zero for Dual {
    fn zero() -> Self {
        Self::from(0.0)
    }

    fn is_zero(&self) -> bool {
        *self == Self::zero()
    }
}

impl num_traits::One for Dual {
    fn one() -> Self {
        Self::from(1.0)
    }
}

impl Scalar for Dual {
    type Mask = bool;
    const LANES: usize = 1;

    #[inline(always)]
    fn lane(self, _: usize) -> f64 {
        self.value
    }

    #[inline(always)]
    fn less(self, other: Self) -> bool {
        self.value < other.value
    }

    #[inline(always)]
    fn equals(self, other: Self) -> bool {
        self.value == other.value
    }

    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }

    #[inline]
    fn sqrt(self) -> Self {
        let value = Scalar::sqrt(self.value);
        Self { value, slopes: self.slopes.map(|slope| chain(0.5 / value, slope)) }
    }

    #[inline]
    fn abs(self) -> Self {
        if self.value < 0.0 { -self } else { Self { value: self.value.abs(), ..self } }
    }

    #[inline]
    fn apply<const N: usize>(
        arguments: [Self; N],
        value: impl Fn([f64; N]) -> f64,
        partials: impl Fn([f64; N]) -> [f64; N],
    ) -> Self {
        let at = arguments.map(|argument| argument.value);
        let partials = partials(at);
        Self { value: value(at), slopes: from_fn(|i| (0..N).map(|k| chain(partials[k], arguments[k].slopes[i])).sum()) }
    }
}

impl Element for Dual {
    const PAD: usize = 1;
    const PORTABLE: bool = true;
    type Vectors<S: Simd> = Singles<Self>;

    #[inline(always)]
    fn vectors<S: Simd>(_: S) -> Singles<Self> {
        Singles(PhantomData)
    }

    /// A difference that is zero may still have slopes.
    fn beyond_round_off(self, _: Self) -> Self {
        self
    }
}
