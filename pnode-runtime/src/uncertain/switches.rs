//! Sensitivities across a jump of the field whose time moves with the inputs, such as that of
//! `if t < onset` or `if y > threshold`. There S gains (f⁻ − f⁺)·∂t.

use alloc::vec::Vec;

use super::curve::Point;
use super::variational::{Variational, input_sizes, state_sizes};
use crate::Error;
use crate::error::{error, require};
use crate::stepping::bisect;

impl Variational<'_> {
    /// Carries S over the curve's step. `last` is the end of the step before, and this one's is returned.
    pub fn over_step(&mut self, mut last: Point) -> Result<Point, Error> {
        let (end, mut from) = (self.curve.point(1.0), 0.0);
        while self.problem.structure.switches && self.side(&last) != self.side(&end) {
            let side = self.side(&last);
            let (before, after) = bisect(from, 1.0, |tau| {
                let point = self.curve.point(tau);
                self.side(&point) != side
            });
            let beyond = self.curve.point(after);
            if before > from {
                self.integrate(from, before)?;
                last = self.curve.point(before);
            }
            self.cross(&last, &beyond)?;
            (from, last) = (after, beyond);
        }
        if from < 1.0 {
            self.integrate(from, 1.0)?;
        }
        Ok(end)
    }

    fn side(&self, point: &Point) -> u64 {
        (self.code.branches)(self.problem.parameters, point.t, &point.y)
    }

    /// Steps over the switch between two neighbouring points.
    fn cross(&mut self, before: &Point, after: &Point) -> Result<(), Error> {
        let (problem, t, span) = (self.problem, after.t, self.problem.grid.length() * self.problem.grid.direction());
        let (mut before, mut after) = (before.clone(), after.clone());
        for point in [&mut before, &mut after] {
            problem.make_consistent(self.code.linearise, point.t, &mut point.y)?;
        }
        let before = &before;
        let old = problem.slope(self.code.linearise, before.t, -span, &before.y);
        let new = problem.slope(self.code.linearise, after.t, span, &after.y);
        let sizes = state_sizes(problem, &before.y);
        let jumps = |i: usize| (old[i] - new[i]).abs() > self.tolerance * (old[i].abs() + sizes[i] / span.abs());
        if (0..sizes.len()).any(jumps) {
            // The time in which the state moves by its own size.
            let pace = |i: usize| sizes[i] / old[i].abs().max(new[i].abs());
            let reach = (0..sizes.len()).map(pace).fold(span.abs(), f64::min).copysign(span);
            let ahead = 1e-7 * reach + 1e3 * (after.t - before.t);
            let y = after.y.iter().zip(&new).map(|(y, slope)| y + ahead * slope).collect();
            require!(
                self.side(&Point { t: t + ahead, y }) != self.side(before),
                Unsupported,
                "from t = {t:?} the solution slides along a switch of the model, where it has no derivative by its \
                 inputs; smooth the switch, as tanh smooths signum"
            );
            for c in 0..self.current.ncols() {
                let delay = self.delay(before, old.as_slice(), c, reach).ok_or_else(|| {
                    error!(Unsupported, "at t = {t:?} the solution only grazes a switch, and has no derivative there")
                })?;
                self.current.column_mut(c).axpy(delay, &(&old - &new), 1.0);
            }
        }
        self.make_consistent(after)
    }

    /// The derivative of a switch's time along one direction. The model tells only which side a
    /// point is on, so this bisects for the switch on the tangent, moved a little to either side.
    fn delay(&self, at: &Point, slope: &[f64], column: usize, reach: f64) -> Option<f64> {
        let (problem, count, side) = (self.problem, self.problem.parameters.len(), self.side(at));
        let (direction, deviation) = (self.directions.column(column), self.current.column(column));
        let moves = direction.iter().take(count).zip(input_sizes(problem));
        let moves = moves.chain(deviation.iter().zip(state_sizes(problem, &at.y)));
        let nudge = 1e-6 / moves.fold(0.0, |largest, (x, size)| (x.abs() / size).max(largest));
        if !nudge.is_finite() {
            return Some(0.0);
        }
        let time = |nudge: f64| {
            let p: Vec<f64> = problem.parameters.iter().zip(&direction).map(|(p, x)| p + nudge * x).collect();
            let side_at = |dt: f64| {
                let y: Vec<f64> = (0..slope.len()).map(|i| at.y[i] + nudge * deviation[i] + dt * slope[i]).collect();
                (self.code.branches)(&p, at.t + dt, &y)
            };
            let mut widths = (-20..10).map(|power| reach * libm::pow(4.0, f64::from(power)));
            let width = widths.find(|&width| (side_at(-width) == side) != (side_at(width) == side))?;
            let outer = side_at(width) == side;
            Some(bisect(-width, width, |dt| (side_at(dt) == side) == outer).1)
        };
        Some((time(nudge)? - time(-nudge)?) / (2.0 * nudge))
    }
}
