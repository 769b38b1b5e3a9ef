//! Noisy observations of the state.

use alloc::vec::Vec;

use crate::error::require;
use crate::ivp::within;
use crate::posterior::Posterior;
use crate::{Error, PerComponent};

/// Observations of a state with `D` components, each with independent Gaussian noise.
///
/// Times may come in any order, and more than once. A missing value is `None` or NaN. Anything
/// else that is invalid is an `Err` from the likelihood.
///
/// ```
/// use pnode::Data;
///
/// let both = Data::new([(0.5, [1.2, 0.3]), (1.0, [0.9, f64::NAN])], 0.1);
/// let data: Data<2> = both.and(Data::component(1, [(0.7, 0.41), (2.0, 0.2)], 0.02));
/// assert_eq!(data.len(), 5);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Data<const D: usize>(pub(super) Vec<Observation>);

/// One number that was measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub t: f64,
    pub component: usize,
    pub value: f64,
    pub std: f64,
}

impl Observation {
    fn unless_missing(t: f64, component: usize, value: Option<f64>, std: f64) -> Option<Self> {
        value.filter(|value| !value.is_nan()).map(|value| Self { t, component, value, std })
    }

    pub fn validate(&self, posterior: &Posterior) -> Result<(), Error> {
        let (Self { t, component, value, std }, states) = (*self, posterior.structure.states);
        require!(
            component < states.len(),
            "the data hold component {component}, but the model's are 0 to {}",
            states.len() - 1
        );
        let (name, (start, end)) = (states[component], posterior.span());
        require!(
            within(t, start, end),
            "the data hold `{name}` at t = {t:?}, which lies outside the span {start:?}..={end:?} that was solved"
        );
        require!(
            value.is_finite(),
            "the data hold `{name}` = {value} at t = {t:?}; it must be finite, or NaN if missing"
        );
        require!(
            std > 0.0 && std.is_finite(),
            "the noise of `{name}` at t = {t:?} has the std {std:?}; it must be finite and above 0"
        );
        Ok(())
    }
}

impl<const D: usize> Data<D> {
    /// Times with the whole state at each. The `noise` is a standard deviation: one `f64` for all
    /// components, or an `[f64; D]`.
    pub fn new<V: Into<Option<f64>>>(
        rows: impl IntoIterator<Item = (f64, [V; D])>,
        noise: impl PerComponent<D>,
    ) -> Self {
        let noise = noise.for_each_component();
        let row = |(t, values): (f64, [V; D])| {
            (0..).zip(values).filter_map(move |(i, value)| Observation::unless_missing(t, i, value.into(), noise[i]))
        };
        Self(rows.into_iter().flat_map(row).collect())
    }

    /// Times with one component of the state at each, counting from 0.
    pub fn component<V: Into<Option<f64>>>(index: usize, rows: impl IntoIterator<Item = (f64, V)>, noise: f64) -> Self {
        Self(rows.into_iter().filter_map(|(t, x)| Observation::unless_missing(t, index, x.into(), noise)).collect())
    }

    /// These observations and the `other` ones, which may have another noise.
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// How many numbers were observed.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether none was.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
