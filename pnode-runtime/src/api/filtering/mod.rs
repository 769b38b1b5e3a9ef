//! A filter put together with its memory, and with the twin that gives it its bars.

#[cfg(feature = "alloc")]
mod record;

use super::engine::{Engine, Forward};
use super::{Kind, Setup};
use crate::deviation::{Pursuit, Twin};
use crate::error::Error;
use crate::integrate::{Cursor, Run};
use crate::linalg::Memory;
use crate::model::Model;
use crate::posterior::{Form, Marginal};
use crate::prior::Transitions;
use crate::problem::Problem;
use crate::steppers::collocation::Equipment;
use crate::steppers::kalman::{Family, Kalman, Method, Standing};
#[cfg(feature = "alloc")]
use {
    super::{Differentiable, Ivp, Ode},
    crate::error::require,
    crate::integrate::Watcher,
    crate::posterior::{Normal, Posterior},
    crate::steppers::kalman::lockstep::solve_in_lockstep,
};

impl<F: Family> Kind for F {
    type Engine<M: Model> = FilterEngine<F, M>;

    const IS_FILTER: bool = true;

    #[inline]
    fn engine<M: Model, const D: usize>(setup: &Setup, problem: &Problem) -> FilterEngine<F, M> {
        let method = F::method::<M, D>(setup.settings).unlinked::<F, M, D>(problem, setup.has_prior());
        FilterEngine {
            cursor: Cursor::new(&problem.grid, method.controller()),
            method,
            standing: Standing::new(Transitions::default()),
            memory: Default::default(),
            twin: Equipment::new::<D>(&problem.grid),
            pursuit: Pursuit::default(),
        }
    }

    #[cfg(feature = "alloc")]
    fn record<M: Ode<D>, const D: usize>(
        ivp: &Ivp<M, D>,
        setup: &Setup,
        watcher: &mut Watcher,
    ) -> Result<Posterior, Error> {
        record::record::<F, M, D>(ivp, setup, watcher)
    }

    #[cfg(feature = "alloc")]
    fn differentiated<M: Model, const D: usize>(
        setup: &Setup,
        problem: &Problem,
    ) -> Result<Option<Differentiable>, Error> {
        let mut plain = F::method::<M, D>(setup.settings);
        let prior = assemble(&mut plain, setup, problem)?;
        require!(
            plain.linearises_once() && problem.addition().is_none(),
            Unsupported,
            "on a fixed grid a filter's gradient does not support {}; take adaptive steps, which max_step can limit",
            problem.addition().unwrap_or("sigma points or iterations")
        );
        let Method { shape, settings, implicit, scales_by_tolerance, .. } = plain;
        Ok(Some((Method { shape, implicit, scales_by_tolerance, ..Method::new::<F, M, D>(settings) }, prior)))
    }

    #[cfg(feature = "alloc")]
    fn solve_in_lanes<M: Model, const D: usize>(setup: &Setup, problems: &[Problem], ends: &mut [Option<Normal<D>>]) {
        let mut single = F::method::<M, D>(setup.settings);
        let Some(first) = problems.first().filter(|first| assemble(&mut single, setup, first).is_ok()) else { return };
        if !single.linearises_once() || setup.has_prior() {
            return;
        }
        let (workshop, pursuit) = (&mut Equipment::<M>::new::<D>(&first.grid), &mut Pursuit::default());
        let lanes = Method::like::<F, M, D>(&single).unlinked::<F, M, D>(first, false);
        solve_in_lockstep(problems, &single, &lanes, &mut |index, kalman, cursor| {
            let (problem, mut outcome) = (&problems[index], Ok(()));
            let end = Normal::build(problem.structure.states, form(&single), |marginal| {
                outcome = read(kalman, cursor, problem, (Twin { workshop, pursuit }, true), marginal);
                marginal.include_round_off(cursor.clock.stats.steps);
            });
            ends[index] = outcome.ok().map(|()| end);
        });
    }
}

/// Fits a filter to a problem and to its prior, and returns that prior's transitions.
#[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
pub fn assemble(method: &mut Method<f64>, setup: &Setup, problem: &Problem) -> Result<Transitions, Error> {
    method.level = problem.level;
    #[cfg(feature = "alloc")]
    {
        let prior = setup.prior.as_ref().map(|prior| method.take_prior(prior)).transpose()?;
        method.adapt(problem).map(|()| prior.unwrap_or_default())
    }
    #[cfg(not(feature = "alloc"))]
    Ok(Transitions::default())
}

/// All that a filter owns. For a small model none of it is on the heap.
pub struct FilterEngine<F: Family, M: Model> {
    method: Method<f64>,
    standing: Standing<f64>,
    cursor: Cursor,
    memory: F::Room<M>,
    twin: Equipment<M>,
    pursuit: Pursuit,
}

