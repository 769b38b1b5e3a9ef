//! Vectors of consecutive rows, and the choice of instruction set at run time.

use core::marker::PhantomData;
use core::ops::{Add, Div, Mul, Sub};

use fearless_simd::{Simd, SimdBase, SimdFloat, f64x4};

use super::Scalar;

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    /// AVX-512.
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    Avx512(fearless_simd::Avx512),
    /// AVX2 with fused multiply-add.
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    Avx2(fearless_simd::Avx2),
    /// NEON.
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
    /// Plain Rust, with the same results on every CPU.
    Portable,
}

impl Level {
    /// Whether this target's CPUs almost always have one of the SIMD levels, and it can be detected.
    pub const HAS_SIMD: bool = cfg!(all(feature = "std", any(target_arch = "x86_64", target_arch = "aarch64")));

    /// Every level that this CPU has, the fastest first.
    #[inline]
    pub fn available() -> impl Iterator<Item = Self> {
        let _cpu = fearless_simd::Level::try_detect().unwrap_or(fearless_simd::Level::baseline());
        let levels = [
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            _cpu.as_avx512().map(Self::Avx512),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            _cpu.as_avx2().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            _cpu.as_neon().map(Self::Neon),
            Some(Self::Portable),
        ];
        levels.into_iter().flatten()
    }

    /// The fastest level that this CPU has.
    #[inline]
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::Portable)
    }
}

/// Compiles `body` for each [`Level`] with `v` bound to its [`Vectors`], and runs the one chosen.
/// Only what is inlined into `body` gets the level's instructions.
///
/// With `spare if`, a target that has SIMD does not compile `body` for the portable level, which it
/// seldom runs, but runs `instead`.
macro_rules! dispatch {
    ($level:expr, $element:ty, |$v:ident| $body:expr) => {
        $crate::linalg::dispatch!($level, $element, |$v| $body, spare if false => unreachable!())
    };
    ($level:expr, $element:ty, |$v:ident| $body:expr, spare if $spare:expr => $instead:expr) => {{
        use $crate::linalg::Level;
        if const { <$element as $crate::linalg::Element>::PORTABLE } {
            $crate::linalg::dispatch!(@with fearless_simd::Fallback::new(), $element, $v, $body)
        } else { match $level {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(simd) => $crate::linalg::dispatch!(@with simd, $element, $v, $body),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(simd) => $crate::linalg::dispatch!(@with simd, $element, $v, $body),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(simd) => $crate::linalg::dispatch!(@with simd, $element, $v, $body),
            Level::Portable => if const { $spare && Level::HAS_SIMD } { $instead } else {
                $crate::linalg::dispatch!(@with fearless_simd::Fallback::new(), $element, $v, $body)
            },
        }}
    }};
(@with $simd:expr, $element:ty, $v:ident, $body:expr) => {{
        let simd = $simd;
        let $v = <$element as $crate::linalg::Element>::vectors(simd);
        fearless_simd::Simd::vectorize(simd, #[inline(always)] || $body)
    }};
}
pub(crate) use dispatch;

/// Runs `body` over a range of rows, last first, in tiles of `V`'s vectors that stay in registers.
/// `row` is a tile's first row, and the constant `count` its number of vectors.
macro_rules! tiles {
    ($V:ident, $rows:expr, |$row:ident, $count:ident| $body:expr) => {{
        let rows: core::ops::Range<usize> = $rows;
        let (first, end) = (rows.start / $V::WIDTH, rows.end.div_ceil($V::WIDTH));
        // The short tile is the last, which has the fewest columns in a triangle.
        for tile in (0..(end - first).div_ceil($V::TILE)).rev() {
            let start = first + tile * $V::TILE;
            let ($row, left) = (start * $V::WIDTH, end - start);
            if const { $V::TILE >= 4 } && left >= 4 {
                $crate::linalg::tiles!(@with $count = 4, $body)
            } else if const { $V::TILE >= 3 } && left >= 3 {
                $crate::linalg::tiles!(@with $count = 3, $body)
            } else if const { $V::TILE >= 2 } && left >= 2 {
                $crate::linalg::tiles!(@with $count = 2, $body)
            } else {
                $crate::linalg::tiles!(@with $count = 1, $body)
            }
        }
    }};
    (@with $count:ident = $value:literal, $body:expr) => {{
        const $count: usize = $value;
        $body
    }};
}
pub(crate) use tiles;

/// Arithmetic on `WIDTH` consecutive rows of a column.
pub trait Vectors: Copy {
    /// One row.
    type T: Element;
    /// `WIDTH` rows.
    type V: Copy + Add<Output = Self::V> + Sub<Output = Self::V> + Mul<Output = Self::V> + Div<Output = Self::V>;
    /// The rows in a vector.
    const WIDTH: usize = <Self::T as Element>::PAD;
    /// The most vectors in a tile, up to 4. Three tiles should fit in the registers.
    const TILE: usize = 1;

    /// `x` in every row.
    fn splat(self, x: Self::T) -> Self::V;
    /// The first `WIDTH` of `rows`.
    fn load(self, rows: &[Self::T]) -> Self::V;
    /// Overwrites the first `WIDTH` of `rows`.
    fn store(self, x: Self::V, rows: &mut [Self::T]);
    /// a·b + c, fused where the level can.
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;
    /// Square roots.
    fn sqrt(self, x: Self::V) -> Self::V;
    /// `x` with zeros after its first `rows` rows, at most `WIDTH`.
    fn truncate(self, x: Self::V, rows: usize) -> Self::V;

    /// `N` vectors from the start of `rows`.
    #[inline(always)]
    fn load_tile<const N: usize>(self, rows: &[Self::T]) -> [Self::V; N] {
        let rows = &rows[..N * Self::WIDTH];
        let mut tile = [self.load(rows); N];
        for (i, x) in tile.iter_mut().enumerate().skip(1) {
            *x = self.load(&rows[i * Self::WIDTH..]);
        }
        tile
    }

    /// Overwrites `N` vectors at the start of `rows`.
    #[inline(always)]
    fn store_tile<const N: usize>(self, tile: [Self::V; N], rows: &mut [Self::T]) {
        let rows = &mut rows[..N * Self::WIDTH];
        for (i, &x) in tile.iter().enumerate() {
            self.store(x, &mut rows[i * Self::WIDTH..]);
        }
    }

    /// a·x + y over a tile.
    #[inline(always)]
    fn axpy<const N: usize>(self, a: Self::T, x: [Self::V; N], mut y: [Self::V; N]) -> [Self::V; N] {
        let a = self.splat(a);
        for i in 0..N {
            y[i] = self.mul_add(a, x[i], y[i]);
        }
        y
    }

    /// a·x over a tile.
    #[inline(always)]
    fn scale<const N: usize>(self, a: Self::T, mut x: [Self::V; N]) -> [Self::V; N] {
        let a = self.splat(a);
        for x in &mut x {
            *x = a * *x;
        }
        x
    }
}

/// A number that matrices are made of.
pub trait Element: Scalar {
    /// Columns are padded to a multiple of this.
    const PAD: usize;
    /// Whether its kernels are compiled only once, in plain Rust, to spare the build time.
    const PORTABLE: bool = false;
    /// Its vectors under an instruction set.
    type Vectors<S: Simd>: Vectors<T = Self>;

    /// Its vectors under this instruction set.
    fn vectors<S: Simd>(simd: S) -> Self::Vectors<S>;

    /// The length of a column with this many rows.
    #[inline(always)]
    fn padded(rows: usize) -> usize {
        rows.next_multiple_of(Self::PAD)
    }

    /// Whether the mask holds in some lane.
    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        let flags = Self::select(mask, Self::from(1.0), Self::from(0.0));
        (0..Self::LANES).fold(false, |any, lane| any | (flags.lane(lane) != 0.0))
    }

    /// Zero if it is only the round-off of a difference between numbers of this `size`.
    #[inline(always)]
    fn beyond_round_off(self, size: Self) -> Self {
        Self::select(self.abs().less(size.abs() * (4.0 * f64::EPSILON)), Self::from(0.0), self)
    }

    /// The smaller of two numbers, and `self` if that is NaN.
    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        Self::select(other.less(self), other, self)
    }

    /// The larger of two numbers, and `self` if that is NaN.
    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        Self::select(self.less(other), other, self)
    }
}

