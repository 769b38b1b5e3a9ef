//! Ranges of numbers, which show what a function can do between the points where it was sampled.
//!
//! Rounding is ignored: the bounds guide a search, and prove nothing.

use core::f64::consts::{FRAC_PI_2, PI, TAU};
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::{Elementary, Scalar};

/// An exponent that moves by more than this gives a peak or a cliff, and no gentle curve.
const WIDEST_EXPONENT: f64 = 4.0;

/// A root or a quotient is gentle while its argument moves by less than this many times its distance from zero.
const WIDEST_NEAR_ZERO: f64 = 4.0;

/// Beyond this, `tanh` is flat to round-off.
const SATURATED: f64 = 20.0;

/// How a function behaves over a range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u64)] // A whole word, since copying one that was written as a byte stalls the processor.
pub enum Texture {
    /// Like a polynomial of low degree, so a few samples tell the whole story.
    #[default]
    Gentle,
    /// Only samples of it are known, and the bounds are a guess.
    Opaque,
    /// It may hold a peak, a pole, a kink or a jump.
    Sharp,
}

/// All numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    /// The roughest of the operations that led here.
    pub texture: Texture,
}

impl Interval {
    const EVERYTHING: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY, texture: Texture::Sharp };

    /// The least one that holds the `values`.
    #[inline]
    pub fn around<const N: usize>(values: [f64; N]) -> Self {
        let (mut low, mut high, mut defined) = (values[0], values[0], true);
        for x in values {
            (low, high) = (if x < low { x } else { low }, if x > high { x } else { high });
            defined &= !x.is_nan();
        }
        if defined { Self { low, high, texture: Texture::Gentle } } else { Self::EVERYTHING }
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// How far `x` lies outside.
    pub fn distance(self, x: f64) -> f64 {
        (self.low - x).max(x - self.high).max(0.0)
    }

    #[inline]
    fn roughened(self, texture: Texture) -> Self {
        Self { texture: self.texture.max(texture), ..self }
    }

    #[inline]
    fn sharp_if(self, sharp: bool) -> Self {
        self.roughened(if sharp { Texture::Sharp } else { Texture::Gentle })
    }

    fn nears_zero(self) -> bool {
        self.width() > WIDEST_NEAR_ZERO * self.distance(0.0)
    }

    /// The values of a function that is monotonic on either side of zero.
    fn image(self, function: impl Fn(f64) -> f64) -> Self {
        let (left, right) = (function(self.low), function(self.high));
        Self::around([left, right, if self.low < 0.0 && 0.0 < self.high { function(0.0) } else { left }])
    }

    /// The values of a function of a few arguments, from the box's corners and its point nearest to zero.
    fn sampled<const N: usize>(x: [Self; N], value: impl Fn([f64; N]) -> f64) -> Self {
        let corner =
            |bits: usize| value(core::array::from_fn(|k| if bits >> k & 1 == 0 { x[k].low } else { x[k].high }));
        let nearest = Self::from(value(x.map(|x| x.high.min(x.low.max(0.0)))));
        let bounds = (0..1 << N).fold(nearest, |bounds, bits| Self::around([bounds.low, bounds.high, corner(bits)]));
        let sharp = bounds.width() > WIDEST_NEAR_ZERO * (bounds.distance(0.0) + f64::from(N == 1));
        x.iter().fold(bounds, |bounds, x| bounds.roughened(x.texture)).sharp_if(sharp)
    }

    /// The values of a sinusoid that has a crest at `crest`.
    fn wave(self, crest: f64, function: impl Fn(f64) -> f64) -> Self {
        let holds = |angle: f64| libm::floor((self.high - angle) / TAU) > libm::floor((self.low - angle) / TAU);
        let ends = Self::around([function(self.low), function(self.high)]);
        Self::around([if holds(crest + PI) { -1.0 } else { ends.low }, if holds(crest) { 1.0 } else { ends.high }])
    }
}

impl From<f64> for Interval {
    #[inline]
    fn from(x: f64) -> Self {
        Self { low: x, high: x, texture: Texture::Gentle }
    }
}

macro_rules! operators {
    ($($trait:ident::$name:ident($a:ident, $b:ident) = $value:expr;)*) => {$(
        impl $trait for Interval {
            type Output = Self;

            // A model has thousands of these, and inlining them would take its compiler long.
            #[inline(never)]
            fn $name(self, $b: Self) -> Self {
                let $a = self;
                $value.roughened($a.texture.max($b.texture))
            }
        }

        impl $trait<f64> for Interval {
            type Output = Self;

            #[inline(never)]
            fn $name(self, other: f64) -> Self {
                Self::around([self.low.$name(other), self.high.$name(other)]).roughened(self.texture)
            }
        }
    )*};
}

operators! {
    Add::add(a, b) = Self::around([a.low + b.low, a.high + b.high]);
    Sub::sub(a, b) = Self::around([a.low - b.high, a.high - b.low]);
    Mul::mul(a, b) = Self::around([a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high]);
    Div::div(a, b) = if b.low < 0.0 && 0.0 < b.high {
        Self::EVERYTHING
    } else {
        let (low, high) = (1.0 / b.high, 1.0 / b.low);
        Self::around([a.low * low, a.low * high, a.high * low, a.high * high]).sharp_if(b.nears_zero())
    };
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low, ..self }
    }
}

