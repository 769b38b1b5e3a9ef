//! The likelihood of data, its gradient, and the searches over it.
//!
//! A solve leaves a Gaussian process with the mean m and the covariance K, so data with the noise R
//! are N(m, K + R) (Tronarp, Bosch and Hennig, "Fenrir"). A Kalman filter along that process evaluates the density.

mod comparison;
mod data;
mod discrete;
mod fit;
mod likelihood;
mod multistart;
mod noise;
mod profile;
mod progress;
mod quadratic;
mod score;
mod search;
mod study;
pub mod trace;
mod unknowns;

/// What the crate exports from here.
pub mod api {
    pub use super::data::Data;
    pub use super::fit::Fit;
    pub use super::likelihood::Likelihood;
    pub use super::noise::Noise;
    pub use super::profile::Profile;
    pub use super::progress::SearchProgress;
}
