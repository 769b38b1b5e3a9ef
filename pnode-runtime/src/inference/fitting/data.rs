//! Noisy observations of the state, or of functions of it.

use alloc::{string::String, vec, vec::Vec};

use super::noise::Noise;
use crate::api::PerComponent;
use crate::error::{Error, error, require};
use crate::inference::inputs::{Inputs, Owner};
use crate::linalg::dual::Dual;
use crate::model::code::{self, Linearise};
use crate::model::{StateFn, Structure};
use crate::problem::{Compiled, within};

/// Observations of a model with `D` states, each with independent noise.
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
pub struct Data<const D: usize>(pub(super) Vec<Series>);

/// Observations of one quantity with one noise. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    pub quantity: Quantity,
    pub noise: Noise,
    /// Each time with its value.
    pub rows: Vec<(f64, f64)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    Component(usize),
    State(String),
    Function(Observable),
}

/// An observed `#[state_fn]`.
#[derive(Clone, Debug)]
pub struct Observable {
    /// The path of its struct.
    path: &'static str,
    pub compiled: Compiled,
    pub differentiate: Linearise<Dual>,
}

impl PartialEq for Observable {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path && self.compiled.numbers == other.compiled.numbers
    }
}

impl Quantity {
    /// The component that it is, unless it is a function or the model has no such state.
    pub fn component(&self, structure: &Structure) -> Option<usize> {
        match self {
            Self::Component(index) => Some(*index).filter(|&index| index < structure.states.len()),
            Self::State(name) => structure.states.iter().position(|state| state == name),
            Self::Function(_) => None,
        }
    }

    pub fn name(&self, structure: &Structure) -> Result<&'static str, Error> {
        let states = structure.states;
        match (self, self.component(structure)) {
            (_, Some(index)) => Ok(states[index]),
            (Self::Function(function), _) => Ok(function.path.rsplit("::").next().unwrap_or_default()),
            (Self::Component(index), _) => Err(error!(
                InvalidInput,
                "the data hold component {index}, but the model's are 0 to {}",
                states.len() - 1
            )),
            (Self::State(name), _) => {
                Err(error!(InvalidInput, "the data hold the state `{name}`, but the model's are {}", states.join(", ")))
            }
        }
    }
}

impl Series {
    pub fn function(&self) -> Option<&Compiled> {
        if let Quantity::Function(function) = &self.quantity { Some(&function.compiled) } else { None }
    }

    /// Its inputs: the function's parameters, and then the size of each term of the noise.
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        self.function()
            .into_iter()
            .flat_map(|function| function.numbers.iter().copied())
            .chain(self.noise.0.iter().map(|term| term.size))
    }

    pub fn add_to(&self, inputs: &mut Inputs) {
        self.function().into_iter().for_each(|function| inputs.add(Owner::Observed, function));
        self.noise.0.iter().for_each(|term| inputs.extend(Owner::Noise, [term.name.clone()].into_iter(), &[term.size]));
    }

    pub fn validate(&self, structure: &Structure, (start, end): (f64, f64)) -> Result<(), Error> {
        let name = self.quantity.name(structure)?;
        for &(t, value) in &self.rows {
            require!(
                within(t, start, end),
                "the data hold `{name}` at t = {t:?}, which lies outside the span {start:?}..={end:?} that was solved"
            );
            require!(
                value.is_finite(),
                "the data hold `{name}` = {value} at t = {t:?}; it must be finite, or NaN if missing"
            );
        }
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
        let mut columns = vec![Vec::new(); D];
        for (t, values) in rows {
            columns.iter_mut().zip(values).for_each(|(column, value)| column.push((t, value.into())));
        }
        let columns = columns.into_iter().zip(noise.for_each_component()).enumerate();
        columns.fold(Self::default(), |data, (index, (rows, noise))| data.and(Self::component(index, rows, noise)))
    }

    /// Times with one component of the state at each, counting from 0.
    pub fn component<V: Into<Option<f64>>>(index: usize, rows: impl IntoIterator<Item = (f64, V)>, noise: f64) -> Self {
        Self::of(Quantity::Component(index), rows, noise.into())
    }

    /// Times with one component at each, by the model's name for it. The `noise` is an `f64` or a [`Noise`].
    pub fn state<V: Into<Option<f64>>>(
        name: &str,
        rows: impl IntoIterator<Item = (f64, V)>,
        noise: impl Into<Noise>,
    ) -> Self {
        Self::of(Quantity::State(name.into()), rows, noise.into())
    }

    /// Times with the value of a `#[state_fn]` at each. Its parameters can be unknowns.
    ///
    /// ```
    /// use pnode::{Data, Noise, prelude::*};
    ///
    /// #[state_fn]
    /// fn concentration(_t: f64, [_gut, blood]: [f64; 2], volume: f64) -> f64 {
    ///     blood / volume
    /// }
    ///
    /// let rows = [(1.0, 2.1), (2.0, 1.6)];
    /// let data = Data::observed(Concentration { volume: 30.0 }, rows, Noise::proportional("cv", 0.1));
    /// assert_eq!(data.len(), 2);
    /// ```
    pub fn observed<F: StateFn<D, 1>, V: Into<Option<f64>>>(
        function: F,
        rows: impl IntoIterator<Item = (f64, V)>,
        noise: impl Into<Noise>,
    ) -> Self {
        let (path, compiled) = (core::any::type_name::<F>(), Compiled::new(function));
        Self::of(
            Quantity::Function(Observable { path, compiled, differentiate: code::linearise::<F, Dual> }),
            rows,
            noise.into(),
        )
    }

    fn of<V: Into<Option<f64>>>(quantity: Quantity, rows: impl IntoIterator<Item = (f64, V)>, noise: Noise) -> Self {
        let rows: Vec<_> = rows.into_iter().filter_map(|(t, x)| Some((t, x.into().filter(|x| !x.is_nan())?))).collect();
        Self(if rows.is_empty() { Vec::new() } else { vec![Series { quantity, noise, rows }] })
    }

    /// These observations and the `other` ones, which may have another noise.
    pub fn and(mut self, other: Self) -> Self {
        for series in other.0 {
            match self.0.last_mut().filter(|last| last.quantity == series.quantity && last.noise == series.noise) {
                Some(last) => last.rows.extend(series.rows),
                None => self.0.push(series),
            }
        }
        self
    }

    /// How many numbers were observed.
    pub fn len(&self) -> usize {
        self.0.iter().map(|series| series.rows.len()).sum()
    }

    /// Whether none was.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
