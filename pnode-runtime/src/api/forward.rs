//! The ways to solve in one forward pass, which store nothing.

use super::engine::{Engine, Forward};
use super::tighten::Meter;
use super::{GaussianSolver, Ivp, Kind, Ode, Setup};
use crate::error::Error;
use crate::model::flatten;
use crate::posterior::Normal;
use crate::problem::Problem;
use crate::trajectory::times_within;

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// The state at the end of the span, from one forward pass. A model of up to 8 states
    /// allocates nothing, and a larger one only at the start. Events, constraints and
    /// priors other than the IWP allocate along the way.
    ///
    /// # Errors
    /// If a setting is invalid, or the solution cannot be followed to the end.
    pub fn solve_final<S: GaussianSolver>(&self, solver: S) -> Result<Normal<D>, Error> {
        #[cfg(feature = "alloc")]
        if !self.start.is_given() {
            return self.started()?.solve_final(solver);
        }
        let setup = solver.setup();
        if self.is_global {
            return self
                .tighten(&setup, |ivp, meter| ivp.metered::<S::Kind>(&setup, meter))
                .map_err(|(error, _)| error);
        }
        self.until_sound(|ivp| {
            let flattened = flatten(&ivp.model);
            let problem = &ivp.problem(&flattened);
            let mut engine = S::Kind::engine::<M, D>(&setup, problem);
            let forward = &mut engine.open();
            forward.start(&setup, problem)?;
            forward.finish(problem)?;
            let end = forward.cursor().clock.t;
            normal(forward, problem, end, true)
        })
    }

    /// The steps one at a time: the time and the state at the end of each, and for `Collocation` also
    /// at the nodes inside it. After an error the iterator ends.
    pub fn steps<S: GaussianSolver>(
        &self,
        solver: S,
    ) -> impl Iterator<Item = Result<(f64, Normal<D>), Error>> + use<M, D, S> {
        let (setup, mut ivp, mut refusal) = (solver.setup(), self.clone(), None);
        #[cfg(feature = "alloc")]
        if !self.start.is_given() {
            (ivp, refusal) = self.started().map_or_else(|error| (ivp, Some(error)), |ivp| (ivp.into_owned(), None));
        }
        if self.is_global && refusal.is_none() {
            let tightened =
                ivp.tighten(&setup, |ivp, meter| ivp.metered::<S::Kind>(&setup, meter).map(|_| ivp.clone()));
            (ivp, refusal) =
                tightened.map_or_else(|(error, best)| (best.unwrap_or(ivp), Some(error)), |ivp| (ivp, None));
        }
        // A tolerance that cannot be met is reported after the best run's steps.
        let has_run = refusal.as_ref().is_none_or(|error| error.kind() == crate::error::ErrorKind::ToleranceNotMet);
        let mut steps = ivp.into_steps::<S::Kind>(setup);
        core::iter::from_fn(move || has_run.then(|| steps.next()).flatten().or_else(|| refusal.take().map(Err)))
    }

    fn into_steps<K: Kind>(self, setup: Setup) -> impl Iterator<Item = Result<(f64, Normal<D>), Error>> {
        let flattened = flatten(&self.model);
        let (mut engine, mut walk) = (K::engine::<M, D>(&setup, &self.problem(&flattened)), Walk::Unstarted);
        core::iter::from_fn(move || {
            let (problem, forward) = (&self.problem(&flattened), &mut engine.open());
            let item = walk.next(forward, &setup, problem).transpose()?;
            let item = item.and_then(|(t, is_last)| Ok((t, normal(forward, problem, t, is_last)?)));
            if item.is_err() {
                walk = Walk::Ended;
            }
            Some(item)
        })
    }

    /// The last state, after the `meter` has seen them all.
    fn metered<K: Kind>(&self, setup: &Setup, meter: &mut Meter<D>) -> Result<Normal<D>, Error> {
        let start = Normal::build(M::STRUCTURE.states, crate::posterior::Form::Independent, |start| {
            start.mean.copy_from_slice(&self.y0)
        });
        self.clone().into_steps::<K>(setup.clone()).try_fold(start, |_, item| {
            item.inspect(|(t, state)| meter.note(*t, &state.mean(), &state.std())).map(|(_, state)| state)
        })
    }
}

/// Where an iterator over the steps stands.
enum Walk {
    Unstarted,
    /// In the step from this time, so many of whose points have been reported.
    Within(f64, usize),
    Ended,
}

impl Walk {
    /// Goes on to the next time to report, and says whether it is the last.
    fn next(
        &mut self,
        forward: &mut dyn Forward,
        setup: &Setup,
        problem: &Problem,
    ) -> Result<Option<(f64, bool)>, Error> {
        loop {
            let (now, is_done) = (forward.cursor().clock.t, forward.cursor().is_done(&problem.grid));
            match self {
                Self::Unstarted => forward.start(setup, problem)?,
                Self::Within(from, reported) => {
                    if let Some(t) = times_within(*from, now, forward.inner_points(problem)).nth(*reported) {
                        *reported += 1;
                        if t == now && is_done {
                            forward.drive(problem, &mut |run| run.settle_if_done())?;
                        }
                        return Ok(Some((t, t == now && is_done)));
                    } else if is_done {
                        return Ok(None);
                    }
                    forward.step(problem)?;
                }
                Self::Ended => return Ok(None),
            }
            *self = Self::Within(now, 0);
        }
    }
}

/// A running solver's state at time `t`.
#[inline]
pub fn normal<const D: usize>(
    forward: &mut dyn Forward,
    problem: &Problem,
    t: f64,
    is_last: bool,
) -> Result<Normal<D>, Error> {
    let ((form, _correlated), mut outcome) = (forward.form(), Ok(()));
    let normal = Normal::build(problem.structure.states, form, |marginal| {
        outcome = forward.read(problem, t, is_last, marginal);
        forward.cursor().held.restore(t, marginal.mean);
        marginal.include_round_off(forward.cursor().clock.stats.steps);
    });
    outcome?;
    #[cfg(feature = "alloc")]
    if let Some(crossing) = forward.cursor().events.stop(problem.events).filter(|_| t == forward.cursor().clock.t) {
        return Ok(normal.at_crossing(crossing, _correlated).0);
    }
    Ok(normal)
}
