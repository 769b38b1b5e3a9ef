//! A Gaussian over the state at one time.

use core::fmt;

use super::correlations::Correlations;
use super::{Estimate, Form, Marginal};

/// A direction with less than this variance, among correlations, is their round-off.
#[cfg(feature = "alloc")]
const NEGLIGIBLE: f64 = 1e-15;

/// A Gaussian over `D` components: the solver's answer at one time, with its error bars.
///
/// It prints as `name = value ± std` for each component, rounded to the digits that mean something.
///
/// ```
/// # use pnode::prelude::*;
/// # #[prob_ode]
/// # fn decay(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
/// #     [-y]
/// # }
/// let state = Decay.solve([1.0], 0.0..=1.0)?.last();
/// let [(low, high)] = state.interval(0.999)?;
/// assert!((low..high).contains(&(-1.0_f64).exp()));
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Normal<const D: usize> {
    mean: [f64; D],
    std: [f64; D],
    correlations: Correlations<D>,
    pub(crate) names: &'static [&'static str],
}

impl<const D: usize> Normal<D> {
    /// A Gaussian that `write` fills in, starting from zeros.
    #[inline]
    pub(crate) fn build(names: &'static [&'static str], form: Form, write: impl FnOnce(&mut Marginal)) -> Self {
        let mut normal = Self { mean: [0.0; D], std: [0.0; D], correlations: Correlations::new(form), names };
        write(&mut Marginal {
            mean: &mut normal.mean,
            std: &mut normal.std,
            correlations: normal.correlations.entries(),
        });
        normal
    }

    /// The same with correlations that are computed when they are first asked for, as a triangle.
    #[cfg(feature = "alloc")]
    pub(crate) fn deferring(self, triangle: impl Fn() -> alloc::vec::Vec<f64> + Send + Sync + 'static) -> Self {
        Self { correlations: Correlations::deferred(triangle), ..self }
    }

    /// The same with a further std for each component.
    #[cfg(feature = "alloc")]
    pub(crate) fn widened(self, more: impl Fn(usize) -> f64) -> Self {
        Self { std: core::array::from_fn(|i| libm::hypot(self.std[i], more(i))), ..self }
    }

    /// The best estimate of each component.
    pub fn mean(&self) -> [f64; D] {
        self.mean
    }

    /// The standard deviation of each component.
    pub fn std(&self) -> [f64; D] {
        self.std
    }

    /// The covariance matrix. For a large model, [`covariance_between`](Self::covariance_between)
    /// spares the stack.
    ///
    /// A filter's `solve` puts off its correlations, so the first call repeats that solve.
    pub fn covariance(&self) -> [[f64; D]; D] {
        let mut covariance = [[0.0; D]; D];
        for (i, row) in covariance.iter_mut().enumerate() {
            row.iter_mut().enumerate().for_each(|(j, entry)| *entry = self.covariance_between(i, j));
        }
        covariance
    }

    /// The covariance of components `i` and `j`, or NaN if there is no such component.
    pub fn covariance_between(&self, i: usize, j: usize) -> f64 {
        if i.max(j) < D { self.std[i] * self.std[j] * self.correlation(i, j) } else { f64::NAN }
    }

    /// For each component, the central interval that holds it with probability `level`.
    ///
    /// # Errors
    /// Unless `level` lies strictly between 0 and 1.
    pub fn interval(&self, level: f64) -> Result<[(f64, f64); D], crate::error::Error> {
        let z = stds_within(level)?;
        Ok(core::array::from_fn(|i| (self.mean[i] - z * self.std[i], self.mean[i] + z * self.std[i])))
    }

    /// The mean and std of a quantity computed from the state, such as an energy. It takes the
    /// quantity at the mean and at √3 stds to either side along each independent direction.
    #[cfg(feature = "alloc")]
    pub fn quantity(&self, quantity: impl Fn([f64; D]) -> f64) -> Normal<1> {
        let root =
            crate::linalg::square_root(nalgebra::DMatrix::from_fn(D, D, |i, j| self.correlation(i, j)), NEGLIGIBLE);
        let centre = quantity(self.mean);
        let (mut mean, mut std) = (centre, 0.0);
        for direction in root.column_iter() {
            let at = |stds: f64| {
                quantity(core::array::from_fn(|i| self.mean[i] + stds * self.std[i] * direction[i])) - centre
            };
            let (above, below) = (at(libm::sqrt(3.0)), at(-libm::sqrt(3.0)));
            let (slope, bend) = ((above - below) / libm::sqrt(12.0), (above + below) / 6.0);
            mean += bend;
            std = libm::hypot(std, libm::hypot(slope, bend * core::f64::consts::SQRT_2));
        }
        Normal::build(&[], Form::Independent, |marginal| {
            (marginal.mean[0], marginal.std[0]) = (mean, std);
            marginal.include_round_off(usize::from(self.std.iter().any(|&std| std > 0.0) && !std.is_nan()));
        })
    }

    pub(crate) fn correlation(&self, i: usize, j: usize) -> f64 {
        if i == j { 1.0 } else { self.correlations.get(i.max(j), i.min(j)) }
    }
}

/// The stds to either side of its mean within which a Gaussian lies with probability `level`.
pub fn stds_within(level: f64) -> Result<f64, crate::error::Error> {
    crate::error::require!(
        0.0 < level && level < 1.0,
        "the level is {level:?}; it must lie between 0 and 1, as 0.95 does"
    );
    Ok(crate::problem::bisect(0.0, 10.0, |z| libm::erfc(z * core::f64::consts::FRAC_1_SQRT_2) < 1.0 - level).0)
}

/// Two are equal if they are the same distribution, whatever their components' names.
impl<const D: usize> PartialEq for Normal<D> {
    fn eq(&self, other: &Self) -> bool {
        let same_correlations = (1..D).all(|i| (0..i).all(|j| self.correlation(i, j) == other.correlation(i, j)));
        self.mean == other.mean && self.std == other.std && same_correlations
    }
}

impl<const D: usize> fmt::Display for Normal<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for i in 0..D {
            f.write_str(if i > 0 { ", " } else { "" })?;
            if let Some(name) = self.names.get(i) {
                write!(f, "{name} = ")?;
            }
            Estimate { value: self.mean[i], std: self.std[i] }.fmt(f)?;
        }
        Ok(())
    }
}
