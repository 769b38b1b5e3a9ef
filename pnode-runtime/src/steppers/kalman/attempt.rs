//! The cheap half of a step: predict the mean, linearise the field there, and judge the residual.

use super::layout::{AnySize, Sizes, Work};
use super::{Coupling, Filter, Method, Shape};
use super::{local, rest};
use crate::linalg::{Element, Scalar, Vectors, dispatch, with_scratch};
use crate::model::Parameters;
use crate::prior::{Discrete, iwp};
use crate::problem::Problem;

/// A correction whose relative square is under this share of rtol needs no second linearisation.
const NEGLIGIBLE_BEND: f64 = 1e-4;

/// See [`Filter::attempt`].
#[inline(never)]
pub fn attempt<T: Element, S: Sizes>(filter: &mut Filter<T>) {
    let mass = filter.problem.constraints.dense_mass().filter(|_| !S::FIXED);
    dispatch!(filter.method.level, T, |v| attempt_with(v, S::shape(filter.method.shape), filter, mass),
        spare if S::FIXED => attempt::<T, AnySize>(filter));
}

#[inline(always)]
fn attempt_with<V: Vectors>(v: V, shape: Shape, filter: &mut Filter<V::T>, mass: Option<&[f64]>) {
    let adaptive = filter.is_adaptive();
    let Filter { method, parameters, problem: problem @ &Problem { rtol, .. }, atol, prior, ref mut state, .. } =
        *filter;
    let mut work = Work::new(shape, filter.memory);
    let (t, h) = (state.next.t, state.next.h);

    predict_mean(shape, &mut work, h / state.last.h, prior);
    let strictness = local::choose_scale(shape, method, &mut work, (rtol, atol), state.last.h, h);
    for (i, y) in work.point.iter_mut().enumerate() {
        *y = shape.user_state(i, work.predicted[i], h);
    }
    if state.leaves_domain {
        enter_domain(problem, t.lane(0), work.point);
    }
    let mut moved = false;
    let variance = loop {
        linearise(shape, method, &mut work, parameters, t, h);
        let rests = adaptive
            && method.scales_by_tolerance
            && shape.correlates()
            && mass.is_none()
            && rest::hold(shape, method, &mut work);
        if let Some(mass) = mass {
            weigh_residual(shape, &mut work, mass, h);
        }
        if moved {
            recentre(shape, method, &mut work, h);
        }
        let variance = local::variance(v, shape, method, &mut work, mass);
        // Only a stiff step can be accurate although its prediction is far off.
        let stiff = local::is_stiff(shape, method, &mut work, mass);
        state.next.diffuse = adaptive && (moved || V::T::any(stiff));
        if moved || !state.next.diffuse || !move_point(shape, method, &mut work, mass, stiff, rtol) {
            state.next.diffuse |= rests;
            break variance;
        }
        (moved, state.evaluations) = (true, state.evaluations + 1);
    };
    state.next.error = variance * strictness;
    local::choose_sigma(shape, method, &work, variance, adaptive, state);
}

/// Moves a point that lies just outside the field's domain onto its edge.
#[cold]
fn enter_domain<T: Element>(problem: &Problem, t: f64, point: &mut [T]) {
    with_scratch(point.len(), |y: &mut [f64]| {
        y.iter_mut().zip(&*point).for_each(|(y, point)| *y = point.lane(0));
        if with_scratch(y.len(), |field| problem.enter_domain(t, y, field)) {
            point
                .iter_mut()
                .zip(&*y)
                .filter(|(point, y)| point.lane(0) != **y)
                .for_each(|(point, &y)| *point = y.into());
        }
    });
}

/// With a mass matrix the residual is M·y′ − f(y).
#[inline(always)]
fn weigh_residual<T: Element>(shape: Shape, work: &mut Work<T>, mass: &[f64], h: T) {
    for (i, row) in mass.chunks_exact(shape.components).enumerate() {
        let terms = row.iter().zip(&work.predicted[shape.components..]);
        let weighted = terms.fold(-h * work.field[i], |sum, (&entry, &slope)| sum + slope * entry);
        work.residual[i] = weighted / work.next_scale[i];
    }
}

