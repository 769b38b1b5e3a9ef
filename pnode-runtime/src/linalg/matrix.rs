//! A borrowed matrix of padded columns, and its product with a vector.

use core::ops::{Index, IndexMut, Range};
use core::slice::{ChunksExact, ChunksExactMut};

use super::{Element, Vectors, tiles};

/// Which entries of a matrix may differ from zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fill {
    /// Those on and above the diagonal.
    Upper,
    /// All of them.
    Dense,
}

impl Fill {
    /// The first column in which this row may differ from zero.
    #[inline(always)]
    pub fn first_column(self, row: usize) -> usize {
        if self == Self::Upper { row } else { 0 }
    }
}

/// Columns one after another, each padded to whole vectors.
pub struct Matrix<'a, T> {
    /// The entries.
    pub data: &'a mut [T],
    /// The rows, without padding.
    pub rows: usize,
    /// The columns.
    pub columns: usize,
}

impl<'a, T: Element> Matrix<'a, T> {
    /// How many numbers a matrix of this size takes.
    #[inline(always)]
    pub const fn len(rows: usize, columns: usize) -> usize {
        rows.next_multiple_of(T::PAD) * columns
    }

    /// Takes a matrix off the front of `memory`.
    #[inline(always)]
    pub fn take(memory: &mut &'a mut [T], rows: usize, columns: usize) -> Self {
        let (data, rest) = core::mem::take(memory).split_at_mut(Self::len(rows, columns));
        *memory = rest;
        Self { data, rows, columns }
    }

    /// Takes a vector, and its padding, off the front of `memory`.
    #[inline(always)]
    pub fn take_vector(memory: &mut &'a mut [T], rows: usize) -> &'a mut [T] {
        &mut Self::take(memory, rows, 1).data[..rows]
    }

    /// The distance from one column to the next.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        T::padded(self.rows)
    }

    /// A column with its padding.
    #[inline(always)]
    pub fn column(&self, column: usize) -> &[T] {
        &self.data[column * self.stride()..][..self.stride()]
    }

    /// A column with its padding.
    #[inline(always)]
    pub fn column_mut(&mut self, column: usize) -> &mut [T] {
        let stride = self.stride();
        &mut self.data[column * stride..][..stride]
    }

    /// The columns from `first` on.
    #[inline(always)]
    pub fn columns_from(&self, first: usize) -> ChunksExact<'_, T> {
        self.data[first * self.stride()..].chunks_exact(self.stride())
    }

    /// The columns from `first` on.
    #[inline(always)]
    pub fn columns_from_mut(&mut self, first: usize) -> ChunksExactMut<'_, T> {
        let stride = self.stride();
        self.data[first * stride..].chunks_exact_mut(stride)
    }

    /// The matrix of its first so many `columns`.
    #[inline(always)]
    pub fn first_columns(&mut self, columns: usize) -> Matrix<'_, T> {
        Matrix { data: &mut self.data[..Self::len(self.rows, columns)], rows: self.rows, columns }
    }

    /// Overwrites the matrix with `diagonal`·I.
    #[inline(always)]
    pub fn set_diagonal(&mut self, diagonal: T) {
        self.data.fill(T::from(0.0));
        for i in 0..self.rows.min(self.columns) {
            self[(i, i)] = diagonal;
        }
    }
}

impl<T: Element> Index<(usize, usize)> for Matrix<'_, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &T {
        &self.data[column * self.stride() + row]
    }
}

impl<T: Element> IndexMut<(usize, usize)> for Matrix<'_, T> {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        &mut self.data[column * self.stride() + row]
    }
}

/// Adds Σ weight·column to `sum`, in the whole vectors that cover `rows`.
#[inline(always)]
pub fn combine<'a, V: Vectors>(
    v: V,
    terms: impl Iterator<Item = (V::T, &'a [V::T])> + Clone,
    rows: Range<usize>,
    sum: &mut [V::T],
) {
    tiles!(V, rows, |row, N| {
        let mut tile = v.load_tile::<N>(&sum[row..]);
        for (weight, column) in terms.clone() {
            tile = v.axpy(weight, v.load_tile(&column[row..]), tile);
        }
        v.store_tile(tile, &mut sum[row..]);
    });
}
