//! A solver's working memory: inline for small models, on the heap for large ones.

/// The numbers that a filter of order `Q` works in: `PER_ORDER * Q` of them inline.
pub struct Room<const PER_ORDER: usize, const Q: usize>;

/// `Room`'s first argument for a model with this many states.
pub const fn room_per_order(states: usize) -> usize {
    states
}

/// A block of working memory.
pub trait Memory {}

impl<const PER_ORDER: usize, const Q: usize> Memory for Room<PER_ORDER, Q> {}
