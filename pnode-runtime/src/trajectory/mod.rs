//! Curves in time: a whole solution's mean, and the search within one step. Knows no solver.

#[cfg(feature = "alloc")]
mod pieces;
mod search;

#[cfg(feature = "alloc")]
pub use pieces::{Knot, Knots, Observed, Place, Trajectory};
pub use search::{Curve, Probe, Survey, enclose, first_hit};

/// The times at these shares of a step, and then its end. A step too short to tell them apart has only its end.
pub fn times_within(from: f64, to: f64, shares: &[f64]) -> impl Iterator<Item = f64> {
    let has_room = shares.first().is_some_and(|share| share * (to - from).abs() > crate::problem::round_off(to));
    let inner = shares.iter().filter(move |_| has_room).map(move |share| from + share * (to - from));
    inner.chain((to != from).then_some(to))
}
