//! Carrying out a reset, on the mean and on its uncertainty.

use alloc::vec;

use nalgebra::{DMatrix, DVector};

use super::compiled::{Compiled, field_and_jacobian};
use super::firing::{Record, side_of};
use crate::Error;
use crate::error::require;
use crate::gaussian::Run;
use crate::gaussian::layout::Factor;
use crate::stepping::round_off;

impl Run<'_, f64> {
    /// Carries out the resets that are due, and keeps algebraic equations true across a jump.
    pub(super) fn settle(&mut self) -> Result<(), Error> {
        while let Some(record) = self.cursor.events.records.get(self.cursor.events.settled).cloned() {
            self.cursor.events.settled += 1;
            if let Some(reset) = &self.problem.extras.events[record.event].reset {
                self.reset(&record, reset)?;
            }
        }
        if self.cursor.stale && self.problem.extras.mass.is_some() {
            let y = self.state();
            self.resume_at(y)?;
        }
        Ok(())
    }

    fn state(&mut self) -> DVector<f64> {
        let mut y = DVector::zeros(self.problem.y0.len());
        self.filter().extrapolate(0.0, y.as_mut_slice());
        y
    }

    fn resume_at(&mut self, mut y: DVector<f64>) -> Result<(), Error> {
        self.problem.make_consistent(self.method.equations.linearise, self.time_ahead(), y.as_mut_slice())?;
        self.filter().work().point.copy_from_slice(y.as_slice());
        self.restart_from_point()?;
        self.cursor.fresh.iter_mut().for_each(|fresh| fresh.moved = true);
        Ok(())
    }

    /// Applies a reset R to the mean, and its saltation matrix to the uncertainty:
    /// S = ∂R/∂y + (f⁺ − dR/dt)·∇gᵀ/(dg/dt), whose second term is the doubt about the time.
    fn reset(&mut self, record: &Record, reset: &Compiled) -> Result<(), Error> {
        let (events, t, before) = (&self.problem.extras.events, self.cursor.clock.t, self.state());
        self.check_chatter(record.event)?;
        let (mut after, mut saltation) = reset.dense(t, before.as_slice());
        require!(
            after.iter().all(|y| y.is_finite()),
            Breakdown,
            "the reset of event {} is not finite at t = {t:?}",
            record.event
        );
        let linearise = self.method.equations.linearise;
        if let Some(algebra) = &self.problem.extras.algebra {
            self.problem.make_consistent(linearise, self.time_ahead(), after.as_mut_slice())?;
            let (_, jacobian) = field_and_jacobian(self.problem, linearise, self.time_ahead(), after.as_slice());
            saltation += algebra.correction(&jacobian, &(&jacobian * &saltation)).unwrap_or(jacobian * 0.0);
        }
        let mut own_side = None;
        if let Some(condition) = events[record.event].condition() {
            let (miss, gradient) = condition.dense(t, before.as_slice());
            let step = self.cursor.clock.step * self.problem.grid.direction();
            let slope = |side: f64, y: &DVector<f64>| self.problem.slope(linearise, t, side * step, y.as_slice());
            let (slope_before, slope_after) = (slope(-1.0, &before), slope(1.0, &after));
            let later = t + (1e-7 * self.cursor.clock.step).max(round_off(t));
            let drift = (reset.dense(later, before.as_slice()).0 - reset.dense(t, before.as_slice()).0) / (later - t);
            let kick = (&slope_after - &saltation * &slope_before - drift) / record.rate;
            if kick.iter().all(|x| x.is_finite()) {
                saltation += &kick * &gradient;
                after += kick * miss[0];
            }
            // A reset that stays on the surface leaves it to the side that it is heading for. The
            // rate's round-off would decide that for a state at rest, so only a moving surface uses it.
            let moves = condition.value(later, before.as_slice()) != miss[0];
            let by_time = if moves { record.rate - (&gradient * &slope_before)[0] } else { 0.0 };
            let [arriving, leaving] = [slope_before, slope_after].map(|slope| by_time + (&gradient * slope)[0]);
            let resolution = round_off((gradient.abs() * after.abs())[0]);
            let blur = 4.0 * miss[0].abs() + resolution + (arriving.abs() + leaving.abs()) * round_off(t);
            let stretch = if leaving == 0.0 { 0.0 } else { (leaving / arriving).abs() };
            if condition.value(t, after.as_slice()).abs() <= blur * (1.0 + stretch) {
                // A hop too low for the condition to resolve seems to arrive from the far side.
                let crossed_to = self.cursor.events.sides[record.event];
                let onward = crossed_to * self.problem.grid.direction();
                let passes = arriving * onward >= 0.0 && leaving * onward > 1e-6 * arriving.abs();
                own_side = Some(if passes { crossed_to } else { -crossed_to });
            }
        }
        for (event, rule) in events.iter().enumerate() {
            let Some(condition) = rule.condition() else { continue };
            let (old, new) = (condition.value(t, before.as_slice()), condition.value(t, after.as_slice()));
            let side = &mut self.cursor.events.sides[event];
            *side = own_side.filter(|_| event == record.event).unwrap_or(if new == old { *side } else { side_of(new) });
        }
        self.transform_factor(&saltation);
        self.cursor.events.resets.push((self.cursor.clock.stats.steps, saltation));
        self.fix_conserved(after.as_slice())?;
        self.resume_at(after)
    }

    /// Multiplies the factor's rows for the state. The restart that follows reads no others.
    fn transform_factor(&mut self, saltation: &DMatrix<f64>) {
        let (shape, h) = (self.method.shape, self.cursor.fresh.map_or(self.cursor.scalars.h, |fresh| fresh.factor_h));
        let mut filter = self.filter();
        let (work, d) = (filter.work(), shape.components);
        let unit = |i: usize| if i < d { work.scale[i] } else { work.scale[i - d] / h };
        let scaled = saltation.map_with_location(|i, j, x| x * unit(j) / unit(i));
        let mut rows = vec![0.0; shape.states()];
        for column in Factor::at(shape, work.factors, 0).u.columns_from_mut(0) {
            rows.iter_mut()
                .enumerate()
                .for_each(|(i, row)| *row = scaled.row(i).iter().zip(&*column).map(|(s, u)| s * u).sum());
            column[..rows.len()].copy_from_slice(&rows);
        }
    }

    fn check_chatter(&mut self, event: usize) -> Result<(), Error> {
        let (t, (count, last)) = (self.cursor.clock.t, self.cursor.events.chatter);
        let crowded = (t - last).abs() <= 1e-9 * (t - self.problem.grid.start).abs() + 4.0 * round_off(t);
        self.cursor.events.chatter = (if crowded { count + 1 } else { 0 }, t);
        require!(
            count < 8 + self.problem.extras.events.len(),
            Breakdown,
            "event {event} chatters: its resets pile up without end at t = {t:?}, as when a ball comes to rest; \
             end the span before that, or add an event that stops the solve"
        );
        Ok(())
    }
}
