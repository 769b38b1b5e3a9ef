//! What a solver hands to the filter: its sizes, its kernels and the model's code.

use super::filter::{Equations, Kernels, LinkKernel, PlainKernels};
use super::layout::{AnySize, DenseSize, SeparateSize, Sizes};
use super::{Coupling, Settings, Shape, observe, plain, update};
use crate::linalg::{Element, Level, Memory, SMALL};
use crate::model::{Model, code};
use crate::problem::Problem;

/// A Gaussian solver, put together for one model and one kind of number.
#[derive(Clone, Copy)]
pub struct Method<T> {
    pub shape: Shape,
    pub settings: Settings,
    pub equations: Equations<T>,
    pub kernels: Kernels<T>,
    pub level: Level,
    /// Whether the update feels the field's slope, and so is stable on stiff problems.
    pub implicit: bool,
    /// Whether Γ holds each component's tolerance, rather than one scale for all.
    pub scales_by_tolerance: bool,
    /// Whether it keeps P itself: see [`plain`](super::plain).
    pub is_plain: bool,
}

/// A solver's order, and how much of the Jacobian it keeps, which decides how it stores covariances.
pub trait Family: Sized + 'static {
    const Q: usize;
    const COUPLING: Coupling;
    /// Its sizes as constants, for a model with `D` states and derivatives up to `ORDER`.
    type Sizes<const D: usize, const ORDER: usize>: Sizes;
    /// The numbers that it works in.
    type Room<M: Model>: Memory<f64> + Default;

    /// Its filter for a model.
    fn method<M: Model, const D: usize>(settings: Settings) -> Method<f64> {
        let mut method = Method::new::<Self, M, D>(settings);
        if settings.update_iterations > 0 {
            method.kernels.observe = super::iterated::observe_iterated;
        }
        method
    }
}

/// Keeps all of the Jacobian.
pub struct Full<const Q: usize>;

impl<const Q: usize> Family for Full<Q> {
    const Q: usize = Q;
    const COUPLING: Coupling = Coupling::Dense;
    type Sizes<const D: usize, const ORDER: usize> = DenseSize<D, ORDER, Q>;
    type Room<M: Model> = M::FilterRoom<Q>;
}

/// Keeps its diagonal, or none of it if the factor is `SHARED`.
pub struct Separate<const Q: usize, const SHARED: bool>;

impl<const Q: usize, const SHARED: bool> Family for Separate<Q, SHARED> {
    const Q: usize = Q;
    const COUPLING: Coupling = if SHARED { Coupling::Kronecker } else { Coupling::Diagonal };
    type Sizes<const D: usize, const ORDER: usize> = SeparateSize<Q, SHARED>;
    type Room<M: Model> = M::FilterRoom<Q>;
}

/// Code that can be compiled for known sizes.
pub trait Specialised: Sized {
    /// The most states of a dense filter for which constant sizes pay.
    const MOST_STATES: usize = SMALL;

    fn sized<S: Sizes>() -> Self;

    /// The version for any size. Where it is not generic, it is compiled once, with this crate.
    fn any_size() -> Self;

    /// The best version for a solver and a model. Large filters gain little from constant sizes
    /// and unoptimised builds nothing, so both spare the compile time.
    fn best<F: Family, M: Model, const D: usize>() -> Self {
        if const { !M::OPTIMISED || matches!(F::COUPLING, Coupling::Dense) && D > Self::MOST_STATES } {
            Self::any_size()
        } else if const { M::STRUCTURE.order == 2 } {
            Self::sized::<F::Sizes<D, 2>>()
        } else {
            Self::sized::<F::Sizes<D, 1>>()
        }
    }
}

impl Specialised for Kernels<f64> {
    fn sized<S: Sizes>() -> Self {
        Self::new::<S>()
    }

    #[inline(never)]
    fn any_size() -> Self {
        Self::new::<AnySize>()
    }
}

impl Specialised for PlainKernels<f64> {
    /// A constant order keeps a tile's columns in registers, at any size.
    const MOST_STATES: usize = usize::MAX;

    fn sized<S: Sizes>() -> Self {
        Self::new::<S>()
    }

    #[inline(never)]
    fn any_size() -> Self {
        Self::new::<AnySize>()
    }
}

