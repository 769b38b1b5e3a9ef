//! Many problems at once, one in each SIMD lane. Each lane has its own clock, and all take their
//! steps together.

use alloc::{vec, vec::Vec};

use super::filter::Scalars;
use super::layout::{AnySize, Factor, Sizes, Work};
use super::pulses::Pulses;
use super::run::SLIVER;
use super::{Cursor, Family, Filter, Kernels, Method, Run, Specialised, observe};
use crate::ivp::Problem;
use crate::linalg::{LANES, Lanes, dispatch};
use crate::model::Model;
use crate::prior::Transitions;
use crate::stepping::{Clock, Trial, Verdict};

impl Specialised for Kernels<Lanes> {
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
            method.equations.linearise =
                |p, t, y, f, j| dispatch!(crate::linalg::Level::best(), Lanes, |_v| M::linearise(p, t, y, f, j));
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
    clock: Clock,
    pulses: Pulses,
    trial: Trial,
    accepted: bool,
}

/// The filter over all lanes, and one over a single problem that starts and ends each member.
struct Lockstep<'a> {
    problems: &'a [Problem<'a>],
    method: &'a Method<Lanes>,
    members: [Option<Member>; LANES],
    parameters: Vec<Lanes>,
    state: Scalars<Lanes>,
    memory: Vec<Lanes>,
    single: &'a Method<f64>,
    single_memory: Vec<f64>,
}

/// Solves problems that differ only in their parameters and initial values, and calls `done` with
/// each one's index and finished run.
///
/// It leaves out any that takes more than ordinary steps, such as a restart or a failure: the
/// caller solves those one by one.
pub fn solve_in_lockstep(
    problems: &[Problem],
    single: &Method<f64>,
    method: &Method<Lanes>,
    done: &mut dyn FnMut(usize, &mut Run<f64>),
) {
    let Some(first) = problems.first() else { return };
    let mut lockstep = Lockstep {
        problems,
        method,
        members: [const { None }; LANES],
        parameters: vec![Lanes::from(0.0); first.parameters.len()],
        state: Scalars::new(),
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
        for lane in (0..LANES).filter(|_| first.structure.timed) {
            if lockstep.suspects_pulse(lane) {
                lockstep.members[lane] = None;
            }
        }
        lockstep.filter().commit();
        for lane in 0..LANES {
            let Some(Member { clock, trial, .. }) = &mut lockstep.members[lane] else { continue };
            if clock.stats.steps < method.shape.blocks {
                lockstep.state.spread.0[lane] = 0.0;
            }
            clock.advance(&first.grid, trial, lockstep.state.error.0[lane]);
            if clock.t == first.grid.end {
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
        let (Problem { rtol, atol, extras, .. }, method) = (self.problems[0], self.method);
        Filter {
            method,
            parameters: &self.parameters,
            rtol,
            atol,
            adaptive: self.problems[0].grid.fixed_step.is_none(),
            extras,
            prior: None,
            state: &mut self.state,
            memory: &mut self.memory,
        }
    }

    /// Starts a problem in a lane, if it starts in the ordinary way.
    fn admit(&mut self, lane: usize, index: usize) {
        let (problem, shape) = (&self.problems[index], self.method.shape);
        let mut cursor = Cursor::new(&problem.grid, self.single, Transitions::default());
        let run = &mut Run::new(problem, self.single, &mut cursor, &mut self.single_memory);
        if run.begin(&mut ()).is_err() || run.is_done() || !cursor.fresh.is_some_and(|fresh| fresh.is_exact(shape)) {
            return;
        }
        let (from, to) = (Work::new(shape, &mut self.single_memory), Work::new(shape, &mut self.memory));
        let put = |to: &mut [Lanes], from: &[f64]| to.iter_mut().zip(from).for_each(|(to, &from)| to.0[lane] = from);
        put(to.mean, from.mean);
        put(to.scale, from.scale);
        put(&mut self.parameters, problem.parameters);
        to.factors.iter_mut().for_each(|entry| entry.0[lane] = 0.0);
        (self.state.h.0[lane], self.state.misfit.0[lane]) = (cursor.scalars.h, 0.0);
        (self.state.spread.0[lane], self.state.sigma.0[lane]) = (0.0, 0.0);
        let clock = cursor.clock;
        self.members[lane] =
            Some(Member { index, clock, pulses: cursor.pulses, trial: clock.trial_to(clock.t), accepted: false });
    }

    /// Tries steps until every lane has one. A lane that has its step just tries it again.
    fn find_steps(&mut self) {
        let grid = &self.problems[0].grid;
        self.members.iter_mut().flatten().for_each(|member| member.accepted = false);
        while self.members.iter().flatten().any(|member| !member.accepted) {
            let (mut t, mut h) = (self.state.next_t, self.state.next_h);
            for (lane, member) in self.members.iter_mut().enumerate() {
                let Some(member) = member.as_mut().filter(|member| !member.accepted) else { continue };
                member.trial = member.clock.propose(grid);
                (t.0[lane], h.0[lane]) = (member.trial.inside, member.trial.h);
            }
            let errors = self.filter().attempt(t, h);
            for (slot, error) in self.members.iter_mut().zip(errors.0) {
                let Some(Member { clock, pulses, trial, accepted, .. }) =
                    slot.as_mut().filter(|member| !member.accepted)
                else {
                    continue;
                };
                pulses.note(clock.t, error);
                let ordinary = clock.stats.steps < grid.max_steps && !clock.is_cut(trial, SLIVER);
                match clock.judge(grid, trial, error) {
                    Verdict::Accept if ordinary => *accepted = true,
                    Verdict::Retry if !clock.is_struggling() => {}
                    _ => *slot = None,
                }
            }
        }
    }

    /// Whether a lane's step may have passed over a pulse.
    fn suspects_pulse(&mut self, lane: usize) -> bool {
        let Some(Member { index, pulses, trial, .. }) = self.members[lane] else { return false };
        let (problem, shape) = (&self.problems[index], self.method.shape);
        let looks = pulses.looks(&problem.grid, &trial);
        looks > 0 && {
            take(Work::new(shape, &mut self.single_memory).point, Work::new(shape, &mut self.memory).point, lane);
            let mut cursor = Cursor::new(&problem.grid, self.single, Transitions::default());
            let mut run = Run::new(problem, self.single, &mut cursor, &mut self.single_memory);
            run.filter().find_pulse(&trial, looks).is_some()
        }
    }

    /// Hands over a lane's finished problem.
    fn release(&mut self, lane: usize, done: &mut dyn FnMut(usize, &mut Run<f64>)) {
        let Some(Member { index, clock, .. }) = self.members[lane].take() else { return };
        let (problem, shape) = (&self.problems[index], self.method.shape);
        let (from, to) = (Work::new(shape, &mut self.memory), Work::new(shape, &mut self.single_memory));
        take(to.mean, from.mean, lane);
        take(to.scale, from.scale, lane);
        for index in 0..shape.factors() {
            let (from, mut to) = (Factor::at(shape, from.factors, index).u, Factor::at(shape, to.factors, index).u);
            to.columns_from_mut(0).zip(from.columns_from(0)).for_each(|(to, from)| take(to, from, lane));
        }
        let mut cursor = Cursor::new(&problem.grid, self.single, Transitions::default());
        cursor.clock = clock;
        (cursor.scalars.h, cursor.scalars.misfit) = (self.state.h.0[lane], self.state.misfit.0[lane]);
        cursor.scalars.measured = clock.stats.steps * shape.components;
        done(index, &mut Run::new(problem, self.single, &mut cursor, &mut self.single_memory));
    }
}
