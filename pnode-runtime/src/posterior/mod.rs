//! What a Gaussian solver returns: a trajectory and its uncertainty, and the questions that they answer.

#[cfg(feature = "alloc")]
mod belief;
#[cfg(feature = "alloc")]
mod collocated;
mod correlations;
mod display;
#[cfg(feature = "alloc")]
mod filtered;
#[cfg(feature = "alloc")]
mod measures;
mod normal;
#[cfg(feature = "alloc")]
mod occurrence;
#[cfg(feature = "alloc")]
mod record;
#[cfg(feature = "alloc")]
mod solution;

pub use correlations::{Form, Marginal};
pub use display::Estimate;
pub use normal::Normal;
#[cfg(feature = "alloc")]
pub use {
    belief::Belief,
    collocated::Collocated,
    filtered::{Filtered, Replay},
    normal::stds_within,
    occurrence::Occurrence,
    record::Posterior,
    solution::Solution,
};
