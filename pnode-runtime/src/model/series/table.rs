//! A table's series: that of the piece that the solution moves into.

use super::{Maths, Series, Term};
use crate::linalg::Scalar;
use crate::model::table::{Piece, Tables};

impl<T: Scalar> Series<'_, T> {
    /// `table.at(x)`.
    pub fn look_up(&mut self, tables: Tables<'_>, position: Term<T>, x: Term<T>) -> Term<T> {
        let position = self.value(position);
        let part = |number: T, part: &dyn Fn(Piece) -> f64| {
            let of_piece = |[number]: [f64; 1]| part(tables.get(position).piece(number as usize));
            Term::Constant(T::apply([number], of_piece, |_| [0.0]))
        };
        let here = tables.side(position, self.value(x));
        let falls_out = self.less(x, part(here, &|piece| piece.start));
        let number = (here - T::flag(falls_out)).max(T::from(0.0));
        let offset = self.sub(x, part(number, &|piece| piece.start));
        let share = self.div(offset, part(number, &|piece| piece.width));
        let [lower @ .., highest] = [0, 1, 2, 3].map(|power| part(number, &|piece| piece.coefficients[power]));
        lower.into_iter().rfold(highest, |sum, coefficient| {
            let product = self.mul(sum, share);
            self.add(product, coefficient)
        })
    }
}
