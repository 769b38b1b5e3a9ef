//! How generated code looks up a table, with any kind of number.

use super::Table;
use crate::linalg::{Interval, Scalar, Texture};

/// A function's tables. Generated code names one by its position, which it holds as a number so
/// that it can pass it to a marked function.
#[derive(Clone, Copy, Debug)]
pub struct Tables<'a>(pub(crate) &'a [Table]);

impl<'a> Tables<'a> {
    #[inline(always)]
    pub(crate) fn get<T: Scalar>(self, position: T) -> &'a Table {
        &self.0[position.lane(0) as usize]
    }

    /// `table.at(x)`.
    #[inline(always)]
    pub fn value<T: Scalar>(self, position: T, x: T) -> T {
        let table = self.get(position);
        x.apply_bounded(|x| table.at(x), |x| table.slope(x), |range| table.bounds(range))
    }

    /// Its derivative by `x`.
    #[inline(always)]
    pub fn slope<T: Scalar>(self, position: T, x: T) -> T {
        let table = self.get(position);
        T::apply([x], |[x]| table.slope(x), |[x]| [table.curvature(x)])
    }

    /// A number that is constant between two rows.
    #[inline(always)]
    pub fn side<T: Scalar>(self, position: T, x: T) -> T {
        let table = self.get(position);
        T::apply([x], |[x]| table.piece_at(x) as f64, |_| [0.0])
    }
}

impl Table {
    fn slope(&self, x: f64) -> f64 {
        let (piece, share) = self.locate(x);
        piece.slope(share)
    }

    fn curvature(&self, x: f64) -> f64 {
        let (piece, share) = self.locate(x);
        piece.curvature(share)
    }

    /// The values over a range. Each piece is monotone, so they are extreme at its ends or at a row.
    fn bounds(&self, range: Interval) -> Interval {
        let rows = self.ys.get(self.piece_at(range.low)..self.piece_at(range.high)).unwrap_or_default();
        let ends = Interval::around([self.at(range.low), self.at(range.high)]);
        let bounds = rows.iter().fold(ends, |bounds, &y| Interval::around([bounds.low, bounds.high, y]));
        let is_sharp = !rows.is_empty() && bounds.width() > 0.0;
        Interval { texture: if is_sharp { Texture::Sharp } else { range.texture.max(ends.texture) }, ..bounds }
    }
}

/// A parameter on which the body calls `at`.
#[diagnostic::on_unimplemented(
    message = "pnode took this `{Self}` for a `pnode::Table`: make it one, or call a free function marked `#[prob_fn]`",
    label = "the body calls `at` on this"
)]
pub trait Tabular {
    /// The table, told whether the model looks it up at time itself.
    fn prepare(&self, is_of_time: bool) -> Table;
}

impl Tabular for Table {
    #[inline]
    fn prepare(&self, is_of_time: bool) -> Table {
        Self { is_of_time, ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_hold_every_value_and_no_more() {
        let (xs, ys) = (&[0.0, 1.0, 1.001, 1.002, 2.0, 3.0, 4.0], &[0.0, 1.0, 9.0, -2.0, 0.5, 0.5, 0.5]);
        let points: [f64; 12] =
            [f64::NEG_INFINITY, -1.0, 0.0, 0.3, 1.0, 1.0005, 1.001, 1.002, 1.7, 2.0, 3.5, f64::INFINITY];
        for table in [Table::steps, Table::linear, Table::smooth].map(|curve| curve(xs, ys).unwrap()) {
            for (i, &low) in points.iter().enumerate() {
                for &high in &points[i..] {
                    let dense = (-100..=4100).map(|k| f64::from(k) / 1000.0).chain([low, high]);
                    let values = dense.filter(|x| (low..=high).contains(x)).map(|x| table.at(x));
                    let extremes = (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
                    let bounds = table.bounds(Interval::around([low, high]));
                    assert_eq!((bounds.low, bounds.high), extremes, "{table:?} over {low}..={high}");
                }
            }
            let textures =
                [[0.9, 1.1], [0.2, 0.8], [2.5, 9.0]].map(|ends| table.bounds(Interval::around(ends)).texture);
            assert_eq!(textures, [Texture::Sharp, Texture::Gentle, Texture::Gentle]);
        }
    }
}
