//! One step: guess, iterate the mean, iterate the twin, and judge.

use core::marker::PhantomData;

use fearless_simd::Simd;

use super::Collocator;
use super::extent::{self, Extent};
use super::iteration::{Converged, Failure, Goal, LEFTOVER, Stages};
use super::rule::{END, Rule, STAGES, continue_rises, dot, lack, lanes, times};
use super::strand::Strand;
use super::tables::{LIFT, MEAN, START_MISS, START_SLOPE, TWIN};
use super::work::{State, Work};
use crate::integrate::{Context, Trial};
use crate::linalg::{Element, LANES, Lanes, Pairs, Scalar, dispatch, with_scratch};
use crate::model::code::EvaluateLanes;
use crate::model::{Model, code};
use crate::problem::Problem;

/// The twin stops at this share of the mean's leftover, and so sees that leftover too.
const TWIN_LEFTOVER: f64 = 0.1;

/// A Newton iteration slower than this keeps the step from growing, by a squared error that the
/// controller is content with.
const SLOW_RATE: f64 = 0.25;
const HOLDING_ERROR: f64 = 0.07;

/// No tolerance is under this share of its component, and the iteration resolves a little less.
const FINEST: f64 = 16.0 * f64::EPSILON;
const RESOLUTION: f64 = 2.0 * f64::EPSILON;

/// The share of a DAE's least tolerance that is still round-off to the iteration.
const RESOLUTION_OF_FLOORS: f64 = 1.0 / 32.0;

/// With atol = 0, a component at zero has no tolerance of its own, and borrows this part of the largest.
const LENT: f64 = 1e-12;

/// A slope at the step's start that is off by this many times what a smooth field explains shows a
/// jump before the first node. It then acts over this share of the step.
const UNEXPLAINED: f64 = 10.0;
const BEFORE_FIRST_NODE: f64 = 0.02;

/// After so many rejections in a row, a twin that has strayed may be their cause.
const FREE_RETRIES: usize = 3;

/// Up to this many states, a step is compiled for the model.
const MOST_SPECIALISED: usize = 8;

/// A model as the step's kernels see it.
pub trait Equations {
    /// Whether its size is a constant and its field is inlined.
    const FIXED: bool;

    fn states(problem: &Problem) -> usize;

    fn field(erased: EvaluateLanes, problem: &Problem, t: &Lanes, y: &[Lanes], f: &mut [Lanes]);
}

struct AnyModel;

impl Equations for AnyModel {
    const FIXED: bool = false;

    #[inline(always)]
    fn states(problem: &Problem) -> usize {
        problem.states()
    }

    #[inline(always)]
    fn field(erased: EvaluateLanes, problem: &Problem, t: &Lanes, y: &[Lanes], f: &mut [Lanes]) {
        erased(problem.level, problem.parameters, t, y, f);
    }
}

struct OneModel<M, const D: usize>(PhantomData<M>);

impl<M: Model, const D: usize> Equations for OneModel<M, D> {
    const FIXED: bool = true;

    #[inline(always)]
    fn states(_: &Problem) -> usize {
        D
    }

    #[inline(always)]
    fn field(_: EvaluateLanes, problem: &Problem, t: &Lanes, y: &[Lanes], f: &mut [Lanes]) {
        code::in_lanes::<M>(problem.parameters, *t, y, f);
    }
}

/// The parts of a step, compiled for each SIMD level.
#[derive(Clone, Copy)]
pub struct Kernels {
    pub field: EvaluateLanes,
    /// Returns the squared error.
    pub attempt: fn(&mut Collocator, Context, &Trial) -> Result<f64, Failure>,
    pub accept: fn(&mut Collocator, Context, &Trial),
}

impl Kernels {
    #[inline]
    pub fn best<M: Model, const D: usize>() -> Self {
        if const { M::OPTIMISED && D <= MOST_SPECIALISED && code::converts::<M>() } {
            Self {
                field: code::lane_by_lane_of::<M>(),
                attempt: attempt::<OneModel<M, D>>,
                accept: accept::<OneModel<M, D>>,
            }
        } else {
            Self::general(code::lanes_of::<M>())
        }
    }

    #[inline]
    pub fn general(field: EvaluateLanes) -> Self {
        Self { field, attempt: attempt_any, accept: accept_any }
    }
}

#[inline(never)]
fn attempt_any(collocator: &mut Collocator, context: Context, trial: &Trial) -> Result<f64, Failure> {
    attempt::<AnyModel>(collocator, context, trial)
}

#[inline(never)]
fn accept_any(collocator: &mut Collocator, context: Context, trial: &Trial) {
    accept::<AnyModel>(collocator, context, trial);
}

