//! A solver's memory: inline for small models, on the heap for large ones, and never an abort.

#[cfg(feature = "alloc")]
use alloc::{vec, vec::Vec};

use crate::error::{Error, error};

/// The most states that a model can have and still need no heap.
pub const SMALL: usize = 8;

/// The bytes to which a block is aligned, so that no SIMD load straddles two cache lines.
const CACHE_LINE: usize = 64;

/// Plain data, whose default is its zero.
pub trait Plain: Copy + Default + Send + Sync + 'static {}

impl<T: Copy + Default + Send + Sync + 'static> Plain for T {}

/// A block of working memory.
pub trait Memory<T>: Send + Sync {
    /// Makes room for `len` items. Those of a new block are zero.
    fn reserve(&mut self, len: usize) -> Result<(), Error>;

    /// At least as many items as were reserved.
    fn items(&mut self) -> &mut [T];
}

/// A block that holds `N * TIMES` items inline, and takes to the heap for more.
///
/// Stable Rust has no arithmetic on const parameters, but nested arrays multiply their lengths.
#[repr(C, align(64))]
pub struct Room<T, const N: usize, const TIMES: usize> {
    inline: [[T; N]; TIMES],
    #[cfg(feature = "alloc")]
    heap: Vec<T>,
}

impl<T: Plain, const N: usize, const TIMES: usize> Default for Room<T, N, TIMES> {
    #[inline]
    fn default() -> Self {
        Self {
            inline: [[T::default(); N]; TIMES],
            #[cfg(feature = "alloc")]
            heap: Vec::new(),
        }
    }
}

impl<T: Plain, const N: usize, const TIMES: usize> Memory<T> for Room<T, N, TIMES> {
    #[inline]
    fn reserve(&mut self, len: usize) -> Result<(), Error> {
        if len <= self.items().len() {
            return Ok(());
        }
        #[cfg(not(feature = "alloc"))]
        return Err(error!(
            Unsupported,
            "a model of more than {SMALL} states needs the heap: turn on pnode's feature `alloc`"
        ));
        #[cfg(feature = "alloc")]
        {
            self.heap = zeros(len + CACHE_LINE / size_of::<T>())?;
            Ok(())
        }
    }

    #[inline]
    fn items(&mut self) -> &mut [T] {
        #[cfg(feature = "alloc")]
        if !self.heap.is_empty() {
            let skip = self.heap.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE / size_of::<T>());
            return &mut self.heap[skip..];
        }
        self.inline.as_flattened_mut()
    }
}

/// The inline size of a [`Room`] with an item for each of a model's states.
pub const fn inline_states(states: usize) -> usize {
    if states <= SMALL { states } else { 0 }
}

/// Calls `body` with `len` zeros. Room for the largest state is on the stack, so a step allocates nothing.
#[inline]
pub fn with_scratch<T: Plain, R>(len: usize, body: impl FnOnce(&mut [T]) -> R) -> R {
    const MODEST: usize = SMALL * SMALL;
    #[cfg(feature = "alloc")]
    if len > MODEST {
        return with_large_scratch(len, body);
    }
    let (mut small, mut modest);
    let room: &mut [T] = if len <= SMALL {
        small = [T::default(); SMALL];
        &mut small
    } else {
        modest = [T::default(); MODEST];
        &mut modest
    };
    body(&mut room[..len])
}

#[cfg(feature = "alloc")]
#[inline(never)]
fn with_large_scratch<T: Plain, R>(len: usize, body: impl FnOnce(&mut [T]) -> R) -> R {
    const MOST_STATES: usize = 1024;
    let (mut stack, mut heap);
    let room: &mut [T] = if len <= MOST_STATES {
        stack = [T::default(); MOST_STATES];
        &mut stack
    } else {
        heap = vec![T::default(); len];
        &mut heap
    };
    body(&mut room[..len])
}

/// `len` zeros on the heap, unless the allocator refuses.
#[cfg(feature = "alloc")]
pub fn zeros<T: Plain>(len: usize) -> Result<Vec<T>, Error> {
    let mut items = Vec::new();
    items.try_reserve_exact(len).map_err(|_| refused(len.saturating_mul(size_of::<T>())))?;
    items.resize(len, T::default());
    Ok(items)
}

#[cfg(feature = "alloc")]
fn refused(bytes: usize) -> Error {
    error!(
        MemoryLimit,
        "the system refused {bytes} bytes of memory; store less with save_at or solve_final, or loosen the tolerances"
    )
}

/// The bytes that a solve may store.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    limit: usize,
    used: usize,
}

#[cfg(feature = "alloc")]
impl Allowance {
    /// The most bytes that are reserved on a guess, where that more than doubles a vector.
    const GUESS: usize = 1 << 24;

    pub fn new(limit: usize) -> Self {
        Self { limit, used: 0 }
    }

    /// Counts `bytes` as stored.
    pub fn spend(&mut self, bytes: usize) -> Result<(), Error> {
        crate::error::require!(
            bytes <= self.limit - self.used,
            MemoryLimit,
            "the solve needs more than the {} bytes of max_memory; raise that, or store less with save_at or solve_final",
            self.limit
        );
        self.used += bytes;
        Ok(())
    }

    /// Makes room for `more` items. Moving a vector is costly, so it grows by the `expected` factor.
    #[inline]
    pub fn reserve<T>(&mut self, items: &mut Vec<T>, more: usize, expected: impl FnOnce() -> f64) -> Result<(), Error> {
        if items.len() + more <= items.capacity() { Ok(()) } else { self.grow(items, more, expected()) }
    }

    #[cold]
    fn grow<T>(&mut self, items: &mut Vec<T>, more: usize, expected: f64) -> Result<(), Error> {
        /// The entries that even the shortest solve is likely to fill.
        const FIRST: usize = 16;
        /// Less growth than this would move the items too often.
        const LEAST_GROWTH: f64 = 0.25;
        let (size, needed) = (size_of::<T>(), items.len() + more);
        let guess = ((expected - 1.0).max(LEAST_GROWTH) * items.len() as f64) as usize
            + if items.is_empty() && expected > 1.0 { FIRST * more } else { 0 };
        // Other vectors share the allowance, so none takes more than a part of what is left.
        let spare = guess.min(needed.max(Self::GUESS / size)).min((self.limit - self.used) / size / 4);
        let bytes = (needed + spare - items.capacity()) * size;
        self.spend(bytes)?;
        // What was stored must still be finished after a refusal, which takes some memory too.
        let mut headroom = Vec::<u8>::new();
        let reserved = headroom.try_reserve_exact(if needed * size > Self::GUESS { needed * size } else { 0 });
        reserved.and_then(|()| items.try_reserve_exact(more + spare)).map_err(|_| refused(bytes))
    }
}
