//! Starting the filter from exact derivatives, at t₀ and wherever the field is not smooth.

use super::{Filter, Shape};
use crate::linalg::Element;
use crate::problem::Problem;

/// How a restart left the mean. Its covariance waits for the first step's size and σ.
#[derive(Clone, Copy, Debug)]
pub struct Fresh {
    /// The step size in whose coordinates the factors still are.
    pub factor_h: f64,
    /// Whether the state itself was changed.
    pub moved: bool,
    /// How many blocks are exact.
    pub known: usize,
    /// Why the rest are not.
    pub rest: Unknown,
}

/// Why derivatives start as unknown, which decides their prior.
#[derive(Clone, Copy, Debug)]
pub enum Unknown {
    /// The user asked for it.
    Chosen,
    /// They do not exist.
    Undefined,
    /// They belong to a transient that dies within the step.
    Transient,
}

impl Fresh {
    /// Whether the restart changed nothing in a state that was exact.
    pub fn is_exact(&self, shape: Shape) -> bool {
        self.known == shape.blocks && !self.moved
    }
}

impl<T: Element> Filter<'_, T> {
    /// Replaces the mean by the Taylor series through (t, `work.point`), for a step of size `h`.
    /// Derivatives past the first `exact`, or from one that is not finite on, start as unknown.
    pub fn restart(&mut self, t: f64, h: f64, exact: usize) -> Fresh {
        let (shape, parameters, taylor) = (self.shape(), self.parameters, self.method.equations.taylor);
        let (d, states, rows) = (shape.components, shape.states(), shape.blocks + 1 - shape.order);
        let factor_h = core::mem::replace(&mut self.state.last.h, T::from(h)).lane(0);
        self.state.evaluations += 1;
        let (problem, work) = (self.problem, self.work());
        let series = &mut work.scratch[..rows * states];
        series[..states].copy_from_slice(work.point);
        let along = |given, series: &mut [T]| taylor(parameters, T::from(t), T::from(h), given, series);
        complete_series(problem, t, h, &along, series);

        let wanted = exact.saturating_add(1).clamp(shape.order, shape.blocks);
        let mut known = wanted;
        for (k, block) in work.mean.chunks_exact_mut(d).enumerate() {
            for (i, x) in block.iter_mut().enumerate() {
                // At second order, the series of y′ reaches one derivative further than that of y.
                let of_slope = shape.order == 2 && k > 0;
                *x = if of_slope { series[(k - 1) * states + d + i] * (h / k as f64) } else { series[k * states + i] };
            }
            if k >= known || !block.iter().all(|x| x.lane(0).is_finite()) {
                known = known.min(k);
                block.fill(T::from(0.0));
            }
        }
        let useful = self.trim_divergent(known);
        let rest = if useful < known {
            Unknown::Transient
        } else if known == wanted && known > self.method.settings.exact_derivatives {
            Unknown::Chosen
        } else {
            Unknown::Undefined
        };
        Fresh { factor_h, moved: false, known: useful, rest }
    }

    /// A fixed step may be far longer than a stiff transient, whose series then diverges. Leaves the
    /// terms from the smallest on unknown, and returns how many of the `known` blocks remain.
    fn trim_divergent(&mut self, known: usize) -> usize {
        let (shape, method, rtol, atol) = (self.shape(), self.method, self.problem.rtol, self.atol);
        if self.is_adaptive() || !method.implicit || !method.scales_by_tolerance || known < shape.order + 2 {
            return known;
        }
        let (mean, d) = (self.work().mean, shape.components);
        let size = |k: usize| term_size(mean, k, d, rtol, atol);
        let mut last_terms = known.saturating_sub(3).max(shape.order)..known - 1;
        if !(size(known - 1) > size(0) && last_terms.all(|k| 0.0 < size(k) && size(k) < size(k + 1))) {
            return known;
        }
        let smallest = (shape.order..known - 1).rev().take_while(|&k| size(k) < size(k + 1)).last().unwrap_or(known);
        mean[smallest * d..].fill(T::from(0.0));
        smallest
    }

    /// The step size at which the mean's last Taylor terms are as large as the tolerance, if any
    /// is not zero.
    pub fn natural_step(&mut self, fresh: &Fresh) -> Option<f64> {
        let (d, h, rtol, atol) =
            (self.shape().components, self.state.last.h.lane(0).abs(), self.problem.rtol, self.atol);
        let mean = self.work().mean;
        let terms = (fresh.known.saturating_sub(2).max(1)..fresh.known).filter_map(|k| {
            let size = term_size(mean, k, d, rtol, atol);
            (size > 0.0).then(|| h * libm::pow(size, -1.0 / k as f64))
        });
        terms.reduce(f64::min)
    }
}

/// Completes the solution's Taylor `series` from its first row, given the model's `taylor_along`.
#[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
fn complete_series<T: Element>(problem: &Problem, t: f64, h: f64, along: &dyn Fn(usize, &mut [T]), series: &mut [T]) {
    #[cfg(feature = "alloc")]
    if let Some(algebra) = problem.algebra() {
        let y: alloc::vec::Vec<f64> = series[..problem.states()].iter().map(|y| y.lane(0)).collect();
        return algebra.taylor(&problem.field_and_jacobian(t, &y).1, h, along, series);
    }
    along(1, series);
}

/// The largest of the `k`th Taylor terms of `d` components, in units of their tolerances.
fn term_size<T: Element>(mean: &[T], k: usize, d: usize, rtol: f64, atol: &[f64]) -> f64 {
    let weight = |i: usize| atol[i] + rtol * mean[i].lane(0).abs();
    (0..d).filter(|&i| weight(i) > 0.0).map(|i| mean[k * d + i].lane(0).abs() / weight(i)).fold(0.0, f64::max)
}
