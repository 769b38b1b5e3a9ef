//! What users call: a model's [`Ivp`], the Gaussian solvers, and the ways to solve.

mod collocation;
mod engine;
#[cfg(feature = "alloc")]
mod ensemble;
mod filtering;
mod filters;
mod forward;
mod ivp;
mod ode;
#[cfg(feature = "alloc")]
mod parallel;
mod simulation;
mod solver;
#[cfg(feature = "alloc")]
mod start;
#[cfg(feature = "alloc")]
mod stored;
mod tighten;
#[cfg(feature = "alloc")]
mod with_prior;

pub use collocation::Collocation;
pub use filters::{DiagonalEkf, Ek0, Ekf, Kersting, Ukf};
pub use ivp::{Ivp, PerComponent};
pub use ode::Ode;
pub use simulation::Simulation;
pub use solver::{GaussianSolver, Kind, Sealed, Setup, check_order};
#[cfg(feature = "alloc")]
pub use {
    ensemble::{Ensemble, EnsembleProgress},
    parallel::{Reporter, in_parallel},
    solver::{Differentiable, Solver},
    start::Start,
    with_prior::WithPrior,
};