fn attempt<E: Equations>(collocator: &mut Collocator, context: Context, trial: &Trial) -> Result<f64, Failure> {
    // The kernels for one model leave out what few problems need.
    if E::FIXED && (collocator.state.leaves_domain || context.constraints.sparse_mass().is_some()) {
        return attempt_any(collocator, context, trial);
    }
    dispatch!(context.level, Lanes, |v| attempt_with::<_, E>(v, collocator, context, trial),
        spare if E::FIXED => attempt_any(collocator, context, trial))
}

fn accept<E: Equations>(collocator: &mut Collocator, context: Context, trial: &Trial) {
    dispatch!(context.level, Lanes, |v| accept_with::<_, E>(v, collocator, context, trial),
        spare if E::FIXED => accept_any(collocator, context, trial));
}

#[inline(always)]
fn attempt_with<S: Simd, E: Equations>(
    v: Pairs<S>,
    this: &mut Collocator,
    context: Context,
    trial: &Trial,
) -> Result<f64, Failure> {
    let (problem, h, erased) = (context.problem, trial.h, this.kernels.field);
    let (state, mut work) = (&mut *this.state, Work::new(E::states(problem), this.numbers, this.vectors));
    let round_off = guess(context, state, &mut work, h);
    let is_stiff = state.stiffness.needs_jacobian(h) && linearise(context, state, &mut work, trial, STAGES / 2);
    let mass = if E::FIXED { None } else { problem.constraints.sparse_mass() };

    // Solves under one rule. The borrows of a closure would keep the field from being inlined.
    macro_rules! solve {
        ($rule:expr, $count:expr, $unknowns:expr, $goal:expr) => {{
            let factors = match is_stiff {
                true => Some(this.linear.factorise(
                    (problem, &mut state.stiffness),
                    (&$rule, h),
                    work.jacobian,
                    work.sweep.solved,
                )?),
                false => None,
            };
            let (stages, t) = (Stages { rule: &$rule, h, mass, factors }, node_times(context, state, &$rule, trial));
            let outcome = stages.solve::<S, { $count }>(
                v,
                $unknowns,
                &mut work.sweep,
                $goal,
                #[inline(always)]
                |y, f| {
                    state.evaluations += $count;
                    E::field(erased, problem, &t, y, f);
                    if !E::FIXED && state.leaves_domain {
                        enter_domain(problem, &t, y, f);
                    }
                },
            );
            (outcome, stages, t)
        }};
    }

    let goal = Goal { weights: work.weights, leftover: LEFTOVER, round_off, rate: None, least_rate: 0.0 };
    let (mean, ..) = solve!(MEAN, STAGES, (work.y, work.rises), goal);
    if !is_stiff {
        state.stiffness.note(mean.ok().map(|converged| converged.sweeps));
    }
    let Converged { leftover, rate, .. } = mean?;

    for i in 0..work.y.len() {
        work.lifted[i] = lanes(times::<S, STAGES>(v, &LIFT, &work.rises[i]));
        (work.twin_rises[i], work.field[i]) = (work.lifted[i], work.sweep.slopes[i].0[STAGES]);
    }
    place_twin(context, state, &mut work, trial);
    let goal = Goal {
        weights: work.weights,
        leftover: TWIN_LEFTOVER * leftover,
        round_off,
        rate: Some(rate),
        least_rate: 0.0,
    };
    let (twin, _stages, _times) = solve!(TWIN, LANES, (work.twin, work.twin_rises), goal);
    twin?;

    let error = judge(context, state, &mut work, h, is_stiff);
    let error = if is_stiff && rate > SLOW_RATE { error.max(HOLDING_ERROR) } else { error };
    #[cfg(feature = "alloc")]
    if let Some(rider) = this.rider.as_mut().filter(|_| error <= 1.0) {
        let (level, twin) = (problem.level, (&*work.twin, &*work.twin_rises));
        let mut stages =
            super::LinearStages { level, stages: _stages, rate, room: &mut work.sweep, times: _times, twin };
        return rider.attempt(context, trial, &mut stages).map(|own| own.max(error)).ok_or(Failure::TooSlow);
    }
    Ok(error)
}

