//! The order of the pivots, and where the factors have nonzeros.

use super::Pencil;
use crate::error::Error;
use crate::linalg::{Memory, with_scratch};

/// A row keeps its pivot while that is at least this share of the best in its column.
const PIVOT_THRESHOLD: f64 = 0.1;

/// The factors' structure, by rows in the order of elimination. Columns keep their own numbers.
#[derive(Clone, Copy)]
pub struct Pattern<'a> {
    /// For each pivot: its row, its slot, and where its row's slots end. Those of L come before it,
    /// in the order of elimination, and those of U after.
    pub pivots: &'a [[u32; 3]],
    /// Each column's place among the pivots.
    pub places: &'a [u32],
    /// Each slot's column.
    pub columns: &'a [u32],
}

impl<'a> Pattern<'a> {
    /// The pattern that [`analyse`] has left in `memory`, for a matrix with this many rows.
    #[inline(always)]
    pub fn new(size: usize, memory: &'a [u32]) -> Self {
        let (pivots, rest) = memory.split_at(3 * size);
        let (pivots, (places, columns)) = (pivots.as_chunks().0, rest.split_at(size));
        Self { pivots, places, columns: &columns[..pivots[size - 1][2] as usize] }
    }
}

/// A square matrix of bits, by rows.
struct Bits<'a> {
    words: usize,
    rows: &'a mut [u64],
}

impl Bits<'_> {
    fn set(&mut self, i: usize, j: usize, bit: bool) {
        let word = &mut self.rows[i * self.words + j / 64];
        *word = *word & !(1 << (j % 64)) | u64::from(bit) << (j % 64);
    }

    fn count(&self, i: usize) -> u32 {
        self.rows[i * self.words..][..self.words].iter().map(|word| word.count_ones()).sum()
    }

    /// The first column from `from` on in which row `i` has a bit.
    fn next(&self, i: usize, from: usize) -> Option<usize> {
        (from / 64..self.words).find_map(|w| {
            let word = self.rows[i * self.words + w] & if w == from / 64 { u64::MAX << (from % 64) } else { u64::MAX };
            (word != 0).then(|| 64 * w + word.trailing_zeros() as usize)
        })
    }

    /// Adds row `from` to row `to`, in the columns from `first` on.
    fn merge(&mut self, to: usize, from: usize, first: usize) {
        for w in first / 64..self.words {
            let mask = if w == first / 64 { u64::MAX << (first % 64) } else { u64::MAX };
            self.rows[to * self.words + w] |= self.rows[from * self.words + w] & mask;
        }
    }
}

fn with_bits<R>(size: usize, body: impl FnOnce(Bits) -> R) -> R {
    let words = size.div_ceil(64);
    with_scratch(size * words, |rows| body(Bits { words, rows }))
}

/// Writes a [`Pattern`] into `memory`, and returns its number of slots. The pivots are on the
/// diagonal, unless rows are to be exchanged by the values of `pivot_at`·M − J.
pub fn analyse(pencil: &Pencil, pivot_at: Option<f64>, memory: &mut dyn Memory<u32>) -> Result<usize, Error> {
    let size = pencil.size;
    with_scratch(size, |columns: &mut [usize]| {
        order_by_degree(pencil, columns);
        with_scratch(size, |rows: &mut [usize]| {
            rows.copy_from_slice(columns);
            if let Some(shift) = pivot_at {
                exchange_rows(pencil, shift, columns, rows);
            }
            with_bits(size, |mut filled| {
                fill(pencil, rows, columns, &mut filled);
                let slots = (0..size).map(|p| filled.count(p) as usize).sum::<usize>();
                memory.reserve(4 * size + slots)?;
                let (pivots, rest) = memory.items().split_at_mut(3 * size);
                let (places, slot_columns) = rest.split_at_mut(size);
                let mut slot = 0;
                for (p, [row, pivot, end]) in pivots.as_chunks_mut().0.iter_mut().enumerate() {
                    for q in core::iter::successors(filled.next(p, 0), |&q| filled.next(p, q + 1)) {
                        *pivot = if q == p { slot } else { *pivot };
                        slot_columns[slot as usize] = columns[q] as u32;
                        slot += 1;
                    }
                    (*row, *end, places[columns[p]]) = (rows[p] as u32, slot, p as u32);
                }
                Ok(slots)
            })
        })
    })
}

/// Always takes the unknown with the fewest neighbours next, which keeps the fill small.
fn order_by_degree(pencil: &Pencil, order: &mut [usize]) {
    with_bits(pencil.size, |mut graph| {
        for (i, j) in pencil.places() {
            graph.set(i, j, i != j);
            graph.set(j, i, i != j);
        }
        with_scratch(pencil.size, |degrees: &mut [u32]| {
            degrees.iter_mut().enumerate().for_each(|(i, degree)| *degree = graph.count(i));
            for next in order {
                let least = degrees.iter().copied().fold(u32::MAX, u32::min);
                *next = degrees.iter().position(|&degree| degree == least).unwrap_or_default();
                degrees[*next] = u32::MAX;
                let mut from = 0;
                while let Some(i) = graph.next(*next, from) {
                    graph.merge(i, *next, 0);
                    graph.set(i, i, false);
                    graph.set(i, *next, false);
                    (degrees[i], from) = (graph.count(i), i + 1);
                }
            }
        });
    });
}

/// Finds each pivot's row by Gauss's elimination with partial pivoting, on a dense copy.
#[cold]
fn exchange_rows(pencil: &Pencil, shift: f64, columns: &[usize], rows: &mut [usize]) {
    let size = pencil.size;
    with_scratch(size * size, |matrix: &mut [f64]| {
        for (i, row) in matrix.chunks_exact_mut(size).enumerate() {
            pencil.for_each_in_row(i, |j, mass, slope| row[j] += shift * mass - slope);
            // Rows come in the units of their equations, which must not decide the pivot.
            let largest = row.iter().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
            row.iter_mut().for_each(|x| *x /= largest);
        }
        for (p, &j) in columns.iter().enumerate() {
            let entry = |q: usize| matrix[rows[q] * size + j].abs();
            let best = (p..size).fold(p, |best, q| if entry(q) > entry(best) { q } else { best });
            if entry(p) < PIVOT_THRESHOLD * entry(best) {
                rows.swap(p, best);
            }
            for &i in &rows[p + 1..] {
                let multiplier = matrix[i * size + j] / matrix[rows[p] * size + j];
                if multiplier.is_normal() {
                    (0..size).for_each(|k| matrix[i * size + k] -= multiplier * matrix[rows[p] * size + k]);
                }
            }
        }
    });
}

/// Marks the nonzeros of L and U, with rows and columns counted in the order of elimination.
fn fill(pencil: &Pencil, rows: &[usize], columns: &[usize], filled: &mut Bits) {
    with_scratch(pencil.size, |place: &mut [usize]| {
        columns.iter().enumerate().for_each(|(p, &j)| place[j] = p);
        for (p, &i) in rows.iter().enumerate() {
            filled.set(p, p, true);
            pencil.for_each_in_row(i, |j, _, _| filled.set(p, place[j], true));
            let mut from = 0;
            while let Some(earlier) = filled.next(p, from).filter(|&earlier| earlier < p) {
                filled.merge(p, earlier, earlier + 1);
                from = earlier + 1;
            }
        }
    });
}
