//! The collocation solver.

use super::engine::{Engine, Forward};
use super::{GaussianSolver, Kind, Sealed, Setup};
use crate::error::Error;
use crate::integrate::{Cursor, Run};
use crate::model::Model;
use crate::posterior::{Form, Marginal};
use crate::problem::Problem;
use crate::steppers::collocation::{Equipment, Workshop, inner_nodes, weights};
use crate::steppers::kalman::Settings;
#[cfg(feature = "alloc")]
use {
    super::{Ivp, Ode},
    crate::integrate::Watcher,
    crate::model::flatten,
    crate::posterior::{Collocated, Posterior},
    crate::steppers::collocation::Pieces,
    alloc::boxed::Box,
};

/// The fastest solver, for stiff and non-stiff models of any size. It is the default beyond 32 states.
///
/// In each step it finds the polynomial that meets the equation at seven points: Radau IIA, of order 13.
/// Its bars are the distance to a twin with eight points, which carries its own state from the start.
/// Time and memory follow the nonzeros of the Jacobian.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_ode]
/// fn spring(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
///     [v, -x]
/// }
///
/// let state = Spring.ivp([1.0, 0.0], 0.0..=10.0).solve(Collocation::new())?.at(7.0)?;
/// assert!((state.mean()[0] - 7.0_f64.cos()).abs() < 3.0 * state.std()[0]);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
#[non_exhaustive]
pub struct Collocation {}

impl Collocation {
    /// The solver. It has no settings beyond those of the [`Ivp`](super::Ivp).
    pub const fn new() -> Self {
        Self {}
    }
}

impl Sealed for Collocation {}

impl GaussianSolver for Collocation {
    type Kind = Self;

    #[inline]
    fn setup(&self) -> Setup {
        Setup::new(Settings::DEFAULT)
    }
}

impl Kind for Collocation {
    type Engine<M: Model> = Equipment<M>;

    const IS_FILTER: bool = false;

    #[inline]
    fn engine<M: Model, const D: usize>(_: &Setup, problem: &Problem) -> Equipment<M> {
        Equipment::new::<D>(&problem.grid)
    }

    #[cfg(feature = "alloc")]
    fn record<M: Ode<D>, const D: usize>(
        ivp: &Ivp<M, D>,
        _: &Setup,
        watcher: &mut Watcher,
    ) -> Result<Posterior, Error> {
        let flattened = flatten(&ivp.model);
        let problem = ivp.problem(&flattened);
        record(&problem, &mut Equipment::<M>::new::<D>(&problem.grid), watcher)
    }
}

#[cfg(feature = "alloc")]
#[inline(never)]
fn record(problem: &Problem, workshop: &mut dyn Workshop, watcher: &mut Watcher) -> Result<Posterior, Error> {
    workshop.rewind(&problem.grid, 1.0)?;
    let (mut pieces, (mut stepper, cursor)) = (Pieces::new(problem), workshop.open());
    stepper.pieces = Some(&mut pieces);
    let mut run = Run { problem, cursor, stepper: &mut stepper };
    run.start()?;
    let outcome = run.finish_by(|run| run.step_watched(watcher, inner_nodes(&problem.grid)));
    let (stepper, cursor) = workshop.open();
    let (evaluations, rough_after) = (stepper.state.evaluations, stepper.state.rough_after);
    Posterior::new(problem, cursor, evaluations, Box::new(Collocated { pieces, rough_after })).after(outcome)
}

impl<M: Model> Engine for Equipment<M> {
    #[inline]
    fn open(&mut self) -> impl Forward {
        Collocating(self)
    }
}

struct Collocating<'a>(&'a mut dyn Workshop);

impl Forward for Collocating<'_> {
    fn start(&mut self, _: &Setup, problem: &Problem) -> Result<(), Error> {
        self.0.rewind(&problem.grid, 1.0)?;
        self.drive(problem, &mut |run| run.start())
    }

    fn cursor(&self) -> &Cursor {
        self.0.cursor()
    }

    fn drive(&mut self, problem: &Problem, action: &mut dyn FnMut(&mut Run) -> Result<(), Error>) -> Result<(), Error> {
        let (mut stepper, cursor) = self.0.open();
        action(&mut Run { problem, cursor, stepper: &mut stepper })
    }

    fn inner_points(&self, problem: &Problem) -> &'static [f64] {
        inner_nodes(&problem.grid)
    }

    fn form(&self) -> (Form, bool) {
        (Form::RankOne, true)
    }

    fn read(&mut self, _: &Problem, t: f64, _: bool, marginal: &mut Marginal) -> Result<(), Error> {
        let stepper = self.0.open().0;
        let tau = 1.0 + (t - stepper.state.span.0) / stepper.state.span.1;
        let weights = weights(tau, 0);
        marginal.set_readings(stepper.strands.iter().map(|strand| strand.read(&weights, tau, 0)));
        Ok(())
    }
}