/// Moves the point of linearisation by the local correction, in the `stiff` lanes where the square
/// of that correction, which the linearisation leaves out, is not far below the tolerance.
#[inline(always)]
fn move_point<T: Element>(
    shape: Shape,
    method: &Method<T>,
    work: &mut Work<T>,
    mass: Option<&[f64]>,
    stiff: T::Mask,
    rtol: f64,
) -> bool {
    let (d, zero) = (shape.components, T::from(0.0));
    local::correction(shape, method, work, mass);
    let (correction, point) = (&work.scratch[..d], &mut work.point[..d]);
    let large = |j: usize| (point[j] * point[j] * (rtol * NEGLIGIBLE_BEND)).less(correction[j] * correction[j]);
    let moves = (1..d).fold(large(0), |any, j| any | large(j)) & stiff;
    point.iter_mut().zip(correction).for_each(|(y, &correction)| *y = *y - T::select(moves, correction, zero));
    T::any(moves)
}

/// m⁻ = A·m + ξ, in the coordinates of a step `ratio` times as long as the last.
#[inline(always)]
fn predict_mean<T: Element>(shape: Shape, work: &mut Work<T>, ratio: T, prior: Option<Discrete>) {
    let d = shape.components;
    work.predicted.copy_from_slice(work.mean);
    iwp::rescale(work.predicted, shape.blocks, d, ratio);
    match prior {
        None => iwp::advance(work.predicted, shape.blocks, d),
        Some(prior) => {
            let before = &mut work.scratch[..work.mean.len()];
            before.copy_from_slice(work.predicted);
            super::predict::transform(prior, before, work.predicted);
            let copies = before.len() / prior.offset.len();
            work.predicted.iter_mut().enumerate().for_each(|(i, x)| *x = *x + prior.offset[i / copies]);
        }
    }
}

/// Evaluates the field at `work.point`, and puts the residual and the Jacobian in scaled units.
#[inline(always)]
pub fn linearise<T: Element>(
    shape: Shape,
    method: &Method<T>,
    work: &mut Work<T>,
    parameters: Parameters<T>,
    t: T,
    h: T,
) {
    let (d, skipped) = (shape.components, shape.states() - shape.components);
    (method.equations.linearise)(parameters, t, work.point, work.field, work.jacobian);

    let unit = if shape.order == 1 { h } else { h * h * 0.5 };
    for i in 0..d {
        let inverse = T::from(1.0) / work.next_scale[i];
        work.field_gain[i] = unit * inverse;
        // Growing steps would magnify round-off in the residual until a polynomial solution is lost.
        let slope = work.predicted[shape.states() + i];
        work.residual[i] = (slope - unit * work.field[skipped + i]).beyond_round_off(slope) * inverse;
        work.state_unit[i] = work.next_scale[i];
        if shape.order == 2 {
            work.state_unit[d + i] = work.next_scale[i] / h;
        }
    }
    // An infinite slope, as of √y at 0, says nothing about the step.
    let finite = |slope: T| T::select(slope.abs().less(T::from(f64::INFINITY)), slope, T::from(0.0));
    if shape.coupling == Coupling::Dense {
        for (slope, &(row, column)) in work.jacobian.iter_mut().zip(method.equations.structure.nonzeros).skip(skipped) {
            *slope =
                finite(*slope) * (work.field_gain[usize::from(row) - skipped] * work.state_unit[usize::from(column)]);
        }
    } else {
        work.jacobian.iter_mut().for_each(|slope| *slope = finite(*slope) * h);
    }
}

/// Carries the residual from `work.point` to the prediction y⁻: y′ − f(point) − J·(y⁻ − point).
#[inline(always)]
pub fn recentre<T: Element>(shape: Shape, method: &Method<T>, work: &mut Work<T>, h: T) {
    for (i, j, slope) in slopes(shape, method, work.jacobian) {
        let predicted = shape.user_state(j, work.predicted[j], h);
        work.residual[i] = work.residual[i] - slope * (predicted - work.point[j]) / work.state_unit[j];
    }
}

/// The scaled Jacobian's nonzeros as (equation, state, value), for a dense filter.
#[inline(always)]
pub fn slopes<'a, T: Element>(
    shape: Shape,
    method: &Method<T>,
    jacobian: &'a [T],
) -> impl Iterator<Item = (usize, usize, T)> + Clone + use<'a, T> {
    // A second-order model's first rows only say that y′ is the derivative of y.
    let skipped = shape.states() - shape.components;
    let entries = jacobian.iter().zip(method.equations.structure.nonzeros).skip(skipped);
    entries.map(move |(&slope, &(row, column))| (usize::from(row) - skipped, usize::from(column), slope))
}
