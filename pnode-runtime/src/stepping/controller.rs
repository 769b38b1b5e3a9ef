//! The PI controller that chooses each step from the last two error estimates.

use crate::linalg::Element;

/// log₂ of the squared error that steps aim at. Aiming at a quarter of the limit keeps rejections rare.
const TARGET: f64 = -4.0;

/// The gains on this step's error and on the last one's.
const GAINS: (f64, f64) = (0.5, 0.2);

/// The factor on a squared error estimate. The real error falls faster than the estimate, about as
/// its power 1.1, so this makes rtol mean the same at every size.
#[inline]
pub fn strictness(rtol: f64) -> f64 {
    exp2(0.2 * log2(rtol.clamp(1e-10, 1e-2)) + 5.0)
}

/// Errors are squared, in units of the tolerance, and grow as h^(2·`order`).
#[derive(Clone, Copy, Debug)]
pub struct Controller {
    exponent: f64,
    /// The least that log₂ of an error over the target counts as.
    least: f64,
    /// log₂ of the last accepted error over the target.
    last: f64,
}

impl Controller {
    pub fn new(order: usize) -> Self {
        Self { exponent: 0.5 / order as f64, least: -8.0 * order as f64, last: 0.0 }
    }

    /// The factor on the step size after an accepted step.
    #[inline]
    pub fn accept(&mut self, error: f64) -> f64 {
        let now = (log2(error) - TARGET).at_least(self.least);
        let change = self.exponent * (GAINS.1 * self.last - GAINS.0 * now);
        self.last = now;
        exp2(change.clamp(-2.0, 1.5))
    }

    /// The factor on the step size after a rejected one, whose error may not be finite.
    pub fn reject(&self, error: f64) -> f64 {
        exp2((self.exponent * (TARGET - log2(error))).clamp(-2.5, -0.15))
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