/// Continues the last step's polynomial, sets the tolerances' weights, and returns round-off in their units.
#[inline(always)]
pub fn guess(context: Context, state: &State, work: &mut Work, h: f64) -> f64 {
    let (d, ratio, floors) = (work.y.len(), h / state.h, context.held.floors());
    let (mut noise, mut largest) = (0.0, 0.0);
    for (i, &atol) in context.atol[..d].iter().enumerate() {
        let rises = continue_rises(&MEAN, &work.taylor[i], ratio);
        let size = work.y[i].abs().at_least((work.y[i] + rises.0[END]).abs());
        work.weights[i] = tolerance(state, atol, context.rtol, size).at_least(floors.get(i).copied().unwrap_or(0.0));
        (work.point[i], largest) = (size, work.weights[i].at_least(largest));
        // After a restart the line may overshoot a stiff transient by far. But the start itself may be
        // where the field is 0/0, so the two guesses take turns.
        if !state.rescued {
            work.rises[i] =
                if state.fresh && context.clock.retries.is_multiple_of(2) { Lanes::from(0.0) } else { rises };
        }
    }
    let lent = if largest > 0.0 { largest * LENT } else { LENT };
    for i in 0..d {
        work.weights[i] = 1.0 / if work.weights[i] > f64::MIN_POSITIVE { work.weights[i] } else { lent };
        let blur =
            (RESOLUTION * work.point[i] + RESOLUTION_OF_FLOORS * floors.get(i).unwrap_or(&0.0)) * work.weights[i];
        noise += blur * blur;
    }
    Scalar::sqrt(noise * (1.0 / d as f64))
}

#[inline(always)]
fn tolerance(state: &State, atol: f64, rtol: f64, size: f64) -> f64 {
    (state.leniency.at_most(state.caution) * (atol + rtol * size)).at_least(FINEST * size)
}

/// The times of a rule's nodes, kept clear of any jump at either end of the step.
#[inline(always)]
pub fn node_times(context: Context, state: &State, rule: &Rule, trial: &Trial) -> Lanes {
    let (t, ends) = (rule.nodes * trial.h + context.clock.t, [state.outset, trial.inside].map(Lanes::from));
    if trial.h > 0.0 { t.at_least(ends[0]).at_most(ends[1]) } else { t.at_most(ends[0]).at_least(ends[1]) }
}

/// Takes the Jacobian at one of the mean's stages, and says whether the step is stiff.
#[inline(always)]
pub fn linearise(context: Context, state: &mut State, work: &mut Work, trial: &Trial, stage: usize) -> bool {
    for i in 0..work.y.len() {
        work.point[i] = work.y[i] + work.rises[i].0[stage];
    }
    let t = node_times(context, state, &MEAN, trial).0[stage];
    if state.leaves_domain {
        context.enter_domain(t, work.point, work.field);
    }
    state.evaluations += 1;
    (context.field.linearise)(context.parameters, t, work.point, work.field, work.jacobian);
    // An infinite slope, as of √y at 0, says nothing about the step.
    work.jacobian.iter_mut().for_each(|slope| *slope = if slope.is_finite() { *slope } else { 0.0 });
    let is_stiff = state.stiffness.is_stiff(context.problem, work.jacobian, trial.h);
    if !is_stiff {
        find_leaders(context.structure.nonzeros, work.jacobian, work.sweep.leaders);
    }
    is_stiff
}

fn find_leaders(nonzeros: &[(u16, u16)], jacobian: &[f64], leaders: &mut [[f64; 2]]) {
    let mut first = 0;
    for row in nonzeros.chunk_by(|a, b| a.0 == b.0) {
        if let &[(i, j)] = row
            && j > i
        {
            leaders[usize::from(i)] = [f64::from(j), jacobian[first]];
        }
        first += row.len();
    }
}

/// Takes the field at the domain's edge for each stage that lies just outside.
#[inline(never)]
fn enter_domain(problem: &Problem, t: &Lanes, y: &[Lanes], f: &mut [Lanes]) {
    with_scratch(y.len(), |point: &mut [f64]| {
        with_scratch(y.len(), |field: &mut [f64]| {
            for lane in 0..LANES {
                if f.iter().all(|f| f.0[lane].is_finite()) {
                    continue;
                }
                point.iter_mut().zip(y).for_each(|(point, y)| *point = y.0[lane]);
                if !problem.enter_domain(t.0[lane], point, field) {
                    return;
                }
                f.iter_mut().zip(&*field).for_each(|(f, &value)| f.0[lane] = value);
            }
        });
    });
}

