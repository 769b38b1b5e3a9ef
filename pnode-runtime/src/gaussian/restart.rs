//! Starting the filter from exact derivatives, at t₀ and wherever the field is not smooth.

use super::{Filter, Run, Shape};
use crate::Error;
use crate::linalg::Element;
use crate::stepping::Grid;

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

/// The share of its natural size that a first step has. Until the covariance has built up, the
/// filter's real error is much closer to its estimate than later.
const CAUTION: f64 = 1.0 / 3.0;

impl<T: Element> Run<'_, T> {
    /// Takes the derivatives afresh at the current mean.
    pub fn restart(&mut self) -> Result<(), Error> {
        let (d, h) = (self.method.shape.components, self.cursor.scalars.h);
        let mut filter = self.filter();
        let work = filter.work();
        for (i, y) in work.point.iter_mut().enumerate() {
            *y = if i < d { work.mean[i] } else { work.mean[i] / h };
        }
        self.restart_from_point()
    }

    /// The time at which to take the field for what lies ahead: now, or just after a jump.
    pub fn time_ahead(&self) -> f64 {
        let (grid, clock) = (&self.problem.grid, &self.cursor.clock);
        if grid.jumps_at(clock.t) { Grid::beside(clock.t, clock.propose(grid).to) } else { clock.t }
    }

    /// Restarts at the state in `work.point`, and chooses an adaptive run's next step size.
    pub fn restart_from_point(&mut self) -> Result<(), Error> {
        let (grid, method, parameters) = (&self.problem.grid, self.method, self.parameters);
        let (now, span) = (self.cursor.clock.t, grid.length());
        let t = self.time_ahead();
        let mut filter = self.filter();
        let work = filter.work();
        (method.equations.linearise)(parameters, T::from(t), work.point, work.field, work.jacobian);
        let (rtol, atol) = (self.problem.rtol, self.problem.atol);
        let mut filter = self.filter();
        let work = filter.work();
        if let Some(i) = work.field.iter().position(|f| !f.lane(0).is_finite()) {
            let (name, value) = (method.equations.structure.states[i], work.field[i].lane(0));
            let y = work.point[i].lane(0);
            let words = "check that the state and the parameters lie in the model's domain, or guard it, as y.max(0.0).sqrt() does";
            let kind = if now == grid.start { crate::ErrorKind::InvalidInput } else { crate::ErrorKind::Breakdown };
            return Err(Error::new(
                kind,
                format_args!("the derivative of `{name}` is {value} at t = {now:?}, where `{name}` is {y:?}; {words}"),
            ));
        }
        // The series is taken over the time in which the state moves by its own size, so that its
        // terms neither overflow nor vanish.
        let times = work
            .point
            .iter()
            .zip(&*work.field)
            .zip(atol)
            .map(|((y, f), atol)| (y.lane(0).abs() + atol / rtol.max(1e-9)) / f.lane(0).abs());
        let unit = grid.spacing().unwrap_or(times.filter(|&time| time > 0.0).fold(span, f64::min));
        let (exact, earlier) =
            (method.settings.exact_derivatives.min(self.cursor.prior.derivatives()), self.cursor.fresh);
        let mut filter = self.filter();
        let mut fresh = filter.restart(t, grid.direction() * if unit > 0.0 { unit } else { 1.0 }, exact);
        fresh.factor_h = earlier.map_or(fresh.factor_h, |earlier| earlier.factor_h);
        // A field at rest gives no hint, so the run starts with a look at a small part of the span.
        let natural =
            filter.natural_step(&fresh).map(|h| h * CAUTION).filter(|&h| h < 100.0 * span).unwrap_or(span / 100.0);
        let retrying = self.cursor.clock.retries > 0;
        self.cursor.clock.suggest(grid, if retrying { natural.min(self.cursor.clock.step) } else { natural });
        (self.cursor.fresh, self.cursor.stale) = (Some(fresh), false);
        self.reset_switches(t);
        Ok(())
    }
}

impl<T: Element> Filter<'_, T> {
    /// Replaces the mean by the Taylor series through (t, `work.point`), for a step of size `h`.
    /// Derivatives past the first `exact`, or from one that is not finite on, start as unknown.
    pub fn restart(&mut self, t: f64, h: f64, exact: usize) -> Fresh {
        let (shape, parameters, taylor) = (self.shape(), self.parameters, self.method.equations.taylor);
        let (d, states, rows) = (shape.components, shape.states(), shape.blocks + 1 - shape.order);
        let factor_h = core::mem::replace(&mut self.state.h, T::from(h)).lane(0);
        self.state.evaluations += 1;
        let (extras, structure, work) = (self.extras, self.method.equations.structure, self.work());
        let series = &mut work.scratch[..rows * states];
        series[..states].copy_from_slice(work.point);
        let along = |given, series: &mut [T]| taylor(parameters, T::from(t), T::from(h), given, series);
        extras.taylor(structure, work.jacobian, h, &along, series);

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
        let (shape, method, rtol, atol) = (self.shape(), self.method, self.rtol, self.atol);
        if self.adaptive || !method.implicit || !method.scales_by_tolerance || known < shape.order + 2 {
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
        let (d, h, rtol, atol) = (self.shape().components, self.state.h.lane(0).abs(), self.rtol, self.atol);
        let mean = self.work().mean;
        let terms = (fresh.known.saturating_sub(2).max(1)..fresh.known).filter_map(|k| {
            let size = term_size(mean, k, d, rtol, atol);
            (size > 0.0).then(|| h * libm::pow(size, -1.0 / k as f64))
        });
        terms.reduce(f64::min)
    }
}

/// The largest of the `k`th Taylor terms of `d` components, in units of their tolerances.
fn term_size<T: Element>(mean: &[T], k: usize, d: usize, rtol: f64, atol: &[f64]) -> f64 {
    let weight = |i: usize| atol[i] + rtol * mean[i].lane(0).abs();
    (0..d).filter(|&i| weight(i) > 0.0).map(|i| mean[k * d + i].lane(0).abs() / weight(i)).fold(0.0, f64::max)
}