impl<F: Family, M: Model> Engine for FilterEngine<F, M> {
    #[inline]
    fn open(&mut self) -> impl Forward {
        let Self { method, standing, cursor, memory, twin: workshop, pursuit } = self;
        Filtering { method, standing, cursor, memory, twin: Twin { workshop, pursuit } }
    }
}

struct Filtering<'a> {
    method: &'a mut Method<f64>,
    standing: &'a mut Standing<f64>,
    cursor: &'a mut Cursor,
    memory: &'a mut dyn Memory<f64>,
    twin: Twin<'a>,
}

impl Filtering<'_> {
    /// Does something to its run, with a check that this has not run away.
    fn supervised(
        &mut self,
        problem: &Problem,
        action: impl FnOnce(&mut Run, &mut dyn FnMut(&mut Run) -> Result<(), Error>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (has_twin, mut kalman) =
            (self.method.settings.fits_bars(), Kalman::new(problem, self.method, self.standing, self.memory.items()));
        let run = &mut Run { problem, cursor: self.cursor, stepper: kalman.as_stepper() };
        action(run, &mut |run| if has_twin { self.twin.supervise(run) } else { Ok(()) })
    }
}

impl Forward for Filtering<'_> {
    fn start(&mut self, setup: &Setup, problem: &Problem) -> Result<(), Error> {
        self.standing.prior = assemble(self.method, setup, problem)?;
        self.method.settings.refuse_passes()?;
        self.memory.reserve(self.method.shape.memory::<f64>())?;
        self.drive(problem, &mut |run| run.start())?;
        if self.method.settings.fits_bars() { self.twin.start(problem) } else { Ok(()) }
    }

    fn cursor(&self) -> &Cursor {
        self.cursor
    }

    fn drive(&mut self, problem: &Problem, action: &mut dyn FnMut(&mut Run) -> Result<(), Error>) -> Result<(), Error> {
        let mut kalman = Kalman::new(problem, self.method, self.standing, self.memory.items());
        action(&mut Run { problem, cursor: self.cursor, stepper: kalman.as_stepper() })
    }

    fn change(
        &mut self,
        problem: &Problem,
        action: &mut dyn FnMut(&mut Run) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.method.settings.fits_bars() {
            self.twin.drive(problem, &mut *action);
        }
        self.drive(problem, action)
    }

    fn step(&mut self, problem: &Problem) -> Result<(), Error> {
        self.supervised(problem, |run, supervise| run.step_unsettled().and_then(|()| supervise(run)))
    }

    fn finish(&mut self, problem: &Problem) -> Result<(), Error> {
        self.supervised(problem, |run, supervise| run.finish_by(|run| run.step().and_then(|()| supervise(run))))
    }

    fn form(&self) -> (Form, bool) {
        (form(self.method), !self.method.settings.fits_bars())
    }

    fn read(&mut self, problem: &Problem, _: f64, is_last: bool, marginal: &mut Marginal) -> Result<(), Error> {
        let kalman = &mut Kalman::new(problem, self.method, self.standing, self.memory.items());
        let twin = Twin { workshop: self.twin.workshop, pursuit: self.twin.pursuit };
        read(kalman, self.cursor, problem, (twin, is_last), marginal)
    }
}

fn form(method: &Method<f64>) -> Form {
    if method.shape.correlates() { Form::Triangle } else { Form::Independent }
}

/// Writes a filter's current marginal.
fn read(
    kalman: &mut Kalman<f64>,
    cursor: &Cursor,
    problem: &Problem,
    (mut twin, is_last): (Twin, bool),
    marginal: &mut Marginal,
) -> Result<(), Error> {
    let (shape, rows, now) = (kalman.method.shape, kalman.method.shape.rows(), (cursor.clock.t, cursor.resets()));
    crate::integrate::Stepper::curve(kalman, 0.0, marginal.mean);
    if cursor.clock.stats.steps == 0 {
        return Ok(());
    }
    let mut filter = kalman.filter(cursor.context(problem));
    for group in 0..shape.groups() {
        marginal.set_spread(group * rows..(group + 1) * rows, filter.covariance(group), |_| 1.0);
    }
    if !filter.method.settings.fits_bars() {
        marginal.std.iter_mut().enumerate().for_each(|(i, std)| *std *= filter.unit(i).abs());
        return Ok(());
    }
    cursor.held.restore(now.0, marginal.mean);
    if is_last {
        return twin.measure_end(problem, now, marginal.mean, marginal.std);
    }
    twin.measure(problem, now, marginal.mean, marginal.std);
    Ok(())
}