/// Four `f64` rows at a time. Wider vectors would be mostly padding in a small triangle.
#[derive(Clone, Copy)]
pub struct Quads<S>(S);

impl Element for f64 {
    const PAD: usize = 4;
    type Vectors<S: Simd> = Quads<S>;

    #[inline(always)]
    fn vectors<S: Simd>(simd: S) -> Quads<S> {
        Quads(simd)
    }
}

impl<S: Simd> Vectors for Quads<S> {
    type T = f64;
    type V = f64x4<S>;
    const TILE: usize = if size_of::<S::f64s>() >= 32 { 4 } else { 2 };

    #[inline(always)]
    fn splat(self, x: f64) -> Self::V {
        f64x4::splat(self.0, x)
    }

    #[inline(always)]
    fn load(self, rows: &[f64]) -> Self::V {
        f64x4::from_slice(self.0, &rows[..4])
    }

    #[inline(always)]
    fn store(self, x: Self::V, rows: &mut [f64]) {
        x.store_slice(&mut rows[..4]);
    }

    #[inline(always)]
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V {
        a.mul_add(b, c)
    }

    #[inline(always)]
    fn sqrt(self, x: Self::V) -> Self::V {
        x.sqrt()
    }

    #[inline(always)]
    fn truncate(self, x: Self::V, rows: usize) -> Self::V {
        static EDGE: [f64; 8] = [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0];
        x * self.load(&EDGE[4 - rows..])
    }
}

/// One row at a time.
#[derive(Clone, Copy)]
pub struct Singles<T>(pub PhantomData<T>);

impl<T: Element> Vectors for Singles<T> {
    type T = T;
    type V = T;
    const WIDTH: usize = 1;

    #[inline(always)]
    fn splat(self, x: T) -> T {
        x
    }

    #[inline(always)]
    fn load(self, rows: &[T]) -> T {
        rows[0]
    }

    #[inline(always)]
    fn store(self, x: T, rows: &mut [T]) {
        rows[0] = x;
    }

    #[inline(always)]
    fn mul_add(self, a: T, b: T, c: T) -> T {
        a * b + c
    }

    #[inline(always)]
    fn sqrt(self, x: T) -> T {
        x.sqrt()
    }

    #[inline(always)]
    fn truncate(self, x: T, rows: usize) -> T {
        if rows == 0 { T::from(0.0) } else { x }
    }
}
