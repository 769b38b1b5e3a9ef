//! The single numbers of a filter.

use crate::linalg::{Element, Fill};

#[derive(Clone, Copy, Debug)]
pub struct FilterState<T> {
    pub last: Taken<T>,
    pub next: Tried<T>,
    pub misfit: Misfit<T>,
    pub evaluations: usize,
    /// Whether steps must leave behind what the smoother's link needs.
    pub linked: bool,
    /// Whether the field has been seen to leave its domain.
    pub leaves_domain: bool,
}

/// The last step taken.
#[derive(Clone, Copy, Debug)]
pub struct Taken<T> {
    /// The step size in whose coordinates the mean and the factors are.
    pub h: T,
    /// In units of the step's scale.
    pub sigma: T,
    /// How its A·U was filled.
    pub fill: Fill,
    /// Whether it had an update.
    pub updated: bool,
    /// The variance of y after it, as a mean over the components in units of their scale.
    pub variance: T,
}

/// The step being tried.
#[derive(Clone, Copy, Debug)]
pub struct Tried<T> {
    /// The time at which it evaluates the field.
    pub t: T,
    pub h: T,
    pub sigma: T,
    /// Its squared local error, in units of the tolerance.
    pub error: T,
    /// The factor on the old U: 1, unless that has outgrown all meaning.
    pub damping: T,
    /// Whether its prediction is far wider than its error, since the step is stiff, its noise was
    /// raised or a component is exactly at rest. Sigma points would then lie where the solution cannot.
    pub diffuse: bool,
}

/// Σ zᵀS⁻¹z over the steps so far, from which the global σ² follows.
#[derive(Clone, Copy, Debug)]
pub struct Misfit<T> {
    pub sum: T,
    pub terms: usize,
}

impl<T: Element> FilterState<T> {
    #[inline]
    pub fn new() -> Self {
        let (zero, one) = (T::from(0.0), T::from(1.0));
        Self {
            last: Taken { h: one, sigma: zero, fill: Fill::Upper, updated: false, variance: zero },
            next: Tried { t: zero, h: one, sigma: zero, error: zero, damping: one, diffuse: false },
            misfit: Misfit { sum: zero, terms: 0 },
            evaluations: 0,
            linked: false,
            leaves_domain: false,
        }
    }
}
