//! The values that conserved quantities keep: taken at the start, checked against the model, and
//! restored in each answer.

use alloc::vec::Vec;

use super::Compiled;
use crate::Error;
use crate::error::require;
use crate::gaussian::{Path, Run, path::Knot};
use crate::memory::with_scratch;
use crate::posterior::{Posterior, dense::Place};
use crate::stepping::round_off;

/// A run's conserved quantities, with their values from the start and from each reset on.
#[derive(Clone, Debug, Default)]
pub struct Levels {
    quantities: Vec<Compiled>,
    /// The size of each component at zero: atol/rtol.
    floors: Vec<f64>,
    values: Vec<Vec<f64>>,
}

impl Levels {
    /// Moves a mean onto the values that hold after this many resets, by Newton's method.
    ///
    /// A step conditions on them linearised, and only at its end. What that leaves over is far
    /// below the solution's error, but shows in the quantities themselves.
    pub fn restore(&self, resets: usize, t: f64, y: &mut [f64]) {
        let Some(values) = self.values.get(resets) else { return };
        for _ in 0..4 {
            let mut moved = 0.0;
            let outputs =
                self.quantities.iter().flat_map(|quantity| (0..quantity.outputs).map(move |row| (quantity, row)));
            for ((quantity, row), value) in outputs.zip(values) {
                with_scratch(quantity.outputs + quantity.structure.nonzeros.len(), |scratch| {
                    let (found, gradient) = scratch.split_at_mut(quantity.outputs);
                    quantity.linearise(t, y, found, gradient);
                    let own =
                        quantity.structure.nonzeros.iter().zip(&*gradient).filter(|((i, _), _)| usize::from(*i) == row);
                    let entries = own.map(|(&(_, j), &slope)| (usize::from(j), slope));
                    let size = |y: &[f64], j: usize| y[j].abs() + self.floors[j];
                    let steepness = entries.clone().fold(0.0, |sum, (j, slope)| libm::hypot(sum, slope * size(y, j)));
                    let distance = (value - found[row]) / steepness;
                    // Where the quantity is flat, the way to its value is long and means nothing.
                    if distance.abs() < 1e-2 {
                        moved += distance.abs();
                        entries.for_each(|(j, slope)| y[j] += distance * size(y, j) * (slope * size(y, j) / steepness));
                    }
                });
            }
            if moved < 1e-13 {
                return;
            }
        }
    }

    /// Corrects an estimate of the `error` at a knot, so that the solution that it implies keeps
    /// the values. Left alone, a slight miss in an orbit's energy would grow into a drift.
    pub fn restrain(&self, resets: usize, path: &Path, knot: usize, error: &mut [f64]) {
        if self.values.is_empty() {
            return;
        }
        let Knot { t, h, .. } = path.knots[knot];
        let mean = |i: usize| path.means.all(knot)[i] / if i < path.shape.components { 1.0 } else { h };
        let flip = |x: &mut [f64]| x.iter_mut().enumerate().for_each(|(i, x)| *x = mean(i) - *x);
        flip(error);
        self.restore(resets, t, error);
        flip(error);
    }
}

impl Posterior {
    /// See [`Levels::restore`].
    pub fn restore_conserved(&self, place: Place, y: &mut [f64]) {
        let (knots, knot) = (&self.path.knots, self.path.knots[place.knot]);
        // A reset shows from its restart's knot on, which has the same time as the one before.
        let restarts = place.knot > 0 && knots[place.knot - 1].t == knot.t;
        let resets = self.resets.partition_point(|(steps, _)| *steps < knot.steps + usize::from(restarts));
        self.levels.restore(resets, knot.t - (1.0 - place.tau) * knot.h, y);
    }
}

impl Run<'_, f64> {
    /// Takes the values that the conserved quantities have at `y` as the ones to keep.
    pub(super) fn fix_conserved(&mut self, y: &[f64]) -> Result<(), Error> {
        let (problem, t, mut values) = (self.problem, self.cursor.clock.t, Vec::new());
        for (k, quantity) in problem.extras.conserved.iter().enumerate() {
            values.extend(&quantity.dense(t, y).0);
            require!(values.iter().all(|x: &f64| x.is_finite()), "conserved quantity {k} is not finite at t = {t:?}");
        }
        if !values.is_empty() {
            self.filter().work().conserved.copy_from_slice(&values);
            let levels = &mut self.cursor.events.levels;
            levels.quantities.clone_from(&problem.extras.conserved);
            levels.floors = problem.atol.iter().map(|atol| atol / problem.rtol.max(1e-9)).collect();
            levels.values.push(values);
        }
        Ok(())
    }

    /// Refuses a quantity that the model changes at `y`, and at every state within 1% of it.
    /// Conditioning on it would force a wrong solution.
    pub(super) fn check_conserved(&self, y: &[f64]) -> Result<(), Error> {
        let (problem, t) = (self.problem, self.time_ahead());
        let step = self.cursor.clock.step * problem.grid.direction();
        let later = t + (1e-6 * step.abs()).max(round_off(t)).copysign(step);
        for (k, quantity) in problem.extras.conserved.iter().enumerate() {
            // dg/dt, and how much of it round-off could explain.
            let rates = |y: &[f64]| {
                let ((now, gradient), slope) =
                    (quantity.dense(t, y), problem.slope(self.method.equations.linearise, t, step, y));
                let rise = quantity.dense(later, y).0 - &now;
                let blur = rise.zip_map(&now, |rise, g| f64::from(rise != 0.0) * (1e-3 * rise.abs() + round_off(g)));
                (
                    &gradient * &slope + rise / (later - t),
                    gradient.abs() * slope.abs() * 1e-6 + blur / (later - t).abs(),
                )
            };
            let (rate, mut allowed) = rates(y);
            for j in 0..y.len() {
                if rate.iter().zip(&allowed).any(|(rate, allowed)| rate.abs() > *allowed) {
                    let mut nearby = y.to_vec();
                    nearby[j] += 1e-2 * (y[j].abs() + self.cursor.events.levels.floors[j]);
                    allowed += (rates(&nearby).0 - &rate).abs();
                }
            }
            let changing = rate.iter().zip(&allowed).find(|(rate, allowed)| rate.abs() > **allowed);
            require!(
                changing.is_none(),
                "the model does not keep conserved quantity {k}: at t = {t:?} it changes at the rate {:.3e}; check \
                 its formula and its parameters",
                changing.map_or(0.0, |(rate, _)| *rate)
            );
        }
        Ok(())
    }
}
