//! The controllers that choose each step from the last two error estimates.
//!
//! Errors are squared, in units of the tolerance. All else is a logarithm to the base 2.

use crate::linalg::Element;

/// The steady controller aims at a quarter of the limit, which keeps rejections rare.
const TARGET: f64 = -4.0;

/// Its gains on this step's error and on the last one's.
const GAINS: (f64, f64) = (0.5, 0.2);

/// An error counts as at least that of a step this many halvings too short.
const MOST_HEADROOM: f64 = 4.0;

/// The least and the most change of the step size, after an accepted step and after a rejected one.
const STEADY_CHANGE: (f64, f64) = (-2.0, 1.5);
const PREDICTIVE_CHANGE: (f64, f64) = (-2.3, 2.0);
const RETRY_CHANGE: (f64, f64) = (-2.5, -0.15);

/// The predictive controller takes 0.85 of the step that would just meet the tolerance.
const SAFETY: f64 = -0.234;

/// An error far below the tolerance is too uncertain to start a trend, so its headroom counts as this.
const TRENDING_HEADROOM: f64 = 0.85;

/// The factor on a filter's squared error estimate. The real error falls faster than the estimate,
/// about as its power 1.1, so this makes rtol mean the same over the range where that was measured.
#[inline]
pub fn strictness(rtol: f64) -> f64 {
    const RANGE: (f64, f64) = (1e-10, 1e-2);
    const SLOPE: f64 = 0.2;
    const OFFSET: f64 = 5.0;
    exp2(SLOPE * log2(rtol.clamp(RANGE.0, RANGE.1)) + OFFSET)
}

/// A rule for the step size, of a method whose error grows as h^`order`.
#[derive(Clone, Copy, Debug)]
pub struct Controller {
    /// The change of the step size that undoes a unit of error.
    exponent: f64,
    memory: Memory,
}

/// What a controller keeps of the last accepted step.
#[derive(Clone, Copy, Debug)]
enum Memory {
    /// Its error over the target.
    Steady(f64),
    /// The size at which it would just have met the tolerance.
    Predictive(Option<f64>),
}

impl Controller {
    /// A PI controller, for a method that needs its steps to change gently.
    pub fn steady(order: usize) -> Self {
        Self { exponent: 0.5 / order as f64, memory: Memory::Steady(0.0) }
    }

    /// Gustafsson's controller, which foresees that steps go on shrinking, for a method whose rejections cost much.
    pub fn predictive(order: usize) -> Self {
        Self { exponent: 0.5 / order as f64, memory: Memory::Predictive(None) }
    }

    /// The factor on the step size after an accepted step of size `h`.
    #[inline]
    pub fn accept(&mut self, error: f64, h: f64) -> f64 {
        match &mut self.memory {
            Memory::Steady(last) => {
                let now = (log2(error) - TARGET).at_least(-MOST_HEADROOM / self.exponent);
                let change = self.exponent * (GAINS.1 * core::mem::replace(last, now) - GAINS.0 * now);
                exp2(change.clamp(STEADY_CHANGE.0, STEADY_CHANGE.1))
            }
            Memory::Predictive(last) => {
                let (headroom, size) = (-self.exponent * log2(error), log2(h));
                let ideal = last.replace(size + headroom.at_most(TRENDING_HEADROOM));
                let trend = ideal.map_or(0.0, |ideal| (size + headroom - ideal).at_most(0.0));
                exp2((SAFETY + headroom + trend).clamp(PREDICTIVE_CHANGE.0, PREDICTIVE_CHANGE.1))
            }
        }
    }

    /// The factor on the step size after a rejected one, whose error may not be finite.
    pub fn reject(&self, error: f64) -> f64 {
        let change = match self.memory {
            Memory::Steady(_) => self.exponent * (TARGET - log2(error)),
            Memory::Predictive(_) if error.is_nan() => -1.0,
            Memory::Predictive(_) => SAFETY - self.exponent * log2(error),
        };
        exp2(change.clamp(RETRY_CHANGE.0, RETRY_CHANGE.1))
    }
}

/// log₂ |x| to 0.01, from the bits: a few cycles, and the same on every machine.
#[inline]
fn log2(x: f64) -> f64 {
    let bits = x.abs().to_bits();
    let fraction = f64::from_bits(bits & ((1 << 52) - 1) | (1023 << 52)) - 1.0;
    ((bits >> 52) as i64 - 1023) as f64 + fraction * (1.3466 - 0.3466 * fraction)
}

/// 2ˣ to 0.3%, for |x| < 1000.
#[inline]
fn exp2(x: f64) -> f64 {
    // Added to 2⁵², a number is rounded into the low bits.
    const BIAS: f64 = ((1_u64 << 52) + 1023) as f64;
    let rounded = x + BIAS;
    let fraction = x - (rounded - BIAS);
    f64::from_bits(rounded.to_bits() << 52) * (1.0 + fraction * (core::f64::consts::FRAC_1_SQRT_2 + 0.2426 * fraction))
}

#[cfg(test)]
mod tests {
    #[test]
    fn rough_logarithm_and_exponential_are_as_close_as_they_say() {
        for x in (-500..500).map(|i| f64::from(i) * 0.137) {
            assert!((super::exp2(x) / x.exp2() - 1.0).abs() < 0.0035);
            assert!((super::log2(x.exp2()) - x).abs() < 0.01);
        }
    }
}
