//! The values that conserved quantities keep: taken at the start, checked against the model, and
//! restored in each answer.

use alloc::vec::Vec;

use nalgebra::DVector;

use super::{Compiled, Problem, round_off};
use crate::error::{Error, require};
use crate::linalg::with_scratch;

/// Newton's method starts within the solver's error of the values, so a few passes reach round-off.
const PASSES: usize = 4;

/// Distances as shares of the state's size: one that counts as arrived, and the most that is gone at once.
const ARRIVED: f64 = 1e-13;
const NEARBY: f64 = 1e-2;

/// A rate of change below this share of its terms is their round-off, with a wide margin.
const STEADY: f64 = 1e-6;

/// The relative error allowed for a difference in time, taken over the share [`STEADY`] of a step.
const DIFFERENCE_ERROR: f64 = 1e-3;

/// A run's conserved quantities, with their values from the start and from each reset on.
#[derive(Clone, Debug, Default)]
pub struct Invariants {
    quantities: Vec<Compiled>,
    /// The size of each component at zero: atol/rtol.
    floors: Vec<f64>,
    values: Vec<Vec<f64>>,
}

impl Invariants {
    /// Moves a mean onto the values that hold after this many resets, by Newton's method.
    ///
    /// A step conditions on them linearised, and only at its end. What that leaves over is far
    /// below the solution's error, but shows in the quantities themselves.
    pub fn restore(&self, resets: usize, t: f64, y: &mut [f64]) {
        let Some(values) = self.values.get(resets).or(self.values.last()) else { return };
        for _ in 0..PASSES {
            let mut moved = 0.0;
            let outputs =
                self.quantities.iter().flat_map(|quantity| (0..quantity.outputs).map(move |row| (quantity, row)));
            for ((quantity, row), value) in outputs.zip(values) {
                with_scratch(quantity.outputs + quantity.structure.nonzeros.len(), |scratch: &mut [f64]| {
                    let (found, gradient) = scratch.split_at_mut(quantity.outputs);
                    quantity.linearise(t, y, found, gradient);
                    let own =
                        quantity.structure.nonzeros.iter().zip(&*gradient).filter(|((i, _), _)| usize::from(*i) == row);
                    let entries = own.map(|(&(_, j), &slope)| (usize::from(j), slope));
                    let size = |y: &[f64], j: usize| y[j].abs() + self.floors[j];
                    let steepness = entries.clone().fold(0.0, |sum, (j, slope)| libm::hypot(sum, slope * size(y, j)));
                    let distance = (value - found[row]) / steepness;
                    // Where the quantity is flat, the way to its value is long and means nothing.
                    if distance.abs() < NEARBY {
                        moved += distance.abs();
                        entries.for_each(|(j, slope)| y[j] += distance * size(y, j) * (slope * size(y, j) / steepness));
                    }
                });
            }
            if moved < ARRIVED {
                return;
            }
        }
    }

    /// The values that hold now.
    #[inline]
    pub fn current(&self) -> &[f64] {
        self.values.last().map_or(&[], Vec::as_slice)
    }

    /// Takes the values that the conserved quantities have at `y` as the ones to keep from now on.
    pub fn fix(&mut self, problem: &Problem, t: f64, y: &[f64]) -> Result<(), Error> {
        let mut values = Vec::new();
        for (k, quantity) in problem.constraints.conserved.iter().enumerate() {
            values.extend(&quantity.dense(t, y).0);
            require!(values.iter().all(|x: &f64| x.is_finite()), "conserved quantity {k} is not finite at t = {t:?}");
        }
        if !values.is_empty() {
            self.quantities.clone_from(&problem.constraints.conserved);
            self.floors = (0..y.len()).map(|i| problem.size(i, 0.0)).collect();
            self.values.push(values);
        }
        Ok(())
    }
}

impl Problem<'_> {
    /// Refuses a quantity that the model changes at `y`, and at every state within 1% of it.
    /// Conditioning on it would force a wrong solution.
    pub fn check_conserved(&self, t: f64, step: f64, y: &[f64]) -> Result<(), Error> {
        let later = t + (STEADY * step.abs()).max(round_off(t)).copysign(step);
        for (k, quantity) in self.constraints.conserved.iter().enumerate() {
            // dg/dt, and how much of it round-off could explain.
            let rates = |y: &[f64]| {
                let ((now, gradient), mut slope) = (quantity.dense(t, y), DVector::zeros(y.len()));
                self.slope(t, step, y, slope.as_mut_slice());
                let rise = quantity.dense(later, y).0 - &now;
                let blur = rise
                    .zip_map(&now, |rise, g| f64::from(rise != 0.0) * (DIFFERENCE_ERROR * rise.abs() + round_off(g)));
                (
                    &gradient * &slope + rise / (later - t),
                    gradient.abs() * slope.abs() * STEADY + blur / (later - t).abs(),
                )
            };
            let (rate, mut allowed) = rates(y);
            for j in 0..y.len() {
                if rate.iter().zip(&allowed).any(|(rate, allowed)| rate.abs() > *allowed) {
                    let mut nearby = y.to_vec();
                    nearby[j] += NEARBY * self.size(j, y[j]);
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
