//! Independent problems side by side, one in each SIMD lane.

use core::marker::PhantomData;
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};

use super::{Element, Elementary, Scalar, Singles, Vectors, elementary};

/// One AVX-512 vector, or two independent AVX2 ones that hide each other's latency.
pub const LANES: usize = 8;

/// `W` numbers. Its operations become vector instructions wherever they are inlined.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Lanes<const W: usize = LANES>(pub [f64; W]);

/// All bits set in the lanes where a comparison holds.
#[derive(Clone, Copy)]
pub struct Mask<const W: usize>([u64; W]);

/// An array of `W` values, up to 16, written out. With a loop, a model's field takes ten times as long to compile.
macro_rules! each {
    (|$i:ident| $value:expr) => {
        each!(|$i| $value; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    (|$i:ident| $value:expr; $($lane:literal)*) => {{
        let mut lanes = [0 as _; W];
        $(if const { $lane < W } {
            let $i = $lane;
            lanes[$i] = $value;
        })*
        lanes
    }};
}

macro_rules! lanewise {
    ($type:ident: $($trait:ident $method:ident),*) => {$(
        impl<const W: usize> $trait for $type<W> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(each!(|i| self.0[i].$method(other.0[i])))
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
        Self(each!(|i| !self.0[i]))
    }
}

impl<const W: usize> Neg for Lanes<W> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(each!(|i| -self.0[i]))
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
        Mask(each!(|i| u64::from(self.0[i] < other.0[i]).wrapping_neg()))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Mask<W> {
        Mask(each!(|i| u64::from(self.0[i] == other.0[i]).wrapping_neg()))
    }

    #[inline(always)]
    fn select(mask: Mask<W>, yes: Self, no: Self) -> Self {
        Self(each!(|i| if mask.0[i] != 0 { yes.0[i] } else { no.0[i] }))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(each!(|i| Scalar::sqrt(self.0[i])))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(each!(|i| self.0[i].abs()))
    }

    #[inline(always)]
    fn apply<const N: usize>(
        arguments: [Self; N],
        value: impl Fn([f64; N]) -> f64,
        _: impl Fn([f64; N]) -> [f64; N],
    ) -> Self {
        Self(core::array::from_fn(|i| value(arguments.map(|x| x.0[i]))))
    }

    #[inline(always)]
    fn call<const N: usize>(
        function: Elementary,
        arguments: [Self; N],
        value: impl Fn([f64; N]) -> f64,
        partials: impl Fn([f64; N]) -> [f64; N],
    ) -> Self {
        use Elementary::{Cos, Exp, Ln, Pow, Sin, Tanh};
        if !(W == LANES && matches!(function, Exp | Ln | Pow | Sin | Cos | Tanh)) {
            return Self::apply(arguments, value, partials);
        }
        let [x, n] = [0, N - 1].map(|k| Lanes(core::array::from_fn(|i| arguments[k].0[i])));
        match elementary::in_lanes(function, &x, &n) {
            Some(result) => Self(core::array::from_fn(|i| result.0[i])),
            None => lane_by_lane(&arguments, &value),
        }
    }

    /// Long code is compiled twice and not for each level, to spare the build time.
    #[inline(always)]
    fn vectorised(code: impl FnOnce()) {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        if let Some(simd) = fearless_simd::Level::try_detect().and_then(fearless_simd::Level::as_avx2) {
            return simd.vectorize(code);
        }
        code();
    }
}

#[cold]
#[inline(never)]
fn lane_by_lane<const W: usize, const N: usize>(x: &[Lanes<W>; N], value: &dyn Fn([f64; N]) -> f64) -> Lanes<W> {
    Lanes(core::array::from_fn(|i| value(x.map(|x| x.0[i]))))
}

impl<const W: usize> Default for Lanes<W> {
    #[inline(always)]
    fn default() -> Self {
        Self::from(0.0)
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
    type Vectors<S: Simd> = Pairs<S>;

    #[inline(always)]
    fn vectors<S: Simd>(simd: S) -> Pairs<S> {
        Pairs(simd)
    }
}

/// Two rows of [`Lanes`] at a time, so that a kernel uses each number that it loads twice.
#[derive(Clone, Copy)]
pub struct Pairs<S>(pub S);

impl<S: Simd> Pairs<S> {
    /// One row as a vector.
    #[inline(always)]
    pub fn wide(self, row: &Lanes) -> f64x8<S> {
        f64x8::from_slice(self.0, &row.0)
    }
}

#[derive(Clone, Copy)]
pub struct Pair<S: Simd>(f64x8<S>, f64x8<S>);

macro_rules! pairwise {
    ($($trait:ident $method:ident),*) => {$(
        impl<S: Simd> $trait for Pair<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
    )*};
}
pairwise!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> Vectors for Pairs<S> {
    type T = Lanes;
    type V = Pair<S>;
    const TILE: usize = if size_of::<S::f64s>() >= 64 { 2 } else { 1 };

    #[inline(always)]
    fn splat(self, x: Lanes) -> Pair<S> {
        self.load(&[x, x])
    }

    #[inline(always)]
    fn load(self, rows: &[Lanes]) -> Pair<S> {
        Pair(f64x8::from_slice(self.0, &rows[0].0), f64x8::from_slice(self.0, &rows[1].0))
    }

    #[inline(always)]
    fn store(self, x: Pair<S>, rows: &mut [Lanes]) {
        x.0.store_slice(&mut rows[0].0);
        x.1.store_slice(&mut rows[1].0);
    }

    #[inline(always)]
    fn mul_add(self, a: Pair<S>, b: Pair<S>, c: Pair<S>) -> Pair<S> {
        Pair(a.0.mul_add(b.0, c.0), a.1.mul_add(b.1, c.1))
    }

    #[inline(always)]
    fn sqrt(self, x: Pair<S>) -> Pair<S> {
        Pair(x.0.sqrt(), x.1.sqrt())
    }

    #[inline(always)]
    fn truncate(self, x: Pair<S>, rows: usize) -> Pair<S> {
        let zero = f64x8::splat(self.0, 0.0);
        Pair(if rows > 0 { x.0 } else { zero }, if rows > 1 { x.1 } else { zero })
    }
}