/// Puts the twin's start where the error estimate says, or nearer if that is far.
#[inline(always)]
pub fn place_twin(context: Context, state: &mut State, work: &mut Work, trial: &Trial) {
    let (problem, d, mut magnification) = (context.problem, work.y.len(), 1.0);
    let is_free = state.magnification <= 1.0 && context.clock.retries < FREE_RETRIES && !problem.structure.switches;
    let share = if is_free { extent::FREE_REACH } else { extent::DRAWN_REACH };
    for i in 0..d {
        let reach = Extent { low: work.low[i], high: work.high[i] }.reach(problem, i, share);
        if work.error[i].abs() > magnification * reach && reach > 0.0 {
            magnification = work.error[i].abs() / reach;
        }
    }
    if problem.structure.switches && twin_passes_switch(problem, work, magnification, trial) {
        magnification = -magnification;
    }
    let share = 1.0 / magnification;
    (0..d).for_each(|i| work.twin[i] = work.y[i] - work.error[i] * share);
    state.magnification = magnification;
}

/// Whether the twin would be beyond a switch that the mean is not. It then runs as its mirror image,
/// and the loop takes the error through the switch.
#[inline(never)]
fn twin_passes_switch(problem: &Problem, work: &mut Work, magnification: f64, trial: &Trial) -> bool {
    let mut side = |share: f64, risen: f64, t: f64| {
        for (i, y) in work.point.iter_mut().enumerate() {
            *y = work.y[i] + risen * work.rises[i].0[END] - work.error[i] * share;
        }
        problem.branches(t, work.point)
    };
    let (mean, first) = (side(0.0, 1.0, trial.inside), trial.to - trial.h * (1.0 - TWIN.nodes.0[0]));
    side(1.0 / magnification, 1.0, trial.inside) != mean || side(1.0 / magnification, TWIN.nodes.0[0], first) != mean
}

/// The squared error in tolerances: the twin's top coefficient, which is what the mean lacks inside the step.
#[inline(always)]
fn judge(context: Context, state: &State, work: &mut Work, h: f64, is_stiff: bool) -> f64 {
    let (d, floors, mut squares) = (work.y.len(), context.held.floors(), 0.0);
    let may_jump = (context.structure.timed || context.structure.switches) && context.field.enclose.is_some();
    for i in 0..d {
        let mut miss = lack(&work.twin_rises[i]);
        // No node sees a jump before the first, but the slope at the start does.
        if may_jump && !is_stiff {
            let defect = h * work.field[i] - dot(&START_SLOPE, &work.rises[i]);
            let explained = UNEXPLAINED * (START_MISS * miss + LEFTOVER * START_SLOPE.0[0] / work.weights[i]);
            let unseen = BEFORE_FIRST_NODE * (defect.abs() - explained);
            if unseen > 0.0 && unseen.is_finite() {
                work.twin_rises[i] = work.twin_rises[i] + (unseen / state.magnification).copysign(defect);
                miss += unseen;
            }
        }
        let size = work.y[i].abs().at_least((work.y[i] + work.rises[i].0[END]).abs());
        let allowed =
            tolerance(state, context.atol[i], context.rtol, size).at_least(floors.get(i).copied().unwrap_or(0.0));
        let share = if allowed > f64::MIN_POSITIVE { miss / allowed } else { miss * work.weights[i] };
        squares += share * share;
    }
    squares * (1.0 / d as f64)
}

#[inline(always)]
fn accept_with<S: Simd, E: Equations>(v: Pairs<S>, this: &mut Collocator, context: Context, trial: &Trial) {
    let (d, state) = (E::states(context.problem), &mut *this.state);
    let (work, mut is_near) = (Work::new(d, this.numbers, this.vectors), true);
    for (i, strand) in this.strands[..d].iter_mut().enumerate() {
        let errors =
            (v.wide(&work.lifted[i]) - v.wide(&work.twin_rises[i]) + (work.y[i] - work.twin[i])) * state.magnification;
        *strand = Strand::new(work.y[i], work.error[i], &work.lifted[i], &lanes(errors), lack(&work.twin_rises[i]));
        work.taylor[i] = lanes(times::<S, STAGES>(v, &MEAN.taylor, &work.rises[i]));
        work.y[i] += work.rises[i].0[END];
        // The twin shares the mean's rounding errors, so the estimate must hold one that can grow as they do.
        work.error[i] = errors[LANES - 1].abs().at_least(f64::EPSILON * work.y[i].abs()).copysign(errors[LANES - 1]);
        let extent = Extent { low: work.low[i].at_most(work.y[i]), high: work.high[i].at_least(work.y[i]) };
        (work.low[i], work.high[i]) = (extent.low, extent.high);
        is_near &= work.error[i].abs() <= extent::ROUGH * extent.width(context.problem, i);
    }
    if !is_near {
        if state.magnification.abs() > 1.0 {
            extent::saturate(context.problem, work, this.strands);
        }
        state.rough_after.get_or_insert(context.clock.t);
    }
    (state.outset, state.h, state.fresh, state.solved) = (trial.to, trial.h, false, None);
}
