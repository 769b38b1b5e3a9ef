//! The arrays that a path keeps for each of its knots.

use alloc::vec::Vec;
use core::ops::Range;

use super::Shape;
use crate::error::Error;
use crate::linalg::{Allowance, Element, Matrix};

/// An array of the same length for each knot.
#[derive(Clone)]
pub struct Table<T> {
    data: Vec<T>,
    /// The length of one part, of which each knot has `parts`.
    len: usize,
    parts: usize,
}

impl<T: Element> Table<T> {
    pub fn new(parts: usize, len: usize) -> Self {
        Self { data: Vec::new(), len, parts }
    }

    pub fn is_empty(&self) -> bool {
        self.data.is_empty()
    }

    /// Makes room for `more` knots.
    #[inline]
    pub fn reserve(
        &mut self,
        allowance: &mut Allowance,
        more: usize,
        growth: impl FnOnce() -> f64,
    ) -> Result<(), Error> {
        allowance.reserve(&mut self.data, more * self.parts * self.len, growth)
    }

    /// Adds zeros up to this many knots, for which there is room.
    #[inline]
    pub fn resize(&mut self, knots: usize) {
        self.data.resize(knots * self.parts * self.len, T::from(0.0));
    }

    #[inline]
    pub fn push(&mut self, knot: &[T]) {
        self.data.extend_from_slice(knot);
    }

    #[inline]
    pub fn get(&self, knot: usize, part: usize) -> &[T] {
        &self.data[(knot * self.parts + part) * self.len..][..self.len]
    }

    #[inline]
    pub fn get_mut(&mut self, knot: usize, part: usize) -> &mut [T] {
        &mut self.data[(knot * self.parts + part) * self.len..][..self.len]
    }

    /// All parts of a knot.
    #[inline]
    pub fn all(&self, knot: usize) -> &[T] {
        &self.data[knot * self.parts * self.len..][..self.parts * self.len]
    }

    /// Drops the last knot but one.
    pub fn remove_previous(&mut self) {
        let len = self.parts * self.len;
        let last = self.data.len() - len;
        self.data.drain(last - len..last);
    }
}

/// One factor's arrays at a knot.
pub struct Stored<S> {
    /// M.
    pub mixing: S,
    /// G: what the link's measurements revealed of the ξ before it.
    pub gain: S,
    /// The shift of each group that the factor serves.
    pub shifts: S,
    /// U, its triangle packed by columns.
    pub factor: S,
}

/// Each knot's factors and links. They share one allocation, which an allocator can grow in place
/// and keep for the next solve; several large ones cost a third of a solve in page faults.
#[derive(Clone)]
pub struct Links<T> {
    pub table: Table<T>,
    /// The lengths of M, G and the shifts.
    lens: [usize; 3],
}

impl<T: Element> Links<T> {
    pub fn new(shape: Shape, gain_columns: usize) -> Self {
        let n = shape.size();
        let lens = [n, gain_columns, shape.groups() / shape.factors()].map(|columns| Matrix::<T>::len(n, columns));
        Self { table: Table::new(shape.factors(), lens.iter().sum::<usize>() + T::padded(n * (n + 1) / 2)), lens }
    }

    #[inline]
    pub fn get(&self, knot: usize, index: usize) -> Stored<&[T]> {
        let (mixing, rest) = self.table.get(knot, index).split_at(self.lens[0]);
        let (gain, rest) = rest.split_at(self.lens[1]);
        let (shifts, factor) = rest.split_at(self.lens[2]);
        Stored { mixing, gain, shifts, factor }
    }

    #[inline]
    pub fn get_mut(&mut self, knot: usize, index: usize) -> Stored<&mut [T]> {
        let (mixing, rest) = self.table.get_mut(knot, index).split_at_mut(self.lens[0]);
        let (gain, rest) = rest.split_at_mut(self.lens[1]);
        let (shifts, factor) = rest.split_at_mut(self.lens[2]);
        Stored { mixing, gain, shifts, factor }
    }
}

impl Shape {
    /// The groups that a factor serves.
    #[inline]
    pub fn groups_of(self, index: usize) -> Range<usize> {
        if self.factors() == 1 { 0..self.groups() } else { index..index + 1 }
    }
}
