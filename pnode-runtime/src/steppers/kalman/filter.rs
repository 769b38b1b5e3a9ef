//! The Gaussian filter's step, which every Gaussian solver shares.

use super::layout::{Factor, Sizes, Work};
use super::{Coupling, FilterState, Method, Shape, attempt, observe, predict, update};
use crate::linalg::{Element, Matrix};
use crate::model::{Linearise, Parameters, Structure};
use crate::prior::Discrete;
use crate::problem::Problem;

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
            predict: predict::predict::<T, S, false>,
            observe: observe::linearised::<T, S>,
            update: update::update::<T, S, false>,
        }
    }
}

/// The `predict` and `update` of a [plain](super::plain) filter.
#[derive(Clone, Copy)]
pub struct PlainKernels<T>(pub Kernel<T>, pub Kernel<T>);

impl<T: Element> PlainKernels<T> {
    pub fn new<S: Sizes>() -> Self {
        Self(predict::predict::<T, S, true>, update::update::<T, S, true>)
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
    pub taylor: fn(Parameters<T>, T, T, usize, &mut [T]),
}

/// See [`Model::ukf_moments`](crate::model::Model::ukf_moments).
pub type Moments = fn(Parameters<f64>, f64, &[f64], &[f64], &[f64], &mut [f64], &mut [f64]);

/// (Jacobian, U, H·U).
pub type Project<T> = fn(&[T], &Matrix<T>, &mut Matrix<T>);

/// A Gaussian filter: a method at work on a problem, in memory that it borrows.
pub struct Filter<'a, T> {
    pub method: &'a Method<T>,
    pub problem: &'a Problem<'a>,
    pub parameters: Parameters<'a, T>,
    /// The problem's own, but for a DAE's.
    pub atol: &'a [f64],
    /// The step being tried, if the prior is not the IWP.
    pub prior: Option<Discrete<'a>>,
    pub state: &'a mut FilterState<T>,
    pub memory: &'a mut [T],
}

impl<T: Element> Filter<'_, T> {
    /// Tries a step of size `h`, with the field taken at time `t`, and returns its squared local
    /// error in units of the tolerance. It needs no covariance, so a rejected step is cheap.
    #[inline]
    pub fn attempt(&mut self, t: T, h: T) -> T {
        (self.state.next.t, self.state.next.h) = (t, h);
        self.state.evaluations += 1;
        (self.method.kernels.attempt)(self);
        self.state.next.error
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
    pub fn skip_update(&mut self) {
        let (q, ratio) = (self.shape().blocks - 1, (self.state.next.h / self.state.last.h).abs());
        let sigma = (0..q).fold(self.state.last.sigma * ratio.sqrt(), |sigma, _| sigma * ratio);
        self.state.next.sigma = sigma.at_least(T::from(crate::linalg::TINY));
        let work = self.work();
        work.next_scale.copy_from_slice(work.scale);
        work.mean.copy_from_slice(work.predicted);
        work.innovation.fill(T::from(0.0));
        (self.method.kernels.predict)(self);
        let (shape, factors) = (self.shape(), self.work().factors);
        (0..shape.factors()).for_each(|index| Factor::at(shape, factors, index).gain.data.fill(T::from(0.0)));
        self.state.last.updated = false;
    }

    #[inline(always)]
    pub fn shape(&self) -> Shape {
        self.method.shape
    }

    #[inline(always)]
    pub fn work(&mut self) -> Work<'_, T> {
        Work::new(self.method.shape, self.memory)
    }

    /// Whether the tolerances choose the steps.
    #[inline(always)]
    pub fn is_adaptive(&self) -> bool {
        self.problem.grid.fixed_step.is_none()
    }

    /// The factor by which covariances are rescaled after the run: the global σ² if it is
    /// estimated, and otherwise 1.
    pub fn rescaling(&self) -> T {
        let estimated = self.method.settings.calibration.rescales() && self.state.misfit.terms > 0;
        if estimated { self.state.misfit.sum / self.state.misfit.terms as f64 } else { T::from(1.0) }
    }
}

impl Filter<'_, f64> {
    /// The covariance of two of a `group`'s rows, in their [`unit`](Self::unit)s.
    pub fn covariance(&mut self, group: usize) -> impl Fn(usize, usize) -> f64 {
        let (shape, rescaling) = (self.shape(), self.rescaling());
        let u = Factor::at(shape, self.work().factors, shape.factor_of(group)).u;
        move |i, j| u.columns_from(i.max(j)).map(|u| u[i] * u[j]).sum::<f64>() * rescaling
    }

    /// One of the user's states per unit of its row in the factor.
    pub fn unit(&mut self, state: usize) -> f64 {
        let (shape, h) = (self.shape(), self.state.last.h);
        shape.user_state(state, self.work().scale[state % shape.components], h)
    }
}

impl Shape {
    /// One of the user's states, from its `entry` in the coordinates of a step of size `h`.
    #[inline(always)]
    pub fn user_state<T: Element>(self, state: usize, entry: T, h: T) -> T {
        if state < self.components { entry } else { entry / h }
    }

    /// The rows of the user's state in a group.
    pub fn rows(self) -> usize {
        self.width() * self.order
    }

    /// The user's state on the Taylor polynomial of one `lane` of a `mean` for the step size `h`, some time `ahead`.
    #[inline]
    pub fn extrapolate<T: Element>(self, mean: &[T], lane: usize, h: f64, ahead: f64, y: &mut [f64]) {
        let (d, tau) = (self.components, ahead / h);
        for i in 0..d {
            let horner =
                |(value, slope): (f64, f64), k: usize| (value * tau + mean[k * d + i].lane(lane), slope * tau + value);
            let (value, slope) = (0..if ahead == 0.0 { 2 } else { self.blocks }).rev().fold((0.0, 0.0), horner);
            y[i] = value;
            if self.order == 2 {
                y[d + i] = slope / h;
            }
        }
    }

    /// Whether marginals have correlations between components.
    pub fn correlates(self) -> bool {
        self.coupling == Coupling::Dense
    }
}