impl Specialised for LinkKernel<f64> {
    fn sized<S: Sizes>() -> Self {
        Self(update::link::<f64, S>)
    }

    #[inline(never)]
    fn any_size() -> Self {
        Self::general()
    }
}

/// Gradients are rare beside solves, so one copy of the kernels serves every size.
#[cfg(feature = "alloc")]
impl Specialised for Kernels<crate::linalg::dual::Dual> {
    fn sized<S: Sizes>() -> Self {
        Self::any_size()
    }

    #[inline(never)]
    fn any_size() -> Self {
        Self::new::<AnySize>()
    }
}

impl<T: Element> LinkKernel<T> {
    /// The kernel for any size and any kind of number.
    pub fn general() -> Self {
        Self(update::link::<T, AnySize>)
    }
}

impl<T: Element> Method<T> {
    /// The filter that linearises the model at the predicted mean.
    pub fn new<F: Family, M: Model, const D: usize>(settings: Settings) -> Self
    where
        Kernels<T>: Specialised,
    {
        let structure = M::STRUCTURE;
        let mut equations = Equations {
            structure,
            linearise: |_, _, _, _, _| {},
            project: None,
            moments: None,
            taylor: code::taylor_along::<M, T>,
        };
        // A branch that a constant rules out is never compiled.
        let (order, nonzeros) = if const { matches!(F::COUPLING, Coupling::Dense) } {
            equations.linearise = code::linearise::<M, T>;
            equations.project = Some(observe::project::<M, T>);
            (structure.order, structure.nonzeros.len())
        } else if const { matches!(F::COUPLING, Coupling::Diagonal) } {
            equations.linearise = code::diagonal::<M, T>;
            (1, D)
        } else {
            equations.linearise = |p, t, y, f, _| code::evaluate::<M, T>(p, t, y, f);
            (1, 0)
        };
        Self {
            shape: Shape::new(D, order, F::Q, F::COUPLING, nonzeros),
            settings,
            equations,
            kernels: Kernels::best::<F, M, D>(),
            level: Level::Portable,
            implicit: F::COUPLING != Coupling::Kronecker,
            scales_by_tolerance: settings.calibration.is_local(),
            is_plain: false,
        }
    }

    /// The same filter for a run that leaves no links: a plain one, where that is as good.
    pub fn unlinked<F: Family, M: Model, const D: usize>(mut self, problem: &Problem, has_prior: bool) -> Self
    where
        PlainKernels<T>: Specialised,
    {
        // A branch that a constant rules out is never compiled.
        if const { plain::suits::<T>(F::COUPLING, D / M::STRUCTURE.order, F::Q) }
            && self.is_ordinary(problem)
            && !has_prior
        {
            PlainKernels(self.kernels.predict, self.kernels.update) = PlainKernels::best::<F, M, D>();
            self.is_plain = true;
        }
        self
    }

    /// Whether σ keeps up with the variance, and nothing else spreads the covariance over many digits.
    fn is_ordinary(&self, problem: &Problem) -> bool {
        let is_adaptive = problem.grid.fixed_step.is_none() && self.scales_by_tolerance;
        is_adaptive
            && self.implicit
            && self.settings.exact_derivatives >= self.shape.blocks - 1
            && problem.constraints.is_empty()
    }

    /// Whether a step linearises the field at the predicted mean, and nowhere else.
    pub fn linearises_once(&self) -> bool {
        self.equations.moments.is_none()
            && self.settings.update_iterations == 0
            && self.settings.smoother_iterations == 0
    }

    /// Whether the update feels all of the Jacobian, and so suits any stiffness.
    #[inline(always)]
    pub fn is_fully_implicit(&self) -> bool {
        self.implicit && self.shape.correlates()
    }

    /// Whether the factor keeps no units, and takes each component's current scale when it is read.
    /// One factor cannot follow scales that change differently for each component.
    #[inline(always)]
    pub fn floats(&self) -> bool {
        self.shape.coupling == Coupling::Kronecker && self.scales_by_tolerance
    }

    /// The factor on a component's rows when its scale changes `from` one value `to` another.
    #[inline(always)]
    pub fn carry(&self, from: T, to: T) -> T {
        if self.floats() { T::from(1.0) } else { from / to }
    }
}
