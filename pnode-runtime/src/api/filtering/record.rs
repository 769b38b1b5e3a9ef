//! A filter's solve with its steps stored.

use alloc::boxed::Box;

use super::super::{Ivp, Ode, Setup};
use super::assemble;
use crate::deviation::{Bars, Pursuit, Twin};
use crate::error::{Error, require};
use crate::integrate::{Cursor, Run, Watcher};
use crate::linalg::{Memory, Room};
use crate::model::flatten;
use crate::posterior::{Filtered, Posterior, Replay};
use crate::problem::Problem;
use crate::steppers::collocation::{Equipment, Workshop};
use crate::steppers::kalman::iterated::most_probable;
use crate::steppers::kalman::{
    Family, Kalman, Keep, LinkKernel, Method, Observer, Path, Retracing, Specialised, Standing,
};

/// The most rows of a factor that is stored at each step. A step then takes about 100 MB.
const MOST_STORED_ROWS: usize = 3000;

/// The smoother gains little where steps are short. A fixed grid of no more steps than this may have long ones.
const MOST_COARSE_STEPS: f64 = 2000.0;

pub fn record<F: Family, M: Ode<D>, const D: usize>(
    ivp: &Ivp<M, D>,
    setup: &Setup,
    watcher: &mut Watcher,
) -> Result<Posterior, Error> {
    let flattened = flatten(&ivp.model);
    let (problem, mut method) = (ivp.problem(&flattened), F::method::<M, D>(setup.settings));
    let standing = Standing::new(assemble(&mut method, setup, &problem)?);
    let is_usual = method.shape.coupling == F::COUPLING && method.shape.invariants == 0;
    let link = if is_usual { LinkKernel::best::<F, M, D>() } else { LinkKernel::any_size() };
    // The bars replace the chain's stds, so it can wait.
    let is_coarse = problem.grid.spacing().is_some_and(|h| h * MOST_COARSE_STEPS >= problem.grid.length());
    let smooths =
        !method.settings.fits_bars() || is_coarse || setup.has_prior() || setup.settings.smoother_iterations > 0;
    let replay = (!smooths && !setup.joint).then(|| -> Replay {
        let (ivp, standing) = (ivp.clone(), standing.clone());
        Box::new(move |original| {
            Recording::new(method, standing.clone(), link).replay(&ivp.problem(&flatten(&ivp.model)), original)
        })
    });
    let method = if replay.is_some() { method.unlinked::<F, M, D>(&problem, false) } else { method };
    Recording::new(method, standing, link).solve(
        &problem,
        (smooths, replay),
        &mut Equipment::<M>::new::<D>(&problem.grid),
        watcher,
    )
}

/// The steps of a run that has started, where it stands, and how it ended.
type Recorded = (Path<f64>, Cursor, Result<(), Error>);

/// A filter that is about to store its steps.
struct Recording {
    method: Method<f64>,
    standing: Standing<f64>,
    link: LinkKernel<f64>,
    memory: Room<f64, 0, 0>,
}

impl Recording {
    fn new(method: Method<f64>, standing: Standing<f64>, link: LinkKernel<f64>) -> Self {
        Self { method, standing, link, memory: Room::default() }
    }

    fn kalman<'a>(&'a mut self, problem: &Problem<'a>) -> Kalman<'a, f64> {
        Kalman::new(problem, &self.method, &mut self.standing, self.memory.items())
    }

    /// Starts a run and has `go` take its steps. An error in those leaves the path so far.
    fn run(
        &mut self,
        problem: &Problem,
        keep: Keep,
        original: Option<&Path<f64>>,
        go: impl FnOnce(&mut Run) -> Result<(), Error>,
    ) -> Result<Recorded, Error> {
        let (shape, states) = (self.method.shape, problem.states());
        require!(
            shape.size() <= MOST_STORED_ROWS,
            MemoryLimit,
            "this filter's covariance for {states} states is too large to store; use Collocation"
        );
        self.memory.reserve(shape.memory::<f64>())?;
        let mut path = Path::new(problem, &self.method, self.standing.prior.process(shape.blocks), self.link, keep);
        let mut cursor = Cursor::new(&problem.grid, self.method.controller());
        let observer: &mut dyn Observer<f64> = match original {
            Some(original) => &mut Retracing { original, chain: &mut path },
            None => &mut path,
        };
        let mut kalman = Kalman { observer: Some(observer), ..self.kalman(problem) };
        let mut run = Run { problem, cursor: &mut cursor, stepper: kalman.as_stepper() };
        run.start()?;
        let outcome = go(&mut run);
        Ok((path, cursor, outcome))
    }

    /// The chain of a run that has left only its means.
    #[inline(never)]
    fn replay(mut self, problem: &Problem, original: &Path<f64>) -> Result<Path<f64>, Error> {
        let steps = original.knots[original.knots.len() - 1].steps;
        let (path, _, outcome) = self.run(problem, Keep::Chain, Some(original), |run| {
            while run.cursor.clock.stats.steps < steps && !run.is_done() {
                run.step()?;
            }
            Ok(())
        })?;
        outcome.map(|()| path)
    }

    #[inline(never)]
    fn solve(
        mut self,
        problem: &Problem,
        (smooths, replay): (bool, Option<Replay>),
        twin: &mut dyn Workshop,
        watcher: &mut Watcher,
    ) -> Result<Posterior, Error> {
        let (settings, has_bars) = (self.method.settings, self.method.settings.fits_bars());
        let may_skip = !has_bars && settings.smoother_iterations == 0 && problem.events.is_empty();
        let keep = match problem.saved_times(problem.grid.end) {
            _ if replay.is_some() => Keep::Means,
            Some(times) if may_skip => Keep::ChainBetween(times),
            _ => Keep::Chain,
        };
        let mut supervisor = Twin { workshop: twin, pursuit: &mut Pursuit::default() };
        let (mut path, mut cursor, mut outcome) = self.run(problem, keep, None, |run| {
            if !has_bars {
                return run.finish_by(|run| run.step_watched(watcher, &[]));
            }
            supervisor.start(problem)?;
            run.finish_by(|run| run.step_watched(watcher, &[]).and_then(|()| supervisor.supervise(run)))
        })?;
        if outcome.is_ok() && settings.smoother_iterations > 0 {
            outcome = most_probable(problem, &mut self.kalman(problem), &path).map(|refined| path = refined);
        }
        if settings.smooth && smooths {
            // Beside fitted bars, the filter's correlations serve as well as the smoother's.
            if has_bars { path.smooth_means() } else { outcome = outcome.and(path.smooth()) }
        }
        let mut belief = Filtered::new(path, &self.kalman(problem).filter(cursor.context(problem)), replay);
        let mut evaluations = self.standing.state.evaluations;
        if has_bars {
            let bars = Bars::fit(problem, &belief.path, &cursor, twin);
            outcome = outcome.and(bars.map(|bars| evaluations += belief.bars.insert(bars).evaluations));
        }
        Posterior::new(problem, &mut cursor, evaluations, Box::new(belief)).after(outcome)
    }
}
