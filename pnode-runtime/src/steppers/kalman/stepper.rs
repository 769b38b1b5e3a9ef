//! A filter as the time loop sees it.

use super::layout::Factor;
use super::restart::Fresh;
use super::{Filter, FilterState, Method, slopes};
use crate::error::Error;
use crate::integrate::{Context, Controller, Jump, Onward, Outset, Stepper, Trial};
use crate::linalg::{Element, with_scratch};
use crate::model::Parameters;
use crate::prior::Transitions;
use crate::problem::Problem;

/// The share of its natural size that a first step has. Until the covariance has built up, the
/// filter's real error is much closer to its estimate than later.
const CAUTION: f64 = 1.0 / 3.0;

/// A step of this many times a component's own time scale is stiff.
const STIFF: f64 = 3.0;

/// Sees each state that the filter passes through: the initial one, the end of each step, and a
/// second one at the same time after a restart.
pub trait Observer<T> {
    fn observe(&mut self, filter: &mut Filter<T>, t: f64, steps: usize) -> Result<(), Error>;
}

/// With a filter's memory, it is all that a paused one has to keep.
#[derive(Clone, Debug)]
pub struct Standing<T> {
    pub state: FilterState<T>,
    pub prior: Transitions,
    /// Set between a restart and the end of the step after it.
    pub fresh: Option<Fresh>,
    started: bool,
}

impl<T: Element> Standing<T> {
    #[inline]
    pub fn new(prior: Transitions) -> Self {
        Self { state: FilterState::new(), prior, fresh: None, started: false }
    }
}

/// A filter at work. `T` is `f64`, or an `f64` with its derivatives. Its memory must start as zeros.
pub struct Kalman<'a, T> {
    pub method: &'a Method<T>,
    pub parameters: Parameters<'a, T>,
    pub y0: &'a [T],
    pub standing: &'a mut Standing<T>,
    pub memory: &'a mut [T],
    pub observer: Option<&'a mut dyn Observer<T>>,
}

impl<T> Method<T> {
    pub fn controller(&self) -> Controller {
        Controller::steady(self.shape.blocks + 1 - self.shape.order)
    }
}

impl<'a> Kalman<'a, f64> {
    /// One that stores nothing.
    #[inline]
    pub fn new(
        problem: &Problem<'a>,
        method: &'a Method<f64>,
        standing: &'a mut Standing<f64>,
        memory: &'a mut [f64],
    ) -> Self {
        Self { method, parameters: problem.parameters, y0: problem.y0, standing, memory, observer: None }
    }

    /// This is not generic, so the filter's side of the loop is compiled once, with this crate.
    #[inline(never)]
    pub fn as_stepper(&mut self) -> &mut dyn Stepper {
        self
    }
}

impl<T: Element> Kalman<'_, T> {
    #[inline]
    pub fn filter<'a>(&'a mut self, context: Context<'a>) -> Filter<'a, T> {
        self.parts(context).0
    }

    #[inline(always)]
    fn parts<'a>(&'a mut self, context: Context<'a>) -> (Filter<'a, T>, Option<&'a mut dyn Observer<T>>) {
        let (problem, atol) = (context.problem, context.held.balanced_atol(context.problem));
        let (prior, state) = (self.standing.prior.current(), &mut self.standing.state);
        let filter = Filter {
            method: self.method,
            problem,
            parameters: self.parameters,
            atol,
            prior,
            state,
            memory: self.memory,
        };
        (filter, self.observer.as_mut().map(|observer| &mut **observer as _))
    }

    #[inline]
    fn observe(&mut self, context: Context, t: f64, steps: usize) -> Result<(), Error> {
        let (mut filter, observer) = self.parts(context);
        observer.map_or(Ok(()), |observer| observer.observe(&mut filter, t, steps))
    }

    /// Gives a restarted filter its covariance.
    fn seed(&mut self, context: Context, fresh: &Fresh, measures: bool) -> Result<(), Error> {
        self.filter(context).seed(fresh, measures);
        self.observe(context, context.clock.t, context.clock.stats.steps)?;
        self.filter(context).clear_reflections();
        Ok(())
    }
}

