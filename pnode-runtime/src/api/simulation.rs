//! A solve that the caller drives, and may change as it goes.

use core::fmt;

use super::engine::{Engine, Forward};
use super::forward::normal;
use super::{GaussianSolver, Ivp, Kind, Ode};
use crate::error::{Error, require};
use crate::model::flatten;
use crate::posterior::Normal;
use crate::problem::{round_off, within};

/// A solve that advances on request, as in a control loop. [`Ivp::simulation`] makes one.
///
/// The error so far is carried across calls and changes, so its bars are as honest as those of one solve.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_ode]
/// fn room(_t: f64, [warmth]: [f64; 1], heating: f64) -> [f64; 1] {
///     [heating - 0.1 * warmth]
/// }
///
/// let mut run = Room { heating: 0.0 }.ivp([15.0], 0.0..=60.0).simulation(Collocation::new())?;
/// for minute in 1..=60 {
///     let [warmth] = run.advance_to(f64::from(minute))?.mean();
///     run.model_mut().heating = 2.0 + 0.5 * (20.0 - warmth);
/// }
/// assert!((run.advance_to(60.0)?.mean()[0] - 20.0).abs() < 1e-3);
/// # Ok::<(), pnode::Error>(())
/// ```
#[must_use = "a Simulation does nothing until it is advanced"]
pub struct Simulation<M: Ode<D>, S: GaussianSolver, const D: usize> {
    ivp: Ivp<M, D>,
    engine: <S::Kind as Kind>::Engine<M>,
    t: f64,
    /// What is yet to be added to the state, and whether the model may have been changed.
    shift: [f64; D],
    is_changed: bool,
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// A [`Simulation`] that stands at the start of the span. It needs no heap wherever [`steps`](Self::steps) needs none.
    ///
    /// # Errors
    /// If a setting is invalid, or after `global_tolerance`, which would have to repeat the past.
    pub fn simulation<S: GaussianSolver>(&self, solver: S) -> Result<Simulation<M, S, D>, Error> {
        require!(
            !self.is_global,
            Unsupported,
            "a simulation cannot be repeated more tightly; leave out global_tolerance"
        );
        #[cfg(feature = "alloc")]
        if !self.start.is_given() {
            return self.started()?.simulation(solver);
        }
        let (setup, flattened) = (solver.setup(), flatten(&self.model));
        let problem = &self.problem(&flattened);
        let mut engine = S::Kind::engine::<M, D>(&setup, problem);
        engine.open().start(&setup, problem)?;
        Ok(Simulation { ivp: self.clone(), engine, t: self.span.0, shift: [0.0; D], is_changed: false })
    }
}

impl<M: Ode<D>, S: GaussianSolver, const D: usize> Simulation<M, S, D> {
    /// Solves up to time `t`, never past it, and returns the state there. If an event stops the solve
    /// first, the state is that at the event, and [`time`](Self::time) says when it came.
    ///
    /// # Errors
    /// If `t` lies behind [`time`](Self::time) or past the span, if a change is not finite, or if the
    /// solution cannot be followed. The simulation then stays at the last time that it reached.
    pub fn advance_to(&mut self, t: f64) -> Result<Normal<D>, Error> {
        let (flattened, now, end) = (flatten(&self.ivp.model), self.t, self.ivp.span.1);
        require!(within(t, now, end), "t = {t:?} lies outside what is left of the span, {now:?}..={end:?}");
        let (mut problem, forward) = (self.ivp.problem(&flattened), &mut self.engine.open());
        problem.grid.pause = now;
        if self.is_changed {
            problem.validate_parameters()?;
            forward.change(&problem, &mut |run| run.interrupt())?;
            self.is_changed = false;
        }
        let shift = core::mem::replace(&mut self.shift, [0.0; D]);
        if shift != [0.0; D] {
            require!(shift.iter().all(|x| x.is_finite()), "a shift was not finite, and is dropped");
            forward.change(&problem, &mut |run| run.shift(&shift))?;
        }
        problem.grid.pause = [end, now].into_iter().find(|near| (near - t).abs() <= round_off(t)).unwrap_or(t);
        let outcome = forward.finish(&problem);
        self.t = forward.cursor().clock.t;
        // Reading brings a filter's twin up to this time, also after a failure.
        let state = normal(forward, &problem, self.t, false);
        outcome.and(state)
    }

    /// The time that it has reached.
    pub fn time(&self) -> f64 {
        self.t
    }

    /// The model, whose changes hold from the current time on.
    pub fn model_mut(&mut self) -> &mut M {
        self.is_changed = true;
        &mut self.ivp.model
    }

    /// Adds a known `amount` to the state at the current time, as a dose or an impulse does.
    pub fn shift(&mut self, amount: [f64; D]) {
        self.shift.iter_mut().zip(amount).for_each(|(shift, amount)| *shift += amount);
    }
}

impl<M: Ode<D>, S: GaussianSolver, const D: usize> fmt::Debug for Simulation<M, S, D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Simulation").field("time", &self.t).finish_non_exhaustive()
    }
}
