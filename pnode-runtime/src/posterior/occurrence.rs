//! The events that a solution holds.

use alloc::vec::Vec;

use super::{Form, Normal, Solution};
use crate::integrate::{Crossing, Firing};
use crate::problem::within;

/// One time that an [`Event`](crate::Event) happened.
#[derive(Clone, Debug, PartialEq)]
pub struct Occurrence<const D: usize> {
    pub(crate) event: usize,
    pub(crate) time: f64,
    pub(crate) time_std: f64,
    pub(crate) state: Normal<D>,
}

impl<const D: usize> Occurrence<D> {
    /// Which event it was, counting from 0 in the order that they were added.
    pub fn event(&self) -> usize {
        self.event
    }

    /// When it happened.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The standard deviation of that time; 0 for an event at known times.
    pub fn time_std(&self) -> f64 {
        self.time_std
    }

    /// The state at the event, before any reset. `Solution::at` gives the one after.
    ///
    /// At a crossing the condition is zero whatever the error, so the bars lie along its surface.
    pub fn state(&self) -> &Normal<D> {
        &self.state
    }
}

impl<const D: usize> Solution<D> {
    /// The events that happened, in order.
    pub fn events(&self) -> Vec<Occurrence<D>> {
        self.posterior.events.firings.iter().map(|firing| self.occurrence(firing)).collect()
    }

    fn occurrence(&self, &Firing { event, t, ref crossing }: &Firing) -> Occurrence<D> {
        let (rule, knots) = (&self.posterior.rules[event], self.posterior.knots());
        let (mut time, mut state) = (t, self.normal(knots.locate_before(t)));
        let Some((condition, crossing)) = rule.condition().zip(crossing.as_ref()) else {
            return Occurrence { event, time, time_std: 0.0, state };
        };
        // The crossing was found on the step's forecast. One Newton step moves it to the solution's own.
        let (limit, (start, end)) = (knots[knots.locate_before(t).knot].h.abs(), knots.span());
        let distance = |t: f64, state: &Normal<D>| {
            let distance = -condition.value(t, &state.mean()) / crossing.rate;
            if crossing.abrupt || distance.is_nan() { 0.0 } else { distance.clamp(-limit, limit) }
        };
        let mut left = distance(t, &state);
        if !rule.acts() && within(t + left, start, end) {
            let moved = self.normal(knots.locate_before(t + left));
            // What it leaves goes into the std: the solution may only come near zero.
            let rest = distance(t + left, &moved);
            if rest.abs() < left.abs() {
                (time, state, left) = (t + left, moved, rest);
            }
        }
        let (state, spread) = state.at_crossing(crossing, self.has_real_correlations());
        let state = state.widened(|i| crossing.slope[i] * left);
        let time_std = libm::hypot(spread, left).min((end - start).abs()).max(f64::EPSILON * time.abs());
        Occurrence { event, time, time_std, state }
    }
}

impl<const D: usize> Normal<D> {
    /// The state where it meets a condition, and the std of that time. A deviation x delays the
    /// crossing by dᵀ·x, and so becomes x + y′·dᵀ·x. Unless `correlated`, x's components count as independent.
    pub(crate) fn at_crossing(self, crossing: &Crossing, correlated: bool) -> (Self, f64) {
        let std = self.std();
        let correlation = move |normal: &Self, i: usize, j: usize| {
            if correlated { normal.correlation(i, j) } else { f64::from(i == j) }
        };
        let delays: Vec<_> =
            crossing.delays.iter().map(|&(k, delay)| (k, delay * std[k])).filter(|(_, x)| x.is_finite()).collect();
        let unit = delays.iter().fold(f64::MIN_POSITIVE, |unit, (_, delay)| delay.abs().max(unit));
        let with_delay =
            |i: usize| delays.iter().map(|&(k, delay)| delay / unit * correlation(&self, i, k)).sum::<f64>();
        let spread = libm::sqrt(delays.iter().map(|&(k, delay)| delay / unit * with_delay(k)).sum::<f64>().max(0.0));
        if spread == 0.0 {
            return (self, 0.0);
        }
        // Each component is a part along the delay, and a part that is independent of it.
        let shares: Vec<f64> = (0..D).map(|i| (with_delay(i) / spread).clamp(-1.0, 1.0)).collect();
        let along: Vec<f64> = (0..D).map(|i| std[i] * shares[i] + crossing.slope[i] * spread * unit).collect();
        let moved = Self::build(self.names, Form::Independent, |marginal| {
            marginal.mean.copy_from_slice(&self.mean());
            for (i, moved) in marginal.std.iter_mut().enumerate() {
                *moved = libm::hypot(along[i], std[i] * libm::sqrt(1.0 - shares[i] * shares[i]));
            }
            marginal.include_round_off(1);
        });
        let new = moved.std();
        let entry = move |i: usize, j: usize| {
            let apart = (std[i] / new[i]) * (std[j] / new[j]) * (correlation(&self, i, j) - shares[i] * shares[j]);
            Some((along[i] / new[i]) * (along[j] / new[j]) + apart)
                .filter(|x| x.is_finite())
                .map_or(0.0, |x| x.clamp(-1.0, 1.0))
        };
        let triangle = move || (1..D).flat_map(|i| (0..i).map(move |j| (i, j))).map(|(i, j)| entry(i, j)).collect();
        (moved.deferring(triangle), spread * unit)
    }
}
