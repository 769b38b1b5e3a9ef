//! The Gaussian filter's step, which every Gaussian solver shares.

use super::layout::{Factor, Sizes, Work};
use super::{Coupling, Method, Shape, attempt, observe, predict, update};
use crate::linalg::{Element, Fill, Matrix};
use crate::model::Structure;
use crate::posterior::Marginal;
use crate::prior::Discrete;

/// Part of a step, compiled for one size and for each SIMD level.
pub type Kernel<T> = fn(&mut Filter<T>);

/// Writes the last step's link for one factor: see [`update::link`].
#[derive(Clone, Copy)]
pub struct LinkKernel<T>(pub fn(&mut Filter<T>, usize, &mut [T], &mut [T]));

/// The parts of a step. Solvers differ in `observe` alone.
#[derive(Clone, Copy)]
pub struct Kernels<T> {
    pub attempt: Kernel<T>,
    pub predict: Kernel<T>,
    pub observe: Kernel<T>,
    pub update: Kernel<T>,
}

impl<T: Element> Kernels<T> {
    /// The kernels of a filter that linearises the field at the predicted mean.
    pub fn new<S: Sizes>() -> Self {
        Self {
            attempt: attempt::attempt::<T, S>,
            predict: predict::predict::<T, S>,
            observe: observe::linearised::<T, S>,
            update: update::update::<T, S>,
        }
    }
}

/// The generated code that a filter calls. A solver names only what it uses, and the rest is
/// never compiled.
#[derive(Clone, Copy)]
pub struct Equations<T> {
    pub structure: &'static Structure,
    /// The field, and as much of the Jacobian as the solver keeps.
    pub linearise: Linearise<T>,
    /// Writes H·U, given the Jacobian's nonzeros.
    pub project: Option<Project<T>>,
    /// The field over a pair of sigma points.
    pub moments: Option<Moments>,
    pub taylor: fn(&[T], T, T, usize, &mut [T]),
    pub branches: fn(&[f64], f64, &[f64]) -> u64,
}

/// (parameters, t, y, field, Jacobian).
pub type Linearise<T> = fn(&[T], T, &[T], &mut [T], &mut [T]);

/// See [`Model::ukf_moments`](crate::model::Model::ukf_moments).
pub type Moments = fn(&[f64], f64, &[f64], &[f64], &[f64], &mut [f64], &mut [f64]);

/// (Jacobian, U, H·U).
pub type Project<T> = fn(&[T], &Matrix<T>, &mut Matrix<T>);

/// The single numbers of a filter's state.
#[derive(Clone, Copy, Debug)]
pub struct Scalars<T> {
    /// The step size in whose coordinates the mean and the factors are.
    pub h: T,
    /// The last step's σ, in units of its scale.
    pub sigma: T,
    /// The time at which the step being tried evaluates the field.
    pub next_t: T,
    pub next_h: T,
    pub next_sigma: T,
    /// That step's squared local error, in units of the tolerance.
    pub error: T,
    /// Σ zᵀS⁻¹z over the steps so far.
    pub misfit: T,
    /// The number of terms in that sum.
    pub measured: usize,
    pub evaluations: usize,
    /// How the last step's A·U was filled.
    pub fill: Fill,
    /// Whether the last step had an update.
    pub updated: bool,
    /// Whether steps must leave behind what their link needs.
    pub linked: bool,
    /// The variance of y after the last update, as a mean over the components in units of their scale.
    pub spread: T,
    /// The factor on the old U in the step being tried: 1, unless it has outgrown all meaning.
    pub fade: T,
    /// Whether the prediction of the step being tried is far wider than its error, since the step
    /// is stiff or its noise was raised. Sigma points would then lie where the solution cannot.
    pub diffuse: bool,
}

impl<T: Element> Scalars<T> {
    pub fn new() -> Self {
        let (zero, one) = (T::from(0.0), T::from(1.0));
        Self {
            h: one,
            sigma: zero,
            next_t: zero,
            next_h: one,
            next_sigma: zero,
            error: zero,
            misfit: zero,
            measured: 0,
            evaluations: 0,
            fill: Fill::Upper,
            updated: false,
            linked: false,
            spread: zero,
            fade: one,
            diffuse: false,
        }
    }
}

/// A Gaussian filter: a method at work on a problem, in memory that it borrows.
pub struct Filter<'a, T> {
    pub method: &'a Method<T>,
    pub parameters: &'a [T],
    pub rtol: f64,
    pub atol: &'a [f64],
    /// Whether the tolerances choose the steps.
    pub adaptive: bool,
    pub extras: &'a crate::extras::Extras,
    /// The step being tried, if the prior is not the IWP.
    pub prior: Option<Discrete<'a>>,
    pub state: &'a mut Scalars<T>,
    pub memory: &'a mut [T],
}

