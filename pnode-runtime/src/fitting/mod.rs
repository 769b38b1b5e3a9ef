//! The likelihood of data, and its gradient.
//!
//! A solve leaves a Gaussian process with the mean m and the covariance K, so data with the noise R
//! are N(m, K + R) (Tronarp, Bosch and Hennig, "Fenrir"). The process is a Markov chain that runs
//! backward in time, and one Kalman filter along it evaluates that density.

mod chain;
mod data;
mod discrete;
mod evaluation;
mod fit;
mod likelihood;
mod maximise;

/// What the crate exports from here.
pub mod api {
    pub use super::data::Data;
    pub use super::fit::Fit;
    pub use super::likelihood::Likelihood;
}
