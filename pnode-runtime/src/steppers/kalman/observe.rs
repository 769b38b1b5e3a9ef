//! The measurement z = y′ − f(y) with the field linearised: H = [−J, I, 0, …].
//!
//! `Ekf` keeps all of J, `DiagonalEkf` its diagonal and `Ek0` none of it.

use super::layout::{Factor, Sizes, Work};
use super::{Coupling, Filter, Shape};
use crate::linalg::{Element, Matrix};
use crate::model::Model;

/// Writes R½ and H·U for each factor.
pub fn linearised<T: Element, S: Sizes>(filter: &mut Filter<T>) {
    observe(S::shape(filter.method.shape), filter);
}

#[inline(always)]
pub fn observe<T: Element>(shape: Shape, filter: &mut Filter<T>) {
    let method = filter.method;
    let work = Work::new(shape, filter.memory);
    let width = shape.width();
    for index in 0..shape.factors() {
        let Factor { mut u, mut top, mut root, .. } = Factor::at(shape, work.factors, index);
        root.data.fill(T::from(0.0));
        if method.settings.measurement_variance > 0.0 {
            let noise = T::from(method.settings.measurement_variance).sqrt();
            (0..width).for_each(|i| root[(i, i)] = noise * work.field_gain[index * width + i]);
        }
        match method.equations.project {
            Some(project) if shape.coupling == Coupling::Dense => {
                project(work.jacobian, &u.first_columns(shape.columns(method.is_plain)), &mut top);
            }
            _ => {
                let slope = if shape.coupling == Coupling::Diagonal { work.jacobian[index] } else { T::from(0.0) };
                for (top, u) in top.columns_from_mut(0).zip(u.columns_from(0)) {
                    (0..width).for_each(|i| top[i] = u[shape.order * width + i] - slope * u[i]);
                }
            }
        }
    }
}

/// H·U by the model's own code, which leaves out the Jacobian's zeros.
#[inline(always)]
pub fn project<M: Model, T: Element>(jacobian: &[T], u: &Matrix<T>, top: &mut Matrix<T>) {
    let (states, nonzeros) = (M::STRUCTURE.states.len(), M::STRUCTURE.nonzeros.len());
    let d = states / M::STRUCTURE.order;
    let (jacobian, stride) = (&jacobian[..nonzeros], top.stride());
    let (mut from, mut to) = (&u.data[..], &mut *top.data);
    for _ in 0..u.columns {
        M::ekf_project(jacobian, &from[..states + d], &mut to[..d]);
        (from, to) = (&from[u.stride()..], &mut to[stride..]);
    }
}
