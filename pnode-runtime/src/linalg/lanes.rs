//! Independent problems side by side, one in each SIMD lane.

use core::marker::PhantomData;
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::Simd;

use super::{Element, Scalar, Singles, Vectors};

/// One AVX-512 vector, or two independent AVX2 ones that hide each other's latency.
pub const LANES: usize = 8;

/// `W` numbers. Its loops become vector instructions wherever they are inlined.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Lanes<const W: usize = LANES>(pub [f64; W]);

/// All bits set in the lanes where a comparison holds.
#[derive(Clone, Copy)]
pub struct Mask<const W: usize>([u64; W]);

/// `array::from_fn`, but certain to be inlined.
#[inline(always)]
fn each<T: Copy + Default, const W: usize>(f: impl Fn(usize) -> T) -> [T; W] {
    let mut lanes = [T::default(); W];
    for (i, lane) in lanes.iter_mut().enumerate() {
        *lane = f(i);
    }
    lanes
}

macro_rules! lanewise {
    ($type:ident: $($trait:ident $method:ident),*) => {$(
        impl<const W: usize> $trait for $type<W> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(each(|i| self.0[i].$method(other.0[i])))
            }
        }
    )*};
    (by f64: $($trait:ident $method:ident),*) => {$(
        impl<const W: usize> $trait<f64> for Lanes<W> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }
    )*};
}
lanewise!(Lanes: Add add, Sub sub, Mul mul, Div div);
lanewise!(by f64: Add add, Sub sub, Mul mul, Div div);
lanewise!(Mask: BitAnd bitand, BitOr bitor);

impl<const W: usize> Not for Mask<W> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(each(|i| !self.0[i]))
    }
}

impl<const W: usize> Neg for Lanes<W> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(each(|i| -self.0[i]))
    }
}

impl<const W: usize> From<f64> for Lanes<W> {
    #[inline(always)]
    fn from(x: f64) -> Self {
        Self([x; W])
    }
}

impl<const W: usize> Scalar for Lanes<W> {
    type Mask = Mask<W>;
    const LANES: usize = W;

    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        self.0[lane]
    }

    #[inline(always)]
    fn less(self, other: Self) -> Mask<W> {
        Mask(each(|i| u64::from(self.0[i] < other.0[i]).wrapping_neg()))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Mask<W> {
        Mask(each(|i| u64::from(self.0[i] == other.0[i]).wrapping_neg()))
    }

    #[inline(always)]
    fn select(mask: Mask<W>, yes: Self, no: Self) -> Self {
        Self(each(|i| if mask.0[i] != 0 { yes.0[i] } else { no.0[i] }))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(each(|i| Scalar::sqrt(self.0[i])))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(each(|i| self.0[i].abs()))
    }

    #[inline(always)]
    fn apply<const N: usize>(
        arguments: [Self; N],
        value: impl Fn([f64; N]) -> f64,
        _: impl Fn([f64; N]) -> [f64; N],
    ) -> Self {
        Self(each(|i| value(arguments.map(|x| x.0[i]))))
    }
}

/// Particles have small matrices, so they take twice the lanes instead of two rows.
impl Element for Lanes<{ 2 * LANES }> {
    const PAD: usize = 1;
    type Vectors<S: Simd> = Singles<Self>;

    #[inline(always)]
    fn vectors<S: Simd>(_: S) -> Singles<Self> {
        Singles(PhantomData)
    }
}

impl Element for Lanes {
    const PAD: usize = 2;
    type Vectors<S: Simd> = Pairs;

    #[inline(always)]
    fn vectors<S: Simd>(_: S) -> Pairs {
        Pairs
    }
}

/// Two rows of [`Lanes`] at a time, so that a kernel uses each number that it loads twice.
#[derive(Clone, Copy)]
pub struct Pairs;

#[derive(Clone, Copy)]
pub struct Pair(Lanes, Lanes);

macro_rules! pairwise {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Pair {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
    )*};
}
pairwise!(Add add, Sub sub, Mul mul, Div div);

impl Vectors for Pairs {
    type T = Lanes;
    type V = Pair;

    #[inline(always)]
    fn splat(self, x: Self::T) -> Pair {
        Pair(x, x)
    }

    #[inline(always)]
    fn load(self, rows: &[Self::T]) -> Pair {
        Pair(rows[0], rows[1])
    }

    #[inline(always)]
    fn store(self, x: Pair, rows: &mut [Self::T]) {
        (rows[0], rows[1]) = (x.0, x.1);
        // This keeps the compiler from vectorising the loop around it a second time, with gathers.
        core::hint::black_box(());
    }

    #[inline(always)]
    fn mul_add(self, a: Pair, b: Pair, c: Pair) -> Pair {
        a * b + c
    }

    #[inline(always)]
    fn sqrt(self, x: Pair) -> Pair {
        Pair(x.0.sqrt(), x.1.sqrt())
    }

    #[inline(always)]
    fn truncate(self, x: Pair, rows: usize) -> Pair {
        let zero = Lanes::from(0.0);
        Pair(if rows > 0 { x.0 } else { zero }, if rows > 1 { x.1 } else { zero })
    }
}
