//! Many problems at once, one in each SIMD lane. Each lane has its own clock, and all take their
//! steps together.

use alloc::{vec, vec::Vec};

use super::filter::PlainKernels;
use super::layout::{AnySize, Factor, Sizes, Work};
use super::{Family, Filter, FilterState, Kalman, Kernels, Method, Shape, Specialised, Standing, observe};
use crate::error::{Error, error};
use crate::integrate::{Context, Cursor, Jump, Onward, Outset, Run, Stepper, Trial};
use crate::linalg::{LANES, Lanes, dispatch};
use crate::model::{Model, code};
use crate::prior::Transitions;
use crate::problem::Problem;

impl Specialised for Kernels<Lanes> {
    fn sized<S: Sizes>() -> Self {
        Self::new::<S>()
    }

    #[inline]
    fn any_size() -> Self {
        Self::new::<AnySize>()
    }
}

impl Specialised for PlainKernels<Lanes> {
    fn sized<S: Sizes>() -> Self {
        Self::new::<S>()
    }

    #[inline]
    fn any_size() -> Self {
        Self::new::<AnySize>()
    }
}

impl Method<Lanes> {
    /// The same method as `single` across lanes, with the model's code vectorised too.
    pub fn like<F: Family, M: Model, const D: usize>(single: &Method<f64>) -> Self {
        let mut method = Self { level: single.level, ..Self::new::<F, M, D>(single.settings) };
        if const { matches!(F::COUPLING, super::Coupling::Dense) } {
            // Lanes never fuse operations, so the level changes no result.
            method.equations.linearise = |p, t, y, f, j| {
                dispatch!(crate::linalg::Level::best(), Lanes, |_v| code::linearise::<M, Lanes>(p, t, y, f, j))
            };
            method.equations.project = Some(|j, u, top| {
                dispatch!(crate::linalg::Level::best(), Lanes, |_v| observe::project::<M, Lanes>(j, u, top))
            });
        }
        method
    }
}

/// A problem in a lane.
struct Member {
    index: usize,
    cursor: Cursor,
    trial: Trial,
    accepted: bool,
}

/// One lane as the time loop sees it. The filter itself runs for all lanes at once, between the loop's calls.
struct Lane<'a> {
    shape: Shape,
    mean: &'a [Lanes],
    lane: usize,
    h: f64,
}

impl Stepper for Lane<'_> {
    fn restart(&mut self, _: Context, _: Outset) -> Result<Option<f64>, Error> {
        Err(error!(Unsupported, "one lane cannot restart without the others"))
    }

    fn attempt(&mut self, _: Context, _: &Trial) -> f64 {
        f64::NAN
    }

    fn accept(&mut self, _: Context, _: &Trial) -> Result<Onward, Error> {
        Ok(Onward::Smoothly)
    }

    fn curve(&mut self, ahead: f64, y: &mut [f64]) {
        self.shape.extrapolate(self.mean, self.lane, self.h, ahead, y);
    }

    fn carry(&mut self, _: Context, _: &Jump) -> Result<(), Error> {
        Ok(())
    }

    fn suits_stiffness(&self) -> bool {
        self.shape.correlates()
    }
}

/// Takes a finished problem's index, its filter and its cursor.
pub type Done<'a> = dyn FnMut(usize, &mut Kalman<f64>, &Cursor) + 'a;

/// The filter over all lanes, and one over a single problem that starts and ends each member.
struct Lockstep<'a> {
    problems: &'a [Problem<'a>],
    method: &'a Method<Lanes>,
    members: [Option<Member>; LANES],
    parameters: Vec<Lanes>,
    state: FilterState<Lanes>,
    memory: Vec<Lanes>,
    single: &'a Method<f64>,
    single_memory: Vec<f64>,
}

/// Solves problems that differ only in their parameters and initial values, and calls `done` with
/// each one's index and finished run.
///
/// It leaves out any that takes more than ordinary steps, such as a restart or a failure: the
/// caller solves those one by one.
pub fn solve_in_lockstep(problems: &[Problem], single: &Method<f64>, method: &Method<Lanes>, done: &mut Done) {
    let Some(first) = problems.first() else { return };
    let mut lockstep = Lockstep {
        problems,
        method,
        members: [const { None }; LANES],
        parameters: vec![Lanes::from(0.0); first.parameters.numbers.len()],
        state: FilterState::new(),
        memory: vec![Lanes::from(0.0); method.shape.memory::<Lanes>()],
        single,
        single_memory: vec![0.0; single.shape.memory::<f64>()],
    };
    let mut waiting = 0..problems.len();
    loop {
        for lane in 0..LANES {
            while lockstep.members[lane].is_none()
                && let Some(index) = waiting.next()
            {
                lockstep.admit(lane, index);
            }
        }
        if lockstep.members.iter().all(Option::is_none) {
            return;
        }
        lockstep.find_steps();
        lockstep.filter().commit();
        let errors = lockstep.state.next.error;
        lockstep.each_run(|lane, (trial, _), run| run.commit(trial, errors.0[lane]).is_ok());
        for lane in 0..LANES {
            let Some(Member { cursor, .. }) = &lockstep.members[lane] else { continue };
            if cursor.clock.stats.steps <= method.shape.blocks {
                lockstep.state.last.variance.0[lane] = 0.0;
            }
            if cursor.is_done(&first.grid) {
                lockstep.release(lane, done);
            }
        }
    }
}

