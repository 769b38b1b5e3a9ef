//! Collocation: the polynomial that solves the equation at seven of Radau's nodes in each step.
//!
//! Its error bars come from a twin, which takes the same steps with eight nodes and carries its own
//! state from the start. The difference between the two is the real, global error.

mod extent;
mod iteration;
mod newton;
#[cfg(feature = "alloc")]
mod pieces;
mod rule;
mod step;
mod stepper;
mod strand;
#[allow(clippy::excessive_precision, reason = "they are printed by a script")]
mod tables;
mod work;

pub use extent::ROUGH;
pub use rule::{inner_nodes, weights};
pub use stepper::Collocator;
pub use strand::Reading;
pub use work::{Equipment, Workshop};
#[cfg(feature = "alloc")]
pub use {
    iteration::LinearStages,
    pieces::Pieces,
    rule::{continue_rises, dot, lack, taylor_of_twin},
    stepper::Rider,
    tables::TWIN,
};
