//! Components that are exactly at rest, as on an equilibrium.
//!
//! The update would nudge them to explain the others' residuals. If the equilibrium is unstable,
//! the least nudge grows into another solution.

use super::{Method, Shape, Work, slopes};
use crate::linalg::Element;

/// Cuts the resting components out of the scaled Jacobian, and says whether they could have fed on themselves.
#[inline(always)]
pub fn hold<T: Element>(shape: Shape, method: &Method<T>, work: &mut Work<T>) -> bool {
    let field = &work.field[shape.states() - shape.components..];
    T::any(field.iter().fold(T::from(1.0).equals(T::from(0.0)), |any, f| any | f.equals(T::from(0.0))))
        && cut_out(shape, method, work)
}

#[inline(never)]
fn cut_out<T: Element>(shape: Shape, method: &Method<T>, work: &mut Work<T>) -> bool {
    let (d, skipped, zero, one) = (shape.components, shape.states() - shape.components, T::from(0.0), T::from(1.0));
    // 1 for a component that moves, or that a moving one acts on, and otherwise 0.
    let moves = &mut work.scratch[..d];
    for (i, moves) in moves.iter_mut().enumerate() {
        let motion =
            (1..shape.blocks).fold(work.field[skipped + i].abs(), |sum, k| sum + work.predicted[k * d + i].abs());
        *moves = T::select(motion.equals(zero), zero, one);
    }
    let (mut spreads, mut feeds) = (true, false);
    while core::mem::take(&mut spreads) {
        for (i, j, slope) in slopes(shape, method, work.jacobian) {
            let is_stirred = moves[i].less(moves[j % d]) & !slope.equals(zero);
            (spreads, moves[i]) = (spreads || T::any(is_stirred), T::select(is_stirred, one, moves[i]));
        }
    }
    for (slope, &(row, column)) in work.jacobian.iter_mut().zip(method.equations.structure.nonzeros).skip(skipped) {
        feeds |= T::any(moves[usize::from(row) - skipped].equals(zero) & !slope.equals(zero));
        *slope = *slope * moves[usize::from(column) % d];
    }
    feeds
}