fn take(to: &mut [f64], from: &[Lanes], lane: usize) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = from.0[lane]);
}

impl Lockstep<'_> {
    fn filter(&mut self) -> Filter<'_, Lanes> {
        let (problem, method) = (&self.problems[0], self.method);
        let (parameters, state) = (problem.parameters.with(&self.parameters), &mut self.state);
        Filter { method, problem, parameters, atol: problem.atol, prior: None, state, memory: &mut self.memory }
    }

    /// Calls `body` with each lane, its trial and whether that is accepted, and its run. It drops the
    /// members for which that returns false.
    #[inline(always)]
    fn each_run(&mut self, mut body: impl FnMut(usize, (&mut Trial, &mut bool), &mut Run) -> bool) {
        let (shape, mean) = (self.method.shape, &*Work::new(self.method.shape, &mut self.memory).mean);
        for (lane, slot) in self.members.iter_mut().enumerate() {
            let Some(Member { index, cursor, trial, accepted }) = slot else { continue };
            let stepper = &mut Lane { shape, mean, lane, h: self.state.last.h.0[lane] };
            if !body(lane, (trial, accepted), &mut Run { problem: &self.problems[*index], cursor, stepper }) {
                *slot = None;
            }
        }
    }

    /// Starts a problem in a lane, if it starts in the ordinary way.
    fn admit(&mut self, lane: usize, index: usize) {
        let (problem, shape) = (&self.problems[index], self.method.shape);
        let (mut cursor, mut standing) =
            (Cursor::new(&problem.grid, self.single.controller()), Standing::new(Transitions::default()));
        let mut kalman = Kalman::new(problem, self.single, &mut standing, &mut self.single_memory);
        let started = Run { problem, cursor: &mut cursor, stepper: kalman.as_stepper() }.start().is_ok();
        if !started || cursor.is_done(&problem.grid) || !standing.fresh.is_some_and(|fresh| fresh.is_exact(shape)) {
            return;
        }
        let (from, to) = (Work::new(shape, &mut self.single_memory), Work::new(shape, &mut self.memory));
        let put = |to: &mut [Lanes], from: &[f64]| to.iter_mut().zip(from).for_each(|(to, &from)| to.0[lane] = from);
        put(to.mean, from.mean);
        put(to.scale, from.scale);
        put(&mut self.parameters, problem.parameters.numbers);
        to.factors.iter_mut().for_each(|entry| entry.0[lane] = 0.0);
        (self.state.last.h.0[lane], self.state.misfit.sum.0[lane]) = (standing.state.last.h, 0.0);
        (self.state.last.variance.0[lane], self.state.last.sigma.0[lane]) = (0.0, 0.0);
        self.members[lane] =
            Some(Member { index, trial: cursor.clock.trial_to(cursor.clock.t), cursor, accepted: false });
    }

    /// Tries steps until every lane has one. A lane that has its step just tries it again.
    fn find_steps(&mut self) {
        self.members.iter_mut().flatten().for_each(|member| member.accepted = false);
        while self.members.iter().flatten().any(|member| !member.accepted) {
            let (mut t, mut h) = (self.state.next.t, self.state.next.h);
            self.each_run(|lane, (trial, accepted), run| {
                let is_ordinary = *accepted || run.propose(trial).is_ok() && !trial.is_sliver();
                (t.0[lane], h.0[lane]) = (trial.inside, trial.h);
                is_ordinary
            });
            let errors = self.filter().attempt(t, h);
            self.each_run(|lane, (trial, accepted), run| {
                let mut review =
                    || run.review(*trial, errors.0[lane]).map(|verdict| verdict.map(|taken| *trial = taken).is_some());
                *accepted || review().map(|is_good| *accepted = is_good).is_ok()
            });
        }
    }

    /// Hands over a lane's finished problem.
    fn release(&mut self, lane: usize, done: &mut Done) {
        let Some(Member { index, cursor, .. }) = self.members[lane].take() else { return };
        let (problem, shape) = (&self.problems[index], self.method.shape);
        let (from, to) = (Work::new(shape, &mut self.memory), Work::new(shape, &mut self.single_memory));
        take(to.mean, from.mean, lane);
        take(to.scale, from.scale, lane);
        for index in 0..shape.factors() {
            let (from, mut to) = (Factor::at(shape, from.factors, index).u, Factor::at(shape, to.factors, index).u);
            to.columns_from_mut(0).zip(from.columns_from(0)).for_each(|(to, from)| take(to, from, lane));
        }
        let mut standing = Standing::new(Transitions::default());
        (standing.state.last.h, standing.state.misfit.sum) = (self.state.last.h.0[lane], self.state.misfit.sum.0[lane]);
        standing.state.misfit.terms = cursor.clock.stats.steps * shape.components;
        done(index, &mut Kalman::new(problem, self.single, &mut standing, &mut self.single_memory), &cursor);
    }
}