/// The outcomes that a comparison can have over a range.
#[derive(Clone, Copy)]
pub struct Outcomes {
    holds: bool,
    fails: bool,
    texture: Texture,
}

impl Not for Outcomes {
    type Output = Self;

    fn not(self) -> Self {
        Self { holds: self.fails, fails: self.holds, ..self }
    }
}

impl BitAnd for Outcomes {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        let texture = self.texture.max(other.texture);
        Self { holds: self.holds && other.holds, fails: self.fails || other.fails, texture }
    }
}

impl BitOr for Outcomes {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

/// A comparison of bounds that are a guess is a guess too. Sharp ones that decide it do no harm.
fn outcomes(a: Interval, b: Interval, holds: bool, fails: bool) -> Outcomes {
    let guessed = a.texture == Texture::Opaque || b.texture == Texture::Opaque;
    Outcomes { holds, fails, texture: if guessed { Texture::Opaque } else { Texture::Gentle } }
}

impl Scalar for Interval {
    type Mask = Outcomes;
    const LANES: usize = 1;

    fn lane(self, _: usize) -> f64 {
        self.low / 2.0 + self.high / 2.0
    }

    fn less(self, other: Self) -> Outcomes {
        outcomes(self, other, self.low < other.high, self.high >= other.low)
    }

    /// The same bounds are taken for the same number, as in the test x == x for NaN.
    fn equals(self, other: Self) -> Outcomes {
        let overlap = self.low <= other.high && other.low <= self.high;
        outcomes(self, other, overlap, (self.low, self.high) != (other.low, other.high))
    }

    fn select(mask: Outcomes, yes: Self, no: Self) -> Self {
        match (mask.holds, mask.fails) {
            (true, true) => Self::around([yes.low, yes.high, no.low, no.high]).sharp_if(true),
            (holds, _) => if holds { yes } else { no }.roughened(mask.texture),
        }
    }

    fn sqrt(self) -> Self {
        // A bound below zero mostly comes from x·x, whose two factors are not known to be one.
        Self::call(Elementary::Root, [Self { low: self.low.max(0.0), ..self }], |[x]| Scalar::sqrt(x), |_| [f64::NAN])
    }

    fn abs(self) -> Self {
        self.image(f64::abs).roughened(self.texture).sharp_if(self.low < 0.0 && 0.0 < self.high)
    }

    fn apply<const N: usize>(x: [Self; N], value: impl Fn([f64; N]) -> f64, _: impl Fn([f64; N]) -> [f64; N]) -> Self {
        let roughest = x.iter().fold(Texture::Gentle, |roughest, x| roughest.max(x.texture));
        if x.iter().all(|x| x.low == x.high) {
            return Self::from(value(x.map(|x| x.low))).roughened(roughest);
        }
        let [low, middle, high] = [x.map(|x| x.low), x.map(|x| x.lane(0)), x.map(|x| x.high)].map(value);
        // The control point of the parabola through the three samples.
        Self::around([low, 2.0 * middle - (low + high) / 2.0, high]).roughened(roughest.max(Texture::Opaque))
    }

    fn apply_bounded(self, _: impl Fn(f64) -> f64, _: impl Fn(f64) -> f64, bounds: impl Fn(Self) -> Self) -> Self {
        bounds(self)
    }

    #[inline(never)]
    fn call<const N: usize>(
        function: Elementary,
        arguments: [Self; N],
        value: impl Fn([f64; N]) -> f64,
        _: impl Fn([f64; N]) -> [f64; N],
    ) -> Self {
        let x = arguments[0];
        if function == Elementary::Other || arguments[1..].iter().any(|other| other.low != other.high) {
            return Self::sampled(arguments, value);
        }
        let at = |x: f64| value(core::array::from_fn(|k| if k == 0 { x } else { arguments[k].low }));
        let image = match function {
            Elementary::Sin => x.wave(FRAC_PI_2, at),
            Elementary::Cos => x.wave(0.0, at),
            _ => x.image(at),
        };
        let sharp = match function {
            Elementary::Exp | Elementary::Exponential => x.width() > WIDEST_EXPONENT,
            Elementary::Tanh => x.width() > WIDEST_EXPONENT / 2.0 && x.distance(0.0) < SATURATED,
            Elementary::Sin | Elementary::Cos => x.width() > TAU,
            Elementary::Sigmoid => x.width() > WIDEST_NEAR_ZERO * (x.distance(0.0) + 0.5),
            Elementary::Stair => image.low != image.high,
            Elementary::Remainder if at(x.high) - at(x.low) < x.width() - arguments[N - 1].low.abs() / 2.0 => {
                let period = arguments[N - 1].low.abs();
                return Self::around([if x.low < 0.0 { -period } else { 0.0 }, period]).sharp_if(true);
            }
            Elementary::Remainder | Elementary::Other => false,
            Elementary::Ln | Elementary::Pow | Elementary::Root => x.nears_zero(),
        };
        image.roughened(x.texture).sharp_if(sharp)
    }
}
