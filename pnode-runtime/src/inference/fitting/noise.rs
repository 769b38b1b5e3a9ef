//! How a measurement scatters around the model's value.

use alloc::{string::String, vec, vec::Vec};

use crate::error::{Error, require};
use crate::linalg::Number;

/// The noise of some [`Data`](crate::Data). Its size has a name, and can be an unknown of a fit.
/// An `f64` is additive noise with that standard deviation and no name.
///
/// ```
/// use pnode::{Data, Noise};
///
/// let noise = Noise::additive("floor", 0.05).plus(Noise::proportional("cv", 0.1));
/// let data: Data<2> = Data::state("blood", [(1.0, 4.2), (2.0, 3.1)], noise);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Noise(pub(super) Vec<Term>);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Term {
    kind: Kind,
    pub name: Option<String>,
    pub size: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Additive,
    Proportional,
    LogNormal,
}

/// One observation beside the model's value, in units of its noise.
#[derive(Clone, Copy)]
pub struct Misfit<T> {
    pub residual: T,
    /// By how much the residual falls as the model's value rises, if the noise stays the same.
    pub weight: T,
    /// The logarithm of the std, on the scale of the observed value.
    pub log_std: T,
}

impl From<f64> for Noise {
    fn from(std: f64) -> Self {
        Self(vec![Term { kind: Kind::Additive, name: None, size: std }])
    }
}

fn ln<T: Number>(x: T) -> T {
    T::apply([x], |[x]| libm::log(x), |[x]| [1.0 / x])
}

fn hypot<T: Number>(a: T, b: T) -> T {
    let partials = |[a, b]: [f64; 2]| [a, b].map(|x| if x == 0.0 { 0.0 } else { x / libm::hypot(a, b) });
    T::apply([a, b], |[a, b]| libm::hypot(a, b), partials)
}

impl Noise {
    fn named(kind: Kind, name: &str, size: f64) -> Self {
        Self(vec![Term { kind, name: Some(name.into()), size }])
    }

    /// Gaussian noise with this standard deviation.
    pub fn additive(name: &str, std: f64) -> Self {
        Self::named(Kind::Additive, name, std)
    }

    /// Gaussian noise whose standard deviation is this `share` of the model's value.
    pub fn proportional(name: &str, share: f64) -> Self {
        Self::named(Kind::Proportional, name, share)
    }

    /// The natural logarithm of the value is Gaussian, with this standard deviation, around that of
    /// the model's value. The density is that of the value itself.
    pub fn log_normal(name: &str, sigma: f64) -> Self {
        Self::named(Kind::LogNormal, name, sigma)
    }

    /// Both noises, whose variances add. Log-normal noise adds only to its own kind.
    pub fn plus(mut self, other: impl Into<Self>) -> Self {
        self.0.extend(other.into().0);
        self
    }

    fn is_logarithmic(&self) -> bool {
        self.0[0].kind == Kind::LogNormal
    }

    /// Checks it for one observation, with these `sizes` for its terms. `what` and `t` say which.
    pub(super) fn validate(
        &self,
        sizes: &[f64],
        (what, t): (&str, f64),
        predicted: f64,
        observed: f64,
    ) -> Result<(), Error> {
        for (term, &size) in self.0.iter().zip(sizes) {
            require!(
                size.is_finite() && (size > 0.0 || size == 0.0 && sizes.iter().any(|&size| size > 0.0)),
                "the noise of `{what}` at t = {t:?} has {} {size:?}; it must be finite and above 0",
                term.name.as_ref().map_or("the std".into(), |name| alloc::format!("`{name}` ="))
            );
            require!(
                (term.kind == Kind::LogNormal) == self.is_logarithmic(),
                Unsupported,
                "the noise of `{what}` adds log-normal noise to Gaussian noise; use proportional noise in its place"
            );
        }
        require!(
            !self.is_logarithmic() || observed > 0.0,
            "the data hold `{what}` = {observed:?} at t = {t:?}, but log-normal noise needs values above 0"
        );
        require!(
            predicted.is_finite(),
            Breakdown,
            "the model's `{what}` is {predicted} at t = {t:?}, where it was observed"
        );
        require!(
            !self.is_logarithmic() || predicted > 0.0,
            Breakdown,
            "the model's `{what}` is {predicted:?} at t = {t:?}, but log-normal noise needs values above 0"
        );
        require!(
            self.std(sizes, predicted) > 0.0,
            Breakdown,
            "the model's `{what}` is 0 at t = {t:?}, where proportional noise vanishes; add some additive noise with `plus`"
        );
        Ok(())
    }

    fn std<T: Number>(&self, sizes: &[T], predicted: T) -> T {
        let stds = self
            .0
            .iter()
            .zip(sizes)
            .map(|(term, &size)| if term.kind == Kind::Proportional { size * predicted } else { size });
        stds.reduce(hypot).map_or(T::zero(), T::abs)
    }

    pub(super) fn misfit<T: Number>(&self, sizes: &[T], predicted: T, observed: f64) -> Misfit<T> {
        let std = self.std(sizes, predicted);
        if !self.is_logarithmic() {
            return Misfit { residual: -(predicted - observed) / std, weight: T::one() / std, log_std: ln(std) };
        }
        let logarithm = libm::log(observed);
        Misfit {
            residual: -(ln(predicted) - logarithm) / std,
            weight: T::one() / (std * predicted),
            log_std: ln(std) + logarithm,
        }
    }
}