impl<T: Element> Stepper for Kalman<'_, T> {
    fn restart(&mut self, context: Context, outset: Outset) -> Result<Option<f64>, Error> {
        let (is_start, y0, earlier) =
            (!core::mem::replace(&mut self.standing.started, true), self.y0, self.standing.fresh);
        let exact = self.method.settings.exact_derivatives.min(self.standing.prior.derivatives());
        self.method.settings.validate()?;
        let mut filter = self.filter(context);
        let (shape, h, work) = (filter.shape(), filter.state.last.h, filter.work());
        for (i, y) in work.point.iter_mut().enumerate() {
            *y = match (is_start, outset.moved) {
                (true, _) => y0[i],
                (_, true) => outset.y[i].into(),
                _ => shape.user_state(i, work.mean[i], h),
            };
        }
        if is_start {
            work.scale.fill(1.0.into());
        }
        // The series is taken over the time in which the state moves by its own size, so that its
        // terms neither overflow nor vanish.
        let unit = context.grid.spacing().unwrap_or_else(|| context.time_scale(|i| outset.y[i], |i| outset.field[i]));
        let mut fresh = filter.restart(outset.t, context.grid.direction() * if unit > 0.0 { unit } else { 1.0 }, exact);
        fresh.factor_h = earlier.map_or(fresh.factor_h, |earlier| earlier.factor_h);
        fresh.moved = outset.moved || earlier.is_some_and(|earlier| earlier.moved);
        let natural = filter.natural_step(&fresh);
        self.standing.fresh = Some(fresh);
        if is_start {
            self.observe(context, context.clock.t, 0)?;
        }
        Ok(natural.map(|h| h * CAUTION))
    }

    #[inline]
    fn attempt(&mut self, context: Context, trial: &Trial) -> f64 {
        self.standing.prior.prepare(trial.h);
        let mut filter = self.filter(context);
        if filter.shape().invariants > 0 {
            filter.work().conserved.iter_mut().zip(context.held.levels()).for_each(|(to, &from)| *to = from.into());
        }
        let mut error = filter.attempt(trial.inside.into(), trial.h.into()).lane(0);
        if error.is_nan() && !core::mem::replace(&mut filter.state.leaves_domain, true) {
            error = filter.attempt(trial.inside.into(), trial.h.into()).lane(0);
            filter.state.leaves_domain = !error.is_nan();
        }
        // A sliver is not measured, so there is nothing to judge.
        if trial.is_sliver() { 0.0 } else { error }
    }

    #[inline]
    fn accept(&mut self, context: Context, trial: &Trial) -> Result<Onward, Error> {
        let (fresh, steps, measures) = (self.standing.fresh.take(), context.clock.stats.steps, !trial.is_sliver());
        // At the very start, exact derivatives leave nothing to seed.
        if let Some(fresh) = fresh.filter(|fresh| steps > 0 || !fresh.is_exact(self.method.shape)) {
            self.seed(context, &fresh, measures)?;
        }
        let mut filter = self.filter(context);
        if measures {
            filter.commit()
        } else {
            filter.skip_update()
        }
        // While unknown derivatives are being learnt, y is uncertain for another reason.
        if steps < filter.shape().blocks {
            filter.state.last.variance = 0.0.into();
        }
        self.observe(context, trial.to, steps + 1)?;
        // A short first step measures the high derivatives too poorly for the long one after it.
        let short_start = fresh.is_some() && context.grid.fixed_step.is_some() && trial.is_short();
        Ok(if measures && !short_start { Onward::Smoothly } else { Onward::AfterRestart })
    }

    fn curve(&mut self, ahead: f64, y: &mut [f64]) {
        let (shape, h) = (self.method.shape, self.standing.state.last.h.lane(0));
        shape.extrapolate(super::Work::new(shape, self.memory).mean, 0, h, ahead, y);
    }

    /// Only a reset moves the covariance. It acts on the factor's rows for the state, and the restart reads no others.
    fn carry(&mut self, context: Context, jump: &Jump) -> Result<(), Error> {
        let shape = self.method.shape;
        if !jump.is_reset() {
            return Ok(());
        }
        let h = self.standing.fresh.map_or(self.standing.state.last.h.lane(0), |fresh| fresh.factor_h);
        let work = super::Work::new(shape, self.memory);
        let unit = |i: usize| shape.user_state(i, work.scale[i % shape.components].lane(0), h);
        with_scratch(shape.states() * shape.size(), |deviations: &mut [f64]| {
            let mut u = Factor::at(shape, work.factors, 0).u;
            for (deviation, column) in deviations.chunks_exact_mut(shape.states()).zip(u.columns_from(0)) {
                deviation.iter_mut().enumerate().for_each(|(i, x)| *x = column[i].lane(0) * unit(i));
                jump.carry_error(context.problem, deviation);
            }
            #[cfg(feature = "alloc")]
            context.align_deviations(context.clock.t, jump.after(), None, deviations);
            for (deviation, column) in deviations.chunks_exact(shape.states()).zip(u.columns_from_mut(0)) {
                deviation.iter().enumerate().for_each(|(i, x)| column[i] = (x / unit(i)).into());
            }
            Ok(())
        })
    }

    fn conclude(&mut self, context: Context) -> Result<(), Error> {
        let Some(fresh) = self.standing.fresh else { return Ok(()) };
        let mut filter = self.filter(context);
        let h = filter.state.last.h;
        filter.state.next.h = h;
        let work = filter.work();
        work.next_scale.copy_from_slice(work.scale);
        self.standing.fresh = Some(Fresh { factor_h: h.lane(0), ..fresh });
        self.seed(context, &fresh, false)
    }

    /// Fresh derivatives of a stiff problem would be worse than the old ones, and the paper's filter takes none.
    fn restarts_after_kink(&mut self, context: Context) -> bool {
        let (method, mut filter) = (self.method, self.filter(context));
        let (jacobian, is_large) = (filter.work().jacobian, |slope: T| slope.lane(0).abs() > STIFF);
        let is_stiff = match method.shape.correlates() {
            true => slopes(method.shape, method, jacobian).any(|(i, j, slope)| i == j && is_large(slope)),
            false => jacobian.iter().copied().any(is_large),
        };
        method.settings.calibration.is_local() && !is_stiff
    }

    fn suits_stiffness(&self) -> bool {
        self.method.is_fully_implicit()
    }
}
