//! The numbers that kernels and generated code are generic over.

use core::fmt::Debug;
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::Interval;

/// What a kind of number may want to know of a maths function: which it is, or else its shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Elementary {
    Exp,
    Ln,
    Pow,
    Sin,
    Cos,
    Tanh,
    /// It grows like `exp`, in one direction or both.
    Exponential,
    /// It is steep at zero, like `sqrt`.
    Root,
    /// It is steep within about 1 of zero, like `atan`.
    Sigmoid,
    /// It is constant between its jumps.
    Stair,
    /// It rises with slope 1, and drops by its second argument.
    Remainder,
    Other,
}

/// An `f64`, several of them across SIMD lanes, or one with its derivatives.
///
/// Code that is generic over it cannot branch on a value: it computes both sides and selects.
pub trait Scalar:
    Copy
    + Debug
    + Send
    + Sync
    + 'static
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// The outcome of a comparison, in each lane.
    type Mask: Copy + Not<Output = Self::Mask> + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask>;

    /// How many independent values it holds.
    const LANES: usize;

    /// The value in one lane.
    fn lane(self, lane: usize) -> f64;

    /// `self < other`.
    fn less(self, other: Self) -> Self::Mask;

    /// `self == other`.
    fn equals(self, other: Self) -> Self::Mask;

    /// `yes` where the mask holds and `no` elsewhere. A NaN on the other side does no harm.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    /// The square root.
    fn sqrt(self) -> Self;

    /// The absolute value.
    fn abs(self) -> Self;

    /// Applies a plain function of `f64`s to each lane.
    ///
    /// `partials` is called only by numbers that carry derivatives, and only the partials of
    /// arguments that vary are used, so it may give NaN for those that it does not know.
    fn apply<const N: usize>(
        arguments: [Self; N],
        value: impl Fn([f64; N]) -> f64,
        partials: impl Fn([f64; N]) -> [f64; N],
    ) -> Self;

    /// The same for one of `f64`'s own functions, which a kind of number may know better.
    #[inline(always)]
    fn call<const N: usize>(
        _function: Elementary,
        arguments: [Self; N],
        value: impl Fn([f64; N]) -> f64,
        partials: impl Fn([f64; N]) -> [f64; N],
    ) -> Self {
        Self::apply(arguments, value, partials)
    }

    /// The same for a function of one argument whose `bounds` over a range are known.
    #[inline(always)]
    fn apply_bounded(
        self,
        value: impl Fn(f64) -> f64,
        slope: impl Fn(f64) -> f64,
        _bounds: impl Fn(Interval) -> Interval,
    ) -> Self {
        Self::apply([self], |[x]| value(x), |[x]| [slope(x)])
    }

    /// Runs code that is too long to inline into a kernel, with the SIMD that this kind of number gains from.
    #[inline(always)]
    fn vectorised(code: impl FnOnce()) {
        code();
    }
}

impl Scalar for f64 {
    type Mask = bool;
    const LANES: usize = 1;

    #[inline(always)]
    fn lane(self, _: usize) -> f64 {
        self
    }

    #[inline(always)]
    fn less(self, other: Self) -> bool {
        self < other
    }

    #[inline(always)]
    fn equals(self, other: Self) -> bool {
        self == other
    }

    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        #[cfg(feature = "std")]
        return f64::sqrt(self);
        #[cfg(not(feature = "std"))]
        return libm::sqrt(self);
    }

    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }

    #[inline(always)]
    fn apply<const N: usize>(
        arguments: [Self; N],
        value: impl Fn([f64; N]) -> f64,
        _: impl Fn([f64; N]) -> [f64; N],
    ) -> Self {
        value(arguments)
    }
}
