//! A kernel density estimate of weighted samples.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::particles::{Sample, std};
use crate::error::{Error, require};

/// A smooth estimate of one component's probability density: a Gaussian kernel on each particle.
/// [`Particles::density`](crate::Particles::density) makes one.
#[derive(Clone, Debug, PartialEq)]
pub struct Density {
    /// Ascending, and at least one.
    samples: Vec<Sample>,
    bandwidth: f64,
}

impl Density {
    pub(super) fn new(mut samples: Vec<Sample>, effective_size: f64) -> Self {
        samples.sort_by(|a, b| a.value.total_cmp(&b.value));
        let (std, quartiles) = (std(&samples), quantile(&samples, 0.75) - quantile(&samples, 0.25));
        let spread = if quartiles > 0.0 { std.min(quartiles / 1.34) } else { std };
        // Particles that all agree give a spike as wide as round-off.
        let narrowest = (4.0 * f64::EPSILON * quantile(&samples, 0.5).abs()).max(1e-290);
        Self { bandwidth: (0.9 * spread * libm::pow(effective_size, -0.2)).max(narrowest), samples }
    }

    /// The density at `x`.
    pub fn at(&self, x: f64) -> f64 {
        let kernel = |sample: &Sample| {
            let distance = (x - sample.value) / self.bandwidth;
            sample.weight * libm::exp(-0.5 * distance * distance)
        };
        self.samples.iter().map(kernel).sum::<f64>() / (self.bandwidth * libm::sqrt(core::f64::consts::TAU))
    }

    /// The kernel's standard deviation. By default it follows Silverman's rule,
    /// 0.9·min(std, IQR/1.34)·n^(−1/5), with the effective size for n.
    pub fn bandwidth(&self) -> f64 {
        self.bandwidth
    }

    /// The estimate with another bandwidth. The default blurs modes that are narrow and far apart.
    ///
    /// # Errors
    /// Unless the bandwidth is finite and above 0.
    pub fn with_bandwidth(self, bandwidth: f64) -> Result<Self, Error> {
        require!(
            bandwidth.is_normal() && bandwidth > 0.0,
            "the bandwidth is {bandwidth:?}; it must be finite and above 0"
        );
        Ok(Self { bandwidth, ..self })
    }

    /// The values worth plotting: those of the particles, and three bandwidths to either side.
    pub fn range(&self) -> RangeInclusive<f64> {
        let (first, last) = (self.samples[0].value, self.samples[self.samples.len() - 1].value);
        first - 3.0 * self.bandwidth..=last + 3.0 * self.bandwidth
    }
}

/// The first of the ascending `samples` at which their weights add up to `level`.
fn quantile(samples: &[Sample], level: f64) -> f64 {
    let mut sum = 0.0;
    let reached = samples.iter().find(|sample| {
        sum += sample.weight;
        sum >= level
    });
    reached.map_or(0.0, |sample| sample.value)
}
