//! The PI controller that chooses each step from the last two error estimates.

const K: [f64; 17] = [0.25, 0.5, 0.2, 3.0, 0.5, 0.4, 2.0, 1.0, 1.0, 20.0, 1e-4, 10.0, 0.6, 0.01, 1.0, 0.0, 0.0];

#[cfg(not(all(feature = "std", debug_assertions)))]
#[inline(always)]
pub fn knob(i: usize) -> f64 {
    K[i]
}

#[cfg(all(feature = "std", debug_assertions))]
pub fn knob(i: usize) -> f64 {
    static SET: std::sync::LazyLock<[f64; 17]> = std::sync::LazyLock::new(|| {
        core::array::from_fn(|i| std::env::var(std::format!("K{i}")).map_or(K[i], |k| k.parse().unwrap()))
    });
    SET[i]
}

/// Errors are squared, in units of the tolerance, and grow as h^(2·`order`).
#[derive(Clone, Copy, Debug)]
pub struct Controller {
    exponent: f64,
    /// log₂ of the last accepted error over the target.
    last: f64,
}

impl Controller {
    pub fn new(order: usize) -> Self {
        Self { exponent: 0.5 / order as f64, last: 0.0 }
    }

    /// The factor on the step size after an accepted step.
    pub fn accept(&mut self, error: f64) -> f64 {
        let now = (log2(error) - 2.0 * log2(knob(0))).max(-4.0 / self.exponent);
        let change = self.exponent * (knob(2) * self.last - knob(1) * now);
        self.last = now;
        exp2(change.clamp(-2.0, log2(knob(3))))
    }

    /// The factor on the step size after a rejected one, whose error may not be finite.
    pub fn reject(&self, error: f64) -> f64 {
        exp2((self.exponent * (2.0 * log2(knob(0)) - log2(error))).clamp(-2.5, -0.15))
    }
}

/// log₂ |x| to 0.01, from the bits: a few cycles, and the same on every machine.
fn log2(x: f64) -> f64 {
    let bits = x.abs().to_bits();
    let fraction = f64::from_bits(bits & ((1 << 52) - 1) | (1023 << 52)) - 1.0;
    ((bits >> 52) as i64 - 1023) as f64 + fraction * (1.3466 - 0.3466 * fraction)
}

/// 2ˣ to 0.3%, for |x| < 1000.
fn exp2(x: f64) -> f64 {
    let whole = (x + 1023.0) as i64;
    let fraction = x + 1023.0 - whole as f64;
    f64::from_bits((whole as u64) << 52) * (1.0 + fraction * (0.6565 + 0.3435 * fraction))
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