impl<T: Element> Filter<'_, T> {
    /// Tries a step of size `h`, with the field taken at time `t`, and returns its squared local
    /// error in units of the tolerance. It needs no covariance, so a rejected step is cheap.
    #[inline]
    pub fn attempt(&mut self, t: T, h: T) -> T {
        (self.state.next_t, self.state.next_h) = (t, h);
        self.state.evaluations += 1;
        (self.method.kernels.attempt)(self);
        self.state.error
    }

    /// Takes the step last tried.
    #[inline]
    pub fn commit(&mut self) {
        let kernels = &self.method.kernels;
        (kernels.predict)(self); //  P⁻ = A·P·Aᵀ + σ²·Q
        (kernels.observe)(self); //  z, H and R
        (kernels.update)(self); //   m = m⁻ − K·z,  P = P⁻ − K·S·Kᵀ
    }

    /// Takes the step last tried without measuring. After a sliver of a step, the residual holds
    /// nothing but round-off, which the update would magnify.
    pub fn coast(&mut self) {
        let (q, ratio) = (self.shape().blocks - 1, (self.state.next_h / self.state.h).abs());
        let sigma = (0..q).fold(self.state.sigma * ratio.sqrt(), |sigma, _| sigma * ratio);
        self.state.next_sigma = sigma.at_least(T::from(crate::linalg::TINY));
        let work = self.work();
        work.next_scale.copy_from_slice(work.scale);
        work.mean.copy_from_slice(work.predicted);
        work.innovation.fill(T::from(0.0));
        (self.method.kernels.predict)(self);
        self.state.updated = false;
    }

    #[inline(always)]
    pub fn shape(&self) -> Shape {
        self.method.shape
    }

    #[inline(always)]
    pub fn work(&mut self) -> Work<'_, T> {
        Work::new(self.method.shape, self.memory)
    }

    /// The user's state at the mean, or at the end of the step being tried if `predicted`.
    pub fn read_state(&mut self, predicted: bool, y: &mut [T]) {
        let (d, h) = (self.shape().components, if predicted { self.state.next_h } else { self.state.h });
        let work = self.work();
        y.copy_from_slice(&if predicted { work.predicted } else { work.mean }[..y.len()]);
        y[d..].iter_mut().for_each(|slope| *slope = *slope / h);
    }

    /// The user's state on the mean's Taylor polynomial, some time `ahead`.
    pub fn extrapolate(&mut self, ahead: f64, y: &mut [f64]) {
        let (shape, h) = (self.shape(), self.state.h.lane(0));
        let (mean, d, tau) = (self.work().mean, shape.components, ahead / h);
        for i in 0..d {
            let horner =
                |(value, slope): (f64, f64), k: usize| (value * tau + mean[k * d + i].lane(0), slope * tau + value);
            let (value, slope) = (0..shape.blocks).rev().fold((0.0, 0.0), horner);
            y[i] = value;
            if shape.order == 2 {
                y[d + i] = slope / h;
            }
        }
    }

    /// The factor by which covariances are rescaled after the run: the global σ² if it is
    /// estimated, and otherwise 1.
    pub fn rescaling(&self) -> T {
        let estimated = self.method.settings.calibration.rescales() && self.state.measured > 0;
        if estimated { self.state.misfit / self.state.measured as f64 } else { T::from(1.0) }
    }
}

impl Filter<'_, f64> {
    /// The filter's marginal over the user's state, after this many steps.
    pub fn marginal(&mut self, steps: usize, marginal: &mut Marginal) {
        let (shape, h, rescaling) = (self.shape(), self.state.h, self.rescaling());
        self.read_state(false, marginal.mean);
        let work = self.work();
        let rows = shape.width() * shape.order;
        for group in 0..shape.groups() {
            let u = Factor::at(shape, work.factors, shape.factor_of(group)).u;
            let covariance =
                |i: usize, j: usize| u.columns_from(i.max(j)).map(|u| u[i] * u[j]).sum::<f64>() * rescaling;
            let unit = |i: usize| work.scale[i % shape.components] / if i < shape.components { 1.0 } else { h };
            marginal.set_spread(group * rows..(group + 1) * rows, covariance, unit);
        }
        marginal.include_round_off(steps);
    }
}

impl Shape {
    /// Whether marginals have correlations between components.
    pub fn correlates(self) -> bool {
        self.coupling == Coupling::Dense
    }
}
