//! How users describe an event.

use alloc::vec::Vec;

use super::compiled::Compiled;
use crate::error::{Error, require};
use crate::model::StateFn;

/// Something that happens during a solve, for [`Ivp::event`](crate::Ivp::event). It is recorded
/// in [`Solution::events`](crate::Solution::events), and may also stop the solve or change the state.
///
/// ```
/// use pnode::{Event, prelude::*, state_fn};
///
/// #[prob_ode]
/// fn ball(_t: f64, [_height, speed]: [f64; 2]) -> [f64; 2] {
///     [speed, -9.81]
/// }
///
/// #[state_fn]
/// fn ground(_t: f64, [height, _]: [f64; 2]) -> f64 {
///     height
/// }
///
/// let landing = Event::crossing(Ground).falling().stop();
/// let solution = Ball.ivp([10.0, 0.0], 0.0..=5.0).event(landing).solve(Ekf::<5>::new())?;
/// assert!((solution.events()[0].time() - (20.0_f64 / 9.81).sqrt()).abs() < 1e-9);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Event<const D: usize>(pub(crate) Rule);

/// An [`Event`] of any size.
#[derive(Clone, Debug)]
pub struct Rule {
    pub trigger: Trigger,
    /// The sign that a crossing must end on, or 0 for either.
    pub direction: f64,
    pub stops: bool,
    pub reset: Option<Compiled>,
}

#[derive(Clone, Debug)]
pub enum Trigger {
    Crossing(Compiled),
    /// Ascending.
    Times(Vec<f64>),
}

impl<const D: usize> Event<D> {
    fn new(trigger: Trigger) -> Self {
        Self(Rule { trigger, direction: 0.0, stops: false, reset: None })
    }

    /// Happens whenever a `#[state_fn]` crosses zero. Starting at zero is not a crossing.
    pub fn crossing(condition: impl StateFn<D, 1>) -> Self {
        Self::new(Trigger::Crossing(Compiled::new(condition)))
    }

    /// Happens at these times, the start of the span included. The field may jump there too.
    /// A time that is given twice happens twice.
    pub fn at(times: impl IntoIterator<Item = f64>) -> Self {
        let mut times: Vec<f64> = times.into_iter().collect();
        times.sort_by(f64::total_cmp);
        Self::new(Trigger::Times(times))
    }

    /// Counts only crossings from below zero to above, as the solve proceeds.
    pub fn rising(self) -> Self {
        Self(Rule { direction: 1.0, ..self.0 })
    }

    /// Counts only crossings from above zero to below, as the solve proceeds.
    pub fn falling(self) -> Self {
        Self(Rule { direction: -1.0, ..self.0 })
    }

    /// Ends the solve there. The span of the solution ends there too.
    pub fn stop(self) -> Self {
        Self(Rule { stops: true, ..self.0 })
    }

    /// Replaces the state by the value of a `#[state_fn]`, and goes on. The uncertainty of the
    /// state, and of the event's time, is carried through.
    pub fn reset(self, new_state: impl StateFn<D, D>) -> Self {
        Self(Rule { reset: Some(Compiled::new(new_state)), ..self.0 })
    }
}

impl Rule {
    pub fn condition(&self) -> Option<&Compiled> {
        if let Trigger::Crossing(condition) = &self.trigger { Some(condition) } else { None }
    }

    pub fn times(&self) -> &[f64] {
        if let Trigger::Times(times) = &self.trigger { times } else { &[] }
    }

    /// Its functions: the condition, and then the reset.
    pub fn functions(&self) -> impl Iterator<Item = &Compiled> {
        self.condition().into_iter().chain(&self.reset)
    }

    pub fn functions_mut(&mut self) -> impl Iterator<Item = &mut Compiled> {
        let condition = if let Trigger::Crossing(condition) = &mut self.trigger { Some(condition) } else { None };
        condition.into_iter().chain(&mut self.reset)
    }

    /// Whether a step must end at it.
    pub fn acts(&self) -> bool {
        self.stops || self.reset.is_some()
    }

    /// Whether a crossing away from this side counts.
    pub fn counts(&self, side: f64) -> bool {
        self.direction != side
    }

    pub fn validate(&self) -> Result<(), Error> {
        self.functions().try_for_each(Compiled::validate)?;
        require!(self.times().iter().all(|t| t.is_finite()), "Event::at holds a time that is not finite");
        require!(
            self.direction == 0.0 || self.condition().is_some(),
            Unsupported,
            "an event at known times has no direction"
        );
        require!(
            !self.stops || self.reset.is_none(),
            Unsupported,
            "an event cannot both stop the solve and reset the state"
        );
        Ok(())
    }
}
