//! The measurement with the field averaged over sigma points.
//!
//! The rule integrates only the remainder r that the field's linearisation leaves, so the UKF is
//! the EKF with three corrections: r's mean to the residual, its slope to H, and the rest of its
//! variance to R. Where the nodes are too close for f64 to tell r from round-off, the EKF remains.

mod remainder;
mod rule;

pub use rule::Quadrature;

use remainder::{Expansion, Remainder, add_square};

use super::filter::Kernel;
use super::layout::{DenseSize, Factor, Sizes, Work};
use super::{Coupling, Family, Filter, Method, Settings, Shape, Specialised, observe};
use crate::linalg::{Matrix, Scalar, Vectors, add_to_factor, cholesky, combine, dispatch};
use crate::model::Model;
use crate::prior::iwp;

/// The share of S below which the rule's variance moves the mean by less than its round-off.
const NEGLIGIBLE: f64 = 1e-10;

/// The share of a step's own noise from which the rule's variance would upset a local σ².
const DISTURBING: f64 = 1e-2;

/// The UKF if the state's covariance with the field is kept (`CROSS`), and else Kersting's filter.
pub struct Averaging<const Q: usize, const CROSS: bool>;

impl<const Q: usize, const CROSS: bool> Family for Averaging<Q, CROSS> {
    const Q: usize = Q;
    const COUPLING: Coupling = Coupling::Dense;
    type Sizes<const D: usize, const ORDER: usize> = DenseSize<D, ORDER, Q>;
    type Room<M: Model> = M::FilterRoom<Q>;

    fn method<M: Model, const D: usize>(settings: Settings) -> Method<f64> {
        let mut method = Method::new::<Self, M, D>(settings);
        // On an affine field the UKF is the Kalman filter, which the EKF is already.
        if const { !(CROSS && M::STRUCTURE.affine) } {
            method.kernels.observe = Averaged::<CROSS>::best::<Self, M, D>().0;
        }
        method.equations.moments = Some(crate::model::code::ukf_moments::<M>);
        method.implicit = CROSS;
        method
    }
}

struct Averaged<const CROSS: bool>(Kernel<f64>);

impl<const CROSS: bool> Specialised for Averaged<CROSS> {
    fn sized<S: Sizes>() -> Self {
        Self(|filter| dispatch!(filter.method.level, f64, |v| averaged(v, S::shape(filter.shape()), filter, CROSS)))
    }

    fn any_size() -> Self {
        Self(averaged_at_any_size)
    }
}

#[inline(never)]
fn averaged_at_any_size(filter: &mut Filter<f64>) {
    dispatch!(filter.method.level, f64, |v| averaged(v, filter.shape(), filter, filter.method.implicit));
}

/// Writes R½ and H·U, and corrects the residual.
#[inline(always)]
fn averaged<V: Vectors<T = f64>>(v: V, shape: Shape, filter: &mut Filter<f64>, cross: bool) {
    observe::observe(shape, filter);
    let Filter { method, parameters, prior, ref mut state, .. } = *filter;
    if state.next.diffuse {
        return;
    }
    let Work { point, field, jacobian, state_unit, field_gain, residual, factors, scratch, .. } =
        Work::new(shape, filter.memory);
    let Factor { u, mut top, mut root, .. } = Factor::at(shape, factors, 0);
    let (d, states) = (shape.components, shape.states());

    // Local σ²s pile up to a covariance far wider than the error. Averaging over all of it would
    // bias the residual, which raises σ², which widens the covariance further.
    let local = method.settings.calibration.is_local();
    let reach = if local { Scalar::sqrt(state.next.error.max(1.0)) } else { f64::INFINITY };
    let at = Expansion { method, parameters, t: state.next.t, reach, point, field, jacobian, state_unit, field_gain };
    let nodes = method.settings.quadrature.nodes(states, shape.size());
    let mut remainder = Remainder::new(v, shape, &at, &u, nodes, scratch);
    state.evaluations += remainder.evaluations;

    // The step's own noise bounds S from below. A local σ² and the step's size were chosen without
    // the remainder, so they do not hold if it rivals that noise, as it can in a stiff component.
    let noise = state.last.sigma * iwp::remaining_noise(shape.blocks - 1, shape.order);
    if local && remainder.size() > DISTURBING * noise * noise {
        remainder.discard();
    }
    residual.iter_mut().zip(&*remainder.mean).for_each(|(z, mean)| *z -= mean);
    let negligible = if prior.is_some() { 0.0 } else { NEGLIGIBLE * noise * noise };
    if cross && !remainder.tilts && remainder.size() <= negligible {
        return;
    }
    add_square(&mut remainder.square, -1.0, remainder.mean);
    for slope in remainder.slope.columns_from(0).filter(|_| remainder.tilts) {
        add_square(&mut remainder.square, -1.0, slope);
    }
    if !cross {
        decouple(v, &mut remainder, &u, &mut top);
    } else if remainder.tilts {
        tilt(v, &mut remainder, &u, &mut top);
    }
    for i in 0..d {
        let noise = core::mem::take(&mut root[(i, i)]);
        remainder.square[(i, i)] += noise * noise;
    }
    let negligible = negligible.max(f64::EPSILON * remainder.size());
    let columns = &mut remainder.jacobian;
    let rank = cholesky(&mut remainder.square, negligible, columns);
    for column in columns.columns_from_mut(0).take(rank) {
        add_to_factor(&mut root, column);
    }
}

/// Takes the remainder's slope by the state, `slope`·L⁻¹, off H.
#[inline(always)]
fn tilt<V: Vectors<T = f64>>(v: V, remainder: &mut Remainder, u: &Matrix<f64>, top: &mut Matrix<f64>) {
    let Remainder { root, slope, .. } = remainder;
    let (d, stride) = (slope.rows, slope.stride());
    for (j, root) in root.columns_from(0).enumerate().rev() {
        let (column, later) = slope.data[j * stride..].split_at_mut(stride);
        combine(v, root[j + 1..].iter().map(|l| -l).zip(later.chunks_exact(stride)), 0..d, column);
        let inverse = if root[j] > 0.0 { 1.0 / root[j] } else { 0.0 };
        column.iter_mut().for_each(|entry| *entry *= inverse);
    }
    for (top, y) in top.columns_from_mut(0).zip(u.columns_from(0)) {
        combine(v, y.iter().map(|y| -y).zip(slope.columns_from(0)), 0..d, top);
    }
}

/// Takes the field as independent of the state: H = [0, I, 0, …], and all its variance is noise.
#[inline(always)]
fn decouple<V: Vectors<T = f64>>(v: V, remainder: &mut Remainder, u: &Matrix<f64>, top: &mut Matrix<f64>) {
    let Remainder { root, jacobian, slope, square, .. } = remainder;
    let (d, states) = (slope.rows, root.rows);
    for (top, x) in top.columns_from_mut(0).zip(u.columns_from(0)) {
        top[..d].copy_from_slice(&x[states..][..d]);
    }
    for (slope, root) in slope.columns_from_mut(0).zip(root.columns_from(0)) {
        combine(v, root.iter().copied().zip(jacobian.columns_from(0)), 0..d, slope);
        add_square(square, 1.0, slope);
    }
}
