//! The iterated EKF's update (Bell and Cathey).

use super::super::layout::{AnySize, Factor};
use super::super::{Filter, observe};
use super::movement;
use crate::linalg::{Fill, Matrix, TINY, dispatch, triangularise};

/// Writes R½, H·U and the residual, with the field linearised at the state that the update gives.
#[inline(never)]
pub fn observe_iterated(filter: &mut Filter<f64>) {
    observe::linearised::<f64, AnySize>(filter);
    for _ in 0..filter.method.settings.update_iterations {
        if !move_to_update(filter) {
            break;
        }
        let defined = filter.relinearise();
        if !defined {
            // The update left the field's domain, so the point before it stands.
            let work = filter.work();
            work.point.copy_from_slice(&work.scratch[..work.point.len()]);
            filter.relinearise();
            break;
        }
        observe::linearised::<f64, AnySize>(filter);
    }
}

/// Moves `work.point` to the state of m⁻ − U·(H·U)ᵀ·S⁻¹·z, unless it has settled there, and leaves
/// the point that it held at the start of `work.scratch`.
fn move_to_update(filter: &mut Filter<f64>) -> bool {
    let (method, rtol, atol) = (filter.method, filter.problem.rtol, filter.atol);
    let (shape, h, work) = (filter.shape(), filter.state.last.h, filter.work());
    let (d, states, scratch) = (shape.components, shape.states(), &mut &mut *work.scratch);
    let Factor { u, top, root: noise, .. } = Factor::at(shape, work.factors, 0);
    let (point, weights) = (Matrix::take_vector(scratch, states), Matrix::take_vector(scratch, d));
    let (mut root, mut copy) = (Matrix::take(scratch, d, d), Matrix::take(scratch, d, top.columns));

    root.data.fill(0.0);
    (0..d).for_each(|i| root[(i, i)] = noise[(i, i)].abs().max(TINY));
    copy.data.copy_from_slice(top.data);
    dispatch!(method.level, f64, |v| triangularise(v, &mut root, &mut copy, Fill::Dense, weights));
    for i in (0..d).rev() {
        weights[i] = (i + 1..d).fold(work.residual[i], |rest, j| rest - root[(i, j)] * weights[j]) / root[(i, i)];
    }
    for i in 0..d {
        weights[i] = (0..i).fold(weights[i], |rest, j| rest - root[(j, i)] * weights[j]) / root[(i, i)];
    }

    point.fill(0.0);
    for (projected, x) in top.columns_from(0).zip(u.columns_from(0)) {
        let weight: f64 = projected.iter().zip(&*weights).map(|(a, b)| a * b).sum();
        point.iter_mut().zip(x).for_each(|(correction, x)| *correction += weight * x);
    }
    for (j, y) in point.iter_mut().enumerate() {
        *y = shape.user_state(j, work.predicted[j], h) - *y * work.state_unit[j];
    }
    let moves = (0..states).any(|j| movement(work.point[j], point[j], rtol, atol[j]) > 1.0);
    if moves {
        work.point.swap_with_slice(point);
    }
    moves
}
