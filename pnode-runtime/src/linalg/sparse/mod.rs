//! LU factors of four complex matrices sₖ·M − J at once. They share their sparsity, so each SIMD
//! operation serves all four.
//!
//! The [`Pattern`] is found once. The numbers come later, and often.

mod lu;
mod pattern;

pub use lu::{Pencil, Pivots, factorise, solve};
pub use pattern::{Pattern, analyse};

/// A matrix as the columns and values of each row's nonzeros. Without a heap there is none.
#[derive(Clone, Debug)]
pub struct SparseRows {
    #[cfg(feature = "alloc")]
    rows: alloc::vec::Vec<alloc::vec::Vec<(usize, f64)>>,
    #[cfg(not(feature = "alloc"))]
    rows: [[(usize, f64); 0]; 0],
}

impl SparseRows {
    /// The nonzeros among the `entries` of a square matrix, given by rows.
    #[cfg(feature = "alloc")]
    pub fn new(entries: &[f64], size: usize) -> Self {
        let nonzeros = |row: &[f64]| row.iter().copied().enumerate().filter(|&(_, x)| x != 0.0).collect();
        Self { rows: entries.chunks_exact(size).map(nonzeros).collect() }
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> &[(usize, f64)] {
        &self.rows[i]
    }
}
