//! Weighted samples of the state at one time.

use alloc::vec::Vec;
use core::fmt;

use super::density::Density;
use crate::error::{Error, require};
use crate::linalg::Scalar;
use crate::posterior::Estimate;

/// Weighted samples of `D` components: a sampling solver's answer at one time.
///
/// It prints as `name = mean ± std` for each component. That says little of a cloud with several
/// modes, which [`iter`](Self::iter) and [`density`](Self::density) show.
#[derive(Clone, PartialEq)]
pub struct Particles<const D: usize> {
    pub(super) names: &'static [&'static str],
    /// They add up to 1.
    pub(super) weights: Vec<f64>,
    /// One component after another, all finite.
    pub(super) states: Vec<f64>,
}

impl<const D: usize> Particles<D> {
    /// The weighted mean of each component.
    pub fn mean(&self) -> [f64; D] {
        core::array::from_fn(|i| mean(&self.component(i)))
    }

    /// The weighted standard deviation of each component.
    pub fn std(&self) -> [f64; D] {
        core::array::from_fn(|i| std(&self.component(i)))
    }

    /// Each particle's weight and state. The weights add up to 1.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, [f64; D])> + DoubleEndedIterator + Clone + '_ {
        let count = self.weights.len();
        (0..count).map(move |j| (self.weights[j], core::array::from_fn(|i| self.states[i * count + j])))
    }

    /// 1/Σw²: how many equally weighted particles these are worth.
    pub fn effective_size(&self) -> f64 {
        effective_size(&self.weights)
    }

    /// The model's name for each component.
    pub fn names(&self) -> &'static [&'static str] {
        self.names
    }

    /// A kernel density estimate of one component.
    ///
    /// # Errors
    /// If there is no such component.
    pub fn density(&self, component: usize) -> Result<Density, Error> {
        require!(component < D, "component {component} was asked for, but the model has only {D}, counted from 0");
        Ok(Density::new(self.component(component), self.effective_size()))
    }

    /// One component of each particle that has any weight.
    fn component(&self, i: usize) -> Vec<Sample> {
        let samples = self.weights.iter().zip(&self.states[i * self.weights.len()..]);
        samples.filter(|(weight, _)| **weight > 0.0).map(|(&weight, &value)| Sample { weight, value }).collect()
    }
}

/// One component of one particle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub weight: f64,
    pub value: f64,
}

/// The sum is taken around the heaviest sample, so that equal values give exactly that value.
fn mean(samples: &[Sample]) -> f64 {
    let centre = samples.iter().max_by(|a, b| a.weight.total_cmp(&b.weight)).map_or(0.0, |sample| sample.value);
    centre + samples.iter().map(|sample| sample.weight * (sample.value - centre)).sum::<f64>()
}

/// Deviations are squared in units of the largest, so that they neither overflow nor vanish.
pub fn std(samples: &[Sample]) -> f64 {
    let mean = mean(samples);
    let unit = samples.iter().fold(f64::MIN_POSITIVE, |largest, sample| largest.max((sample.value - mean).abs()));
    let squares = samples.iter().map(|sample| (sample.weight, (sample.value - mean) / unit)).map(|(w, x)| w * x * x);
    unit * Scalar::sqrt(squares.sum::<f64>())
}

/// Weights are taken relative to the largest, so that equal ones give exactly their number.
fn effective_size(weights: &[f64]) -> f64 {
    let largest = weights.iter().copied().fold(0.0, f64::max);
    let (sum, squares) = weights.iter().map(|w| w / largest).fold((0.0, 0.0), |(a, b), w| (a + w, b + w * w));
    sum * (sum / squares)
}

impl<const D: usize> fmt::Display for Particles<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (i, name) in self.names.iter().enumerate() {
            let samples = self.component(i);
            write!(f, "{}{name} = ", if i > 0 { ", " } else { "" })?;
            Estimate { value: mean(&samples), std: std(&samples) }.fmt(f)?;
        }
        Ok(())
    }
}

impl<const D: usize> fmt::Debug for Particles<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("Particles");
        fields.field("count", &self.weights.len()).field("effective_size", &self.effective_size());
        fields.field("mean", &self.mean()).field("std", &self.std()).finish_non_exhaustive()
    }
}
