//! The sampling solvers.
//!
//! A [`plan`] fixes each step and the size of its noise. A [`run`] then moves a [`swarm`] along it,
//! with one of three [`sampler`]s, and keeps a [`record`].

mod checks;
mod chkrebtii;
mod conrad;
mod covariance;
mod density;
mod filter;
mod job;
mod likelihood;
mod particles;
mod pilot;
mod plan;
mod record;
mod recorder;
mod run;
mod sampler;
mod settings;
mod solution;
mod solvers;
mod swarm;

pub use solvers::one_at_a_time;

/// What the crate exports from here.
pub mod api {
    pub use super::prelude::*;
    pub use super::{density::Density, particles::Particles, solution::ParticleSolution};
}

/// What the prelude holds from here.
pub mod prelude {
    pub use super::settings::Proposal;
    pub use super::solvers::{Chkrebtii, Conrad, ParticleFilter};
}
