//! A solver's working memory: inline for small models, on the heap for large ones.

#[cfg(feature = "alloc")]
use alloc::{vec, vec::Vec};

use crate::Error;
use crate::gaussian::{Coupling, Shape};
use crate::prior::MAX_ORDER;

/// The most states that a model can have and still need no heap.
pub const SMALL: usize = 8;

/// The numbers that a filter of order `Q` works in, with `PER_ORDER * Q` of them inline.
///
/// Stable Rust has no arithmetic on const parameters, but nested arrays multiply their lengths.
#[repr(C, align(32))]
pub struct Room<const PER_ORDER: usize, const Q: usize> {
    inline: [[f64; PER_ORDER]; Q],
    #[cfg(feature = "alloc")]
    heap: Vec<f64>,
}

/// [`Room`]'s first argument for a model with this many states: enough for any solver at any order.
pub const fn room_per_order(states: usize) -> usize {
    let (mut room, mut q) = (0, 1);
    while states <= SMALL && q <= MAX_ORDER {
        let couplings = [Coupling::Dense, Coupling::Diagonal];
        let mut i = 0;
        while i < couplings.len() {
            let shape = Shape::new(states, 1, q, couplings[i], states * states);
            let needed = shape.memory::<f64>().div_ceil(q);
            room = if needed > room { needed } else { room };
            i += 1;
        }
        q += 1;
    }
    room
}

/// A block of working memory.
pub trait Memory: Sized {
    /// No numbers in use, and those inline zero.
    const EMPTY: Self;

    /// Makes room for `len` numbers, all zero.
    fn reserve(&mut self, len: usize) -> Result<(), Error>;

    /// The numbers, aligned for SIMD.
    fn numbers(&mut self) -> &mut [f64];
}

impl<const PER_ORDER: usize, const Q: usize> Memory for Room<PER_ORDER, Q> {
    const EMPTY: Self = Self {
        inline: [[0.0; PER_ORDER]; Q],
        #[cfg(feature = "alloc")]
        heap: Vec::new(),
    };

    fn reserve(&mut self, len: usize) -> Result<(), Error> {
        #[cfg(feature = "alloc")]
        if len > PER_ORDER * Q {
            self.heap = vec![0.0; len + 3];
        }
        crate::error::require!(
            self.numbers().len() >= len,
            Unsupported,
            "a model of more than {SMALL} states needs the heap: turn on pnode's feature `alloc`"
        );
        Ok(())
    }

    fn numbers(&mut self) -> &mut [f64] {
        #[cfg(feature = "alloc")]
        if !self.heap.is_empty() {
            let skip = self.heap.as_ptr().align_offset(32).min(3);
            return &mut self.heap[skip..];
        }
        self.inline.as_flattened_mut()
    }
}

/// Calls `body` with `len` zeros: on the stack up to 1,024, so that a step allocates nothing.
pub fn with_scratch<R>(len: usize, body: impl FnOnce(&mut [f64]) -> R) -> R {
    #[cfg(feature = "alloc")]
    if len > 1024 {
        return body(&mut vec![0.0; len]);
    } else if len > SMALL {
        return body(&mut [0.0; 1024][..len]);
    }
    body(&mut [0.0; SMALL][..len])
}
