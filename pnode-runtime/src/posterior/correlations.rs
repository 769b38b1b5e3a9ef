//! How a marginal holds its correlations. With the stds apart, no variance can underflow.

use core::fmt;
use core::ops::Range;

#[cfg(feature = "alloc")]
use {
    alloc::{boxed::Box, sync::Arc, vec, vec::Vec},
    once_cell::race::OnceBox,
};

use crate::linalg::{SMALL, Scalar};
use crate::steppers::collocation::Reading;

/// The ways to hold them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Independent,
    /// The triangle below the diagonal, row by row.
    Triangle,
    /// A number for each component, whose products they are.
    RankOne,
    /// A triangle that is costly, and is left until it is asked for.
    Deferred,
}

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "small models must not allocate")]
pub enum Correlations<const D: usize> {
    None,
    RankOne([f64; D]),
    Inline([f64; SMALL * (SMALL - 1) / 2]),
    #[cfg(feature = "alloc")]
    Heap(Vec<f64>),
    #[cfg(feature = "alloc")]
    Deferred(Arc<Lazy<dyn Fn() -> Vec<f64> + Send + Sync>>),
}

#[cfg(feature = "alloc")]
pub struct Lazy<F: ?Sized> {
    triangle: OnceBox<Vec<f64>>,
    compute: F,
}

/// It only reads a finished solution.
#[cfg(feature = "alloc")]
impl<F: ?Sized> core::panic::RefUnwindSafe for Lazy<F> {}

impl<const D: usize> Correlations<D> {
    #[inline]
    pub fn new(form: Form) -> Self {
        match form {
            Form::RankOne => Self::RankOne([0.0; D]),
            Form::Triangle if D <= SMALL => Self::Inline([0.0; SMALL * (SMALL - 1) / 2]),
            #[cfg(feature = "alloc")]
            Form::Triangle => Self::Heap(vec![0.0; D * (D - 1) / 2]),
            _ => Self::None,
        }
    }

    #[cfg(feature = "alloc")]
    pub fn deferred(compute: impl Fn() -> Vec<f64> + Send + Sync + 'static) -> Self {
        if D == 1 { Self::None } else { Self::Deferred(Arc::new(Lazy { triangle: OnceBox::new(), compute })) }
    }

    /// The numbers to fill in.
    #[inline]
    pub fn entries(&mut self) -> &mut [f64] {
        match self {
            Self::RankOne(entries) => entries,
            Self::Inline(entries) => entries,
            #[cfg(feature = "alloc")]
            Self::Heap(entries) => entries,
            _ => &mut [],
        }
    }

    /// That of component `i` with an earlier one.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        let triangle: &[f64] = match self {
            Self::None => return 0.0,
            Self::RankOne(shares) => return shares[i] * shares[j],
            Self::Inline(entries) => entries,
            #[cfg(feature = "alloc")]
            Self::Heap(entries) => entries,
            #[cfg(feature = "alloc")]
            Self::Deferred(lazy) => lazy.triangle.get_or_init(|| Box::new((lazy.compute)())),
        };
        triangle[i * (i - 1) / 2 + j]
    }
}

/// Printing a state must not cost a solve, or d² numbers.
impl<const D: usize> fmt::Debug for Correlations<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("..")
    }
}

/// A [`Normal`](super::Normal) being written, by code that does not know its size.
pub struct Marginal<'a> {
    pub mean: &'a mut [f64],
    pub std: &'a mut [f64],
    /// As its [`Form`] has them. Empty if none are wanted.
    pub correlations: &'a mut [f64],
}

impl Marginal<'_> {
    /// Sets the stds and the triangle of some `components`. `covariance` counts them from 0, and
    /// is in each one's `unit`.
    pub fn set_spread(
        &mut self,
        components: Range<usize>,
        covariance: impl Fn(usize, usize) -> f64,
        unit: impl Fn(usize) -> f64,
    ) {
        let first = components.start;
        for i in components.clone() {
            self.std[i] = Scalar::sqrt(covariance(i - first, i - first).max(0.0));
            for j in first..if self.correlations.is_empty() { first } else { i } {
                let (product, entry) = (self.std[i] * self.std[j], &mut self.correlations[i * (i - 1) / 2 + j]);
                *entry =
                    if product > 0.0 { (covariance(i - first, j - first) / product).clamp(-1.0, 1.0) } else { 0.0 };
            }
        }
        components.for_each(|i| self.std[i] *= unit(i).abs());
    }

    /// Sets all of a marginal of rank one.
    #[inline]
    pub fn set_readings(&mut self, readings: impl Iterator<Item = Reading>) {
        for (i, reading) in readings.enumerate() {
            (self.mean[i], self.std[i]) = (reading.mean, reading.std());
            self.correlations.get_mut(i).into_iter().for_each(|share| *share = reading.share());
        }
    }

    /// Widens the bars to at least the rounding error that this many steps add up to.
    #[inline]
    pub fn include_round_off(&mut self, steps: usize) {
        let relative = 0.5 * f64::EPSILON * Scalar::sqrt(steps as f64);
        self.std.iter_mut().zip(&*self.mean).for_each(|(std, mean)| *std = std.max(relative * mean.abs()));
    }
}
