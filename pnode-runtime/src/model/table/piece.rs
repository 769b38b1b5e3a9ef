//! The polynomial that a table follows between two rows.
//!
//! Piece i starts at row i − 1. The first and the last lie beyond the rows. Each one is monotone.

use super::{Curve, Table};

/// A cubic whose slope at each end is at most this many times its chord's is monotone (Fritsch and Carlson, 1980).
const STEEPEST: f64 = 3.0;

/// A cubic in the share (x − start)/width.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub start: f64,
    /// Infinite if the piece is flat.
    pub width: f64,
    /// Of the powers 0 to 3.
    pub coefficients: [f64; 4],
}

impl Piece {
    pub(super) fn value(&self, share: f64) -> f64 {
        let [a, b, c, d] = self.coefficients;
        a + share * (b + share * (c + share * d))
    }

    pub(super) fn slope(&self, share: f64) -> f64 {
        let [_, b, c, d] = self.coefficients;
        (b + share * (2.0 * c + share * 3.0 * d)) / self.width
    }

    pub(super) fn curvature(&self, share: f64) -> f64 {
        let [.., c, d] = self.coefficients;
        (2.0 * c + share * 6.0 * d) / self.width / self.width
    }
}

impl Table {
    /// The number of the piece that holds `x`. A row belongs to the piece after it.
    pub(crate) fn piece_at(&self, x: f64) -> usize {
        let (xs, last) = (self.xs, self.xs.len() - 1);
        // Evenly spaced rows need no search.
        let guess = ((x - xs[0]) / (xs[last] - xs[0]) * last as f64) as usize;
        if guess < last && xs[guess] <= x && x < xs[guess + 1] {
            return guess + 1;
        }
        xs.partition_point(|&knot| knot <= x)
    }

    pub(crate) fn piece(&self, number: usize) -> Piece {
        let row = number.saturating_sub(1);
        let (start, y) = (self.xs[row], self.ys[row]);
        if number == 0 || number == self.xs.len() || self.curve == Curve::Steps {
            return Piece { start, width: f64::INFINITY, coefficients: [y, 0.0, 0.0, 0.0] };
        }
        let (width, rise) = (self.xs[number] - start, self.ys[number] - y);
        if self.curve == Curve::Linear || self.xs.len() == 2 {
            return Piece { start, width, coefficients: [y, rise, 0.0, 0.0] };
        }
        let (left, right) = (width * self.smooth_slope(row), width * self.smooth_slope(number));
        Piece { start, width, coefficients: [y, left, 3.0 * rise - 2.0 * left - right, left + right - 2.0 * rise] }
    }

    /// The piece that holds `x`, and how far along it that is.
    pub(super) fn locate(&self, x: f64) -> (Piece, f64) {
        let piece = self.piece(self.piece_at(x));
        // An infinite x would have no share of an infinite width.
        let within = x.clamp(self.xs[0], self.xs[self.xs.len() - 1]);
        (piece, (within - piece.start) / piece.width)
    }

    /// PCHIP's slope at one of at least three rows.
    fn smooth_slope(&self, row: usize) -> f64 {
        let last = self.xs.len() - 1;
        match row {
            0 => slope_at_end(self.chord(0), self.chord(1)),
            _ if row == last => slope_at_end(self.chord(last - 1), self.chord(last - 2)),
            _ => slope_between(self.chord(row - 1), self.chord(row)),
        }
    }

    fn chord(&self, row: usize) -> Chord {
        let width = self.xs[row + 1] - self.xs[row];
        Chord { width, slope: (self.ys[row + 1] - self.ys[row]) / width }
    }
}

/// The line from one row to the next.
#[derive(Clone, Copy)]
struct Chord {
    width: f64,
    slope: f64,
}

/// A harmonic mean that favours the shorter chord, or zero at a peak or a plateau (Fritsch and Butland, 1984).
fn slope_between(before: Chord, after: Chord) -> f64 {
    if before.slope.min(after.slope) <= 0.0 && before.slope.max(after.slope) >= 0.0 {
        return 0.0;
    }
    let weight = (1.0 + after.width / (before.width + after.width)) / 3.0;
    1.0 / (weight / before.slope + (1.0 - weight) / after.slope)
}

/// That of the parabola through the three rows at an end, as far as the piece stays monotone.
fn slope_at_end(outer: Chord, inner: Chord) -> f64 {
    let parabola = outer.slope + (outer.slope - inner.slope) * (outer.width / (outer.width + inner.width));
    let steepest = STEEPEST * outer.slope;
    parabola.clamp(steepest.min(0.0), steepest.max(0.0))
}
