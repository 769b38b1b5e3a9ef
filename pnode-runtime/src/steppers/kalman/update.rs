//! The Kalman update on z = 0, and the link that the step leaves for the smoother.

use super::layout::{AnySize, Factor, Sizes, Work};
use super::{Coupling, Filter, Shape};
use crate::linalg::{
    Element, Fill, Matrix, Rotations, Scalar, Vectors, combine, dispatch, divide, mixing_matrix, plan_rotations,
};

/// m = m⁻ − K·z and P = P⁻ − K·S·Kᵀ.
#[inline(never)]
pub fn update<T: Element, S: Sizes, const PLAIN: bool>(filter: &mut Filter<T>) {
    dispatch!(filter.method.level, T, |v| update_with(v, S::shape(filter.method.shape), PLAIN, filter),
        spare if S::FIXED => update::<T, AnySize, PLAIN>(filter));
}

#[inline(always)]
fn update_with<V: Vectors>(v: V, shape: Shape, is_plain: bool, filter: &mut Filter<V::T>) {
    let work = Work::new(shape, filter.memory);
    let (d, width, m) = (shape.components, shape.width(), shape.measurements());
    for index in 0..shape.factors() {
        let Factor { mut u, mut top, sweeps, mut root, mut gain, precisions, column, .. } =
            Factor::at(shape, work.factors, index);
        let (columns, fill) = (shape.columns(is_plain), if is_plain { Fill::Dense } else { Fill::Upper });
        let sweeps = Matrix::take(&mut &mut *sweeps.data, columns, sweeps.columns);
        let (mut u, mut theta) = (u.first_columns(columns), Rotations { sweeps, precisions });
        plan_rotations(v, &mut root, &mut top.first_columns(columns), &mut theta);
        theta.apply(v, &mut u, fill, &mut gain);
        if shape.coupling == Coupling::Dense {
            filter.state.last.variance = spread(v, &u, d, column);
        }
    }
    for group in 0..shape.groups() {
        let factor = Factor::at(shape, work.factors, shape.factor_of(group));
        let innovation = &mut work.innovation[group * m..][..m];
        whiten(&factor.root, factor.precisions, &work.residual[group * m..][..m], innovation);
        filter.state.misfit.sum = innovation.iter().fold(filter.state.misfit.sum, |sum, &x| sum + x * x);

        let correction = factor.column;
        correction.fill(V::T::from(0.0));
        combine(v, innovation.iter().copied().zip(factor.gain.columns_from(0)), 0..shape.size(), correction);
        for k in 0..shape.blocks {
            for i in 0..width {
                let (component, row) = (group * width + i, k * d + group * width + i);
                work.mean[row] = work.predicted[row] - work.scale[component] * correction[k * width + i];
            }
        }
    }
    filter.state.misfit.terms += d + shape.invariants;
    filter.state.last.updated = true;
}

/// The mean variance of the first `d` rows.
#[inline(always)]
fn spread<V: Vectors>(v: V, u: &Matrix<V::T>, d: usize, variances: &mut [V::T]) -> V::T {
    for row in (0..d.div_ceil(V::WIDTH)).map(|vector| vector * V::WIDTH) {
        let mut sum = v.splat(V::T::from(0.0));
        for u in u.columns_from(row) {
            sum = v.mul_add(v.load(&u[row..]), v.load(&u[row..]), sum);
        }
        v.store(sum, &mut variances[row..]);
    }
    variances[1..d].iter().fold(variances[0], |sum, &variance| sum + variance) * (1.0 / d as f64)
}

/// `innovation` = S^−½·`residual`, by forward substitution.
#[inline(always)]
pub fn whiten<T: Element>(root: &Matrix<T>, precisions: &[T], residual: &[T], innovation: &mut [T]) {
    for j in 0..root.rows {
        let unexplained = (0..j).fold(residual[j], |rest, i| rest - root[(j, i)] * innovation[i]);
        innovation[j] = unexplained * precisions[j];
    }
}

/// The link back over the last step, for one factor.
///
/// Write a state as m + U·ξ with ξ standard normal. Then ξ before the step is
/// `mixing`·(ξ after) − `gain`·innovation + independent noise. Both matrices are blocks of the
/// step's orthogonal transformations, so the smoother inverts nothing. They must start as zeros.
#[inline(never)]
pub fn link<T: Element, S: Sizes>(filter: &mut Filter<T>, index: usize, mixing: &mut [T], gain: &mut [T]) {
    dispatch!(filter.method.level, T, |v| link_with::<_, S>(v, filter, index, mixing, gain),
        spare if S::FIXED => link::<T, AnySize>(filter, index, mixing, gain));
}

#[inline(always)]
fn link_with<V: Vectors, S: Sizes>(
    v: V,
    filter: &mut Filter<V::T>,
    index: usize,
    mut mixing: &mut [V::T],
    mut gain: &mut [V::T],
) {
    let shape = S::shape(filter.method.shape);
    let Factor { carried, before, pivots, column, sweeps, precisions, .. } =
        Factor::at(shape, Work::new(shape, filter.memory).factors, index);
    let reflected = pivots[0].lane(0) != 0.0;
    if S::FIXED && reflected {
        return link::<V::T, AnySize>(filter, index, mixing, gain);
    }
    let mut mixing = Matrix::take(&mut mixing, shape.size(), shape.size());
    if const { !S::FIXED } && reflected {
        mixing_matrix(v, &carried, filter.state.last.fill, pivots, column, &mut mixing);
    } else {
        divide(v, &carried, &before, column, &mut mixing);
    }
    if filter.state.last.updated {
        let mut gain = Matrix::take(&mut gain, shape.size(), shape.measurements());
        Rotations { sweeps, precisions }.apply(v, &mut mixing, Fill::Dense, &mut gain);
    }
}
