//! The covariance of a filter that has restarted from exact derivatives.

use super::layout::Factor;
use super::restart::{Fresh, Unknown};
use super::{Coupling, Filter, Shape, slopes};
use crate::linalg::{Element, Fill, TINY};
use crate::prior::iwp;

/// A transient's unknown derivatives are each this much wider than the next, so that the first steps
/// are of low order, and damp it.
const TRANSIENT_WIDENING: f64 = 100.0;

/// The widest prior of an unknown derivative. Its fourth power is finite.
const WIDEST: f64 = 1e40;

/// A deviation's series diverges once a term is this many times the first.
const DIVERGING: f64 = 4.0;

impl<T: Element> Filter<'_, T> {
    /// Gives a restarted filter its covariance, once the first step has been tried.
    ///
    /// The state keeps the uncertainty that it had. Its derivatives take what follows from that,
    /// or else the next update would condition it away.
    pub fn seed(&mut self, fresh: &Fresh, measures: bool) {
        let (method, shape, state) = (self.method, self.shape(), *self.state);
        let has_mass = self.problem.constraints.dense_mass().is_some();
        let (width, q, h) = (shape.width(), shape.blocks - 1, state.next.h);
        let work = self.work();
        iwp::rescale(work.mean, shape.blocks, shape.components, h / state.last.h);
        for index in 0..shape.factors() {
            let mut factor = Factor::at(shape, work.factors, index);
            let first = index * width;
            let rescale = |i: usize| method.carry(work.scale[first + i], work.next_scale[first + i]);
            super::predict::change_of_coordinates(shape, h / fresh.factor_h, rescale, factor.column);
            factor.carried.data.fill(T::from(0.0));
            for (x, u) in factor.carried.columns_from_mut(0).zip(factor.u.columns_from(0)) {
                (0..width * shape.order).for_each(|i| x[i] = u[i] * factor.column[i]);
                match shape.coupling {
                    _ if !measures || !method.implicit || has_mass => {}
                    Coupling::Dense => differentiate(shape, x, slopes(shape, method, work.jacobian)),
                    _ => differentiate(shape, x, [(0, 0, work.jacobian[index])].into_iter()),
                }
            }
            factor.u.set_diagonal(T::from(TINY));
            for row in fresh.known * width..shape.size() {
                let k = row / width;
                // N(0, σ²Γ) has units of time in it, so it is used only where the user asked for it.
                let spread = match fresh.rest {
                    Unknown::Chosen => {
                        (1..=k).fold(T::from(1.0) / iwp::noise_unit(q, h), |x, j| x * h.abs() / j as f64)
                    }
                    Unknown::Undefined => T::from(iwp::binomial(q, k)),
                    Unknown::Transient => (k..=q).fold(T::from(1.0), |x, _| x * TRANSIENT_WIDENING),
                };
                let spread = T::select(spread.less(T::from(WIDEST)), spread, T::from(WIDEST));
                factor.u[(row, row)] = (spread * state.next.sigma).at_least(T::from(TINY));
            }
            match method.is_plain {
                true => super::plain::seed(shape, &mut factor),
                false => super::predict::reflect(method.level, &mut factor, Fill::Dense),
            }
        }
        work.scale.copy_from_slice(work.next_scale);
        work.innovation.fill(T::from(0.0));
        (self.state.last.h, self.state.last.fill, self.state.last.updated) = (h, Fill::Dense, false);
    }

    /// Clears what a dense fill has left below the diagonal of A·U.
    pub fn clear_reflections(&mut self) {
        let shape = self.shape();
        let factors = self.work().factors;
        (0..shape.factors()).for_each(|index| Factor::at(shape, factors, index).carried.data.fill(T::from(0.0)));
    }
}

/// Fills in the derivatives of a deviation `x` from its state, by δy′ = J·δy with J frozen. It
/// stops where the series diverges: a stiff deviation dies within the step anyway.
fn differentiate<T: Element>(shape: Shape, x: &mut [T], jacobian: impl Iterator<Item = (usize, usize, T)> + Clone) {
    let width = shape.width();
    let size = |block: &[T]| block.iter().fold(0.0, |largest: f64, x| largest.max(x.lane(0).abs()));
    let limit = DIVERGING * size(&x[..width * shape.order]);
    for k in 0..shape.blocks - shape.order {
        let (lower, block) = x[k * width..][..(shape.order + 1) * width].split_at_mut(shape.order * width);
        for (i, j, slope) in jacobian.clone() {
            let weight = if j < width { 1.0 } else { (k + 1) as f64 } / iwp::binomial(k + shape.order, shape.order);
            block[i] = block[i] + slope * lower[j] * weight;
        }
        if size(block) > limit {
            return block.fill(T::from(0.0));
        }
    }
}
