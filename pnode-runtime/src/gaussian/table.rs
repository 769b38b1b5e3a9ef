//! The arrays that a path keeps for each of its knots.

use alloc::vec::Vec;
use core::ops::Range;

use super::Shape;
use crate::linalg::{Element, Matrix};

/// An array of the same length for each knot.
#[derive(Clone)]
pub struct Table {
    data: Vec<f64>,
    /// The length of one part, of which each knot has `parts`.
    len: usize,
    parts: usize,
}

impl Table {
    pub fn new(parts: usize, len: usize) -> Self {
        Self { data: Vec::new(), len, parts }
    }

    pub fn is_empty(&self) -> bool {
        self.data.is_empty()
    }

    /// Adds zeros up to this many knots. If that needs more room, it makes enough for the `expected`
    /// number, since moving the knots costs a fifth of a solve.
    pub fn resize(&mut self, knots: usize, expected: impl FnOnce() -> usize) {
        /// The most numbers that are reserved on a guess, where that more than doubles them.
        const GUESS: usize = 1 << 21;
        let len = self.parts * self.len;
        if knots * len > self.data.capacity() {
            let spare = expected().saturating_sub(knots).clamp(self.data.len() / len / 4, knots.max(GUESS / len));
            self.data.reserve_exact((knots + spare) * len - self.data.len());
        }
        self.data.resize(knots * len, 0.0);
    }

    #[inline]
    pub fn get(&self, knot: usize, part: usize) -> &[f64] {
        &self.data[(knot * self.parts + part) * self.len..][..self.len]
    }

    #[inline]
    pub fn get_mut(&mut self, knot: usize, part: usize) -> &mut [f64] {
        &mut self.data[(knot * self.parts + part) * self.len..][..self.len]
    }

    /// All parts of a knot.
    #[inline]
    pub fn all(&self, knot: usize) -> &[f64] {
        &self.data[knot * self.parts * self.len..][..self.parts * self.len]
    }

    #[inline]
    pub fn all_mut(&mut self, knot: usize) -> &mut [f64] {
        &mut self.data[knot * self.parts * self.len..][..self.parts * self.len]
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
pub struct Links {
    pub table: Table,
    /// The lengths of M, G and the shifts.
    lens: [usize; 3],
}

impl Links {
    pub fn new(shape: Shape, gain_columns: usize) -> Self {
        let n = shape.size();
        let lens = [n, gain_columns, shape.groups() / shape.factors()].map(|columns| Matrix::<f64>::len(n, columns));
        Self { table: Table::new(shape.factors(), lens.iter().sum::<usize>() + f64::padded(n * (n + 1) / 2)), lens }
    }

    #[inline]
    pub fn get(&self, knot: usize, index: usize) -> Stored<&[f64]> {
        let (mixing, rest) = self.table.get(knot, index).split_at(self.lens[0]);
        let (gain, rest) = rest.split_at(self.lens[1]);
        let (shifts, factor) = rest.split_at(self.lens[2]);
        Stored { mixing, gain, shifts, factor }
    }

    #[inline]
    pub fn get_mut(&mut self, knot: usize, index: usize) -> Stored<&mut [f64]> {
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
