//! The events that a solution holds.

use alloc::vec::Vec;

use crate::posterior::dense::Place;
use crate::{Normal, Solution};

/// One time that an [`Event`](crate::Event) happened.
#[derive(Clone, Debug, PartialEq)]
pub struct Occurrence<const D: usize> {
    event: usize,
    time: f64,
    time_std: f64,
    state: Normal<D>,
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

    /// The state at that time, before any reset. `Solution::at` gives the one after.
    pub fn state(&self) -> &Normal<D> {
        &self.state
    }
}

impl<const D: usize> Solution<D> {
    /// The events that happened, in order.
    pub fn events(&self) -> Vec<Occurrence<D>> {
        self.occurrences(|_, state| state)
    }

    /// The same, with each state's uncertainty as `widen` gives it for that time.
    pub(crate) fn occurrences(&self, widen: impl Fn(f64, Normal<D>) -> Normal<D>) -> Vec<Occurrence<D>> {
        let (posterior, path) = (&self.posterior, &self.posterior.path);
        let before = |t: f64| {
            let mut place = path.locate(t);
            while place.tau == 1.0 && place.knot > 0 && path.knots[place.knot - 1].t == t {
                place = Place { knot: place.knot - 1, tau: 1.0 };
            }
            place
        };
        let state_at = |t: f64| widen(t, self.normal(before(t)));
        let occurrences = posterior.records.iter().map(|record| {
            let rule = &posterior.events[record.event];
            let (mut time, mut time_std, mut state) = (record.t, 0.0, state_at(record.t));
            if let Some(condition) = rule.condition() {
                // The crossing was found on the filter's forecast; one Newton step moves it to the posterior's.
                let (miss, gradient) = condition.dense(time, &state.mean());
                let (limit, rate) = (path.knots[before(time).knot].h.abs(), record.rate.abs().max(f64::MIN_POSITIVE));
                let (mut shift, (start, end)) =
                    ((-miss[0] / rate.copysign(record.rate)).clamp(-limit, limit), posterior.span());
                // What it leaves goes into the std: the posterior may only come near zero.
                if !rule.acts() && !record.abrupt && crate::ivp::within(time + shift, start, end) {
                    let moved = state_at(time + shift);
                    let rest = condition.value(time + shift, &moved.mean()).abs();
                    if rest < miss[0].abs() {
                        (time, state, shift) = (time + shift, moved, rest / rate);
                    }
                }
                let entries =
                    (0..D * D).map(|k| gradient[k / D] * state.covariance_between(k / D, k % D) * gradient[k % D]);
                let spread = libm::sqrt(entries.sum::<f64>().max(0.0)) / rate;
                time_std = libm::hypot(spread, shift).min((end - start).abs()).max(f64::EPSILON * time.abs());
            }
            Occurrence { event: record.event, time, time_std, state }
        });
        occurrences.collect()
    }
}
