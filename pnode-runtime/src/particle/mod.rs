//! The sampling solvers.

mod density;
mod particles;
mod record;
mod solution;

pub use record::Record;

/// What the crate exports from here.
pub mod api {
    pub use super::{density::Density, particles::Particles, solution::ParticleSolution};
}

/// What the prelude holds from here.
pub mod prelude {}
