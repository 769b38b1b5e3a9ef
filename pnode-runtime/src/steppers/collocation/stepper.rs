//! Collocation as the time loop sees it.

use super::extent::Extent;
use super::iteration::{Failure, Stages};
use super::newton::Linear;
use super::rule::{END, STAGES, continue_rises, dot, trusted_degree, weights};
use super::step::{Kernels, guess, linearise, node_times, place_twin};
use super::strand::Strand;
use super::tables::{MEAN, TWIN};
use super::work::{State, Work};
use crate::error::Error;
use crate::integrate::{Context, Jump, Onward, Outset, Stepper, Trial};
use crate::linalg::{Lanes, Pairs, Scalar};
use crate::problem::Problem;

/// Past this rtol, the tolerances grow only as its root. Still longer steps would save little, since
/// many are rejected, and in them the twin is hardly better than the mean.
const LOOSE: f64 = 1e-6;

/// The first step is this share of the time in which the state changes by its own size.
const FIRST_STEP: f64 = 0.3;

/// A sliver right after a restart is a straight line, and may move the state by this many tolerances.
const STRAIGHT: f64 = 100.0;

/// A fixed step cannot be shortened, so where it fails, up to this many full Newton steps bring it near.
const RESCUE_ROUNDS: usize = 40;

/// Linear equations that are solved along with the twin.
#[cfg(feature = "alloc")]
pub trait Rider {
    fn restart(&mut self, context: Context, outset: Outset) -> Result<(), Error>;

    /// Returns the squared error of its own step, unless that fails.
    fn attempt(&mut self, context: Context, trial: &Trial, stages: &mut super::LinearStages) -> Option<f64>;

    /// Takes the step last tried or, if the trial crosses a switch, continues the one before.
    fn accept(&mut self, context: Context, trial: &Trial) -> Result<(), Error>;

    fn carry(&mut self, context: Context, jump: &Jump) -> Result<(), Error>;
}

/// A collocation solver at work, in memory that it borrows.
pub struct Collocator<'a> {
    pub(super) kernels: Kernels,
    pub state: &'a mut State,
    pub(super) numbers: &'a mut [f64],
    pub(super) vectors: &'a mut [Lanes],
    /// The last step taken.
    pub strands: &'a mut [Strand],
    pub(super) linear: Linear<'a>,
    /// Where the steps are stored, if anywhere.
    #[cfg(feature = "alloc")]
    pub pieces: Option<&'a mut super::Pieces>,
    #[cfg(feature = "alloc")]
    pub rider: Option<&'a mut dyn Rider>,
}

impl Collocator<'_> {
    fn work(&mut self) -> Work<'_> {
        Work::new(self.strands.len(), self.numbers, self.vectors)
    }

    /// The range of component `i` so far.
    pub fn width(&mut self, problem: &Problem, i: usize) -> f64 {
        let work = self.work();
        Extent { low: work.low[i], high: work.high[i] }.width(problem, i)
    }

    /// Each component's last step, and its range so far.
    #[inline]
    pub fn strands_and_widths(&mut self, problem: &Problem) -> impl Iterator<Item = (&Strand, f64)> {
        let Work { low, high, .. } = Work::new(self.strands.len(), self.numbers, self.vectors);
        self.strands
            .iter()
            .enumerate()
            .map(move |(i, strand)| (strand, Extent { low: low[i], high: high[i] }.width(problem, i)))
    }

    /// Crosses a switch on the last step's polynomial, which knows nothing of the other side.
    fn cross(&mut self, context: Context, trial: &Trial) -> f64 {
        let (state, mut work) = (&mut *self.state, Work::new(self.strands.len(), self.numbers, self.vectors));
        guess(context, state, &mut work, trial.h);
        let mut squares = 0.0;
        for i in 0..work.y.len() {
            [work.rises[i], work.lifted[i]] =
                [&MEAN, &TWIN].map(|rule| continue_rises(rule, &work.taylor[i], trial.h / state.h));
            work.twin_rises[i] = work.lifted[i];
            let share = work.rises[i].0[END] * work.weights[i] / STRAIGHT;
            squares += if state.fresh { share * share } else { 0.0 };
        }
        place_twin(context, state, &mut work, trial);
        if state.fresh && context.constraints.sparse_mass().is_none() {
            // The twin bends to meet the slope at the end, which the line knows nothing of.
            (0..work.y.len()).for_each(|i| work.point[i] = work.y[i] + work.rises[i].0[END]);
            context.evaluate(trial.inside, work.point, work.field);
            for i in 0..work.y.len() {
                let bend = 0.5 * (trial.h * work.field[i] - work.rises[i].0[END]);
                if bend.is_finite() {
                    work.twin_rises[i] = work.twin_rises[i] + TWIN.nodes * TWIN.nodes * (bend / state.magnification);
                    squares += (bend * work.weights[i]) * (bend * work.weights[i]);
                }
            }
        }
        squares
    }

    /// Improves the guess of a step by Newton's method with a new Jacobian in each round.
    #[cold]
    fn rescue(&mut self, context: Context, trial: &Trial) -> Result<(), Failure> {
        let (state, mut work) = (&mut *self.state, Work::new(self.strands.len(), self.numbers, self.vectors));
        let (t, mass) = (node_times(context, state, &MEAN, trial), context.constraints.sparse_mass());
        work.rises.fill(Lanes::from(0.0));
        for _ in 0..RESCUE_ROUNDS {
            linearise(context, state, &mut work, trial, STAGES / 2);
            let system = (context.problem, &mut state.stiffness);
            let factors = Some(self.linear.factorise(system, (&MEAN, trial.h), work.jacobian, work.sweep.solved)?);
            (0..work.y.len()).for_each(|i| work.sweep.stages[i] = work.rises[i] + work.y[i]);
            (self.kernels.field)(context.level, context.parameters, &t, work.sweep.stages, work.sweep.slopes);
            let (stages, v) =
                (Stages { rule: &MEAN, h: trial.h, mass, factors }, Pairs(fearless_simd::Fallback::new()));
            if stages.sweep::<_, STAGES>(v, work.rises, &mut work.sweep, work.weights) < 1.0 {
                break;
            }
        }
        state.stiffness.insist();
        Ok(())
    }

    /// Moves the step's nodes onto the conserved values, and the mean and the twin that go on from its end.
    fn conserve(&mut self, context: Context, trial: &Trial) {
        let (t, point) = (trial.to, Work::new(self.strands.len(), self.numbers, self.vectors).point);
        for (node, share) in TWIN.nodes.0.into_iter().enumerate() {
            point.iter_mut().zip(&*self.strands).for_each(|(y, strand)| *y = strand.at_node(node));
            context.held.restore(t - (1.0 - share) * trial.h, point);
            self.strands.iter_mut().zip(&*point).for_each(|(strand, &y)| strand.move_node(node, y));
        }
        let (magnification, work) = (self.state.magnification, self.work());
        (0..work.y.len()).for_each(|i| work.twin[i] = work.y[i] - work.error[i] / magnification);
        context.held.restore(t, work.y);
        context.held.restore(t, work.twin);
        (0..work.y.len()).for_each(|i| work.error[i] = (work.y[i] - work.twin[i]) * magnification);
    }

    /// Stores the strands as the piece that ends at `t`.
    #[inline]
    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    fn store(&mut self, context: Context, t: f64, steps: usize) -> Result<(), Error> {
        #[cfg(feature = "alloc")]
        if let Some(pieces) = &mut self.pieces {
            return pieces.push(context.problem, crate::trajectory::Knot { t, h: self.state.h, steps }, self.strands);
        }
        Ok(())
    }
}

impl Stepper for Collocator<'_> {
    fn restart(&mut self, context: Context, outset: Outset) -> Result<Option<f64>, Error> {
        let (state, work) = (&mut *self.state, Work::new(self.strands.len(), self.numbers, self.vectors));
        let (is_start, t) = (!core::mem::replace(&mut state.started, true), context.clock.t);
        let step = context.clock.step * context.grid.direction();
        work.field.copy_from_slice(outset.field);
        #[cfg(feature = "alloc")]
        if context.constraints.mass.is_some() {
            context.slope(outset.t, step, outset.y, work.field);
            context.align_deviations(outset.t, outset.y, None, work.error);
        }
        (state.outset, state.fresh, state.solved) = (outset.t, true, None);
        state.caution = Scalar::sqrt(LOOSE / context.rtol.max(LOOSE));
        state.stiffness.forget();
        let natural = context.time_scale(|i| outset.y[i], |i| work.field[i]);
        // The coefficients need some step size to be in.
        let unit = if natural > 0.0 { natural } else { 1.0 }.copysign(step);
        state.h = unit;
        for (i, &y) in outset.y.iter().enumerate() {
            if is_start {
                (work.error[i], work.low[i], work.high[i]) = (0.0, y, y);
            }
            (work.y[i], work.taylor[i]) = (y, Lanes::from(0.0));
            work.taylor[i].0[0] = work.field[i] * unit;
        }
        if is_start || outset.moved {
            (0..work.y.len()).for_each(|i| self.strands[i] = Strand::point(work.y[i], work.error[i]));
            state.span = (t, unit);
            self.store(context, t, context.clock.stats.steps)?;
        }
        #[cfg(feature = "alloc")]
        self.rider.as_mut().map_or(Ok(()), |rider| rider.restart(context, outset))?;
        // A method of one step has lost nothing by a restart, and keeps its pace.
        Ok(Some(if context.clock.stats.steps == 0 { FIRST_STEP * natural } else { context.clock.step }))
    }

    fn attempt(&mut self, context: Context, trial: &Trial) -> f64 {
        self.state.solved = None;
        if trial.crosses {
            return self.cross(context, trial);
        }
        let mut outcome = (self.kernels.attempt)(self, context, trial);
        if outcome == Err(Failure::NotFinite) && context.field.enclose.is_some() && !self.state.leaves_domain {
            self.state.leaves_domain = true;
            outcome = (self.kernels.attempt)(self, context, trial);
            self.state.leaves_domain = outcome != Err(Failure::NotFinite);
        }
        let is_fixed = context.grid.fixed_step.is_some();
        if outcome.is_err() && is_fixed {
            self.state.rescued = true;
            outcome = self.rescue(context, trial).and_then(|()| (self.kernels.attempt)(self, context, trial));
            self.state.rescued = false;
        }
        self.state.solved = outcome.is_ok_and(|error| error <= 1.0 || is_fixed).then_some(trial.h);
        match outcome {
            Ok(error) => error,
            // Accepting it is how the loop gets to hear why.
            Err(Failure::NoRoom) => 0.0,
            Err(_) => f64::NAN,
        }
    }

    fn accept(&mut self, context: Context, trial: &Trial) -> Result<Onward, Error> {
        if let Some(refusal) = self.linear.refusal.take() {
            return Err(refusal);
        }
        (self.kernels.accept)(self, context, trial);
        self.state.span = (trial.to, trial.h);
        if !context.held.levels().is_empty() {
            self.conserve(context, trial);
        }
        self.store(context, trial.to, context.clock.stats.steps + 1)?;
        #[cfg(feature = "alloc")]
        self.rider.as_mut().map_or(Ok(()), |rider| rider.accept(context, trial))?;
        Ok(Onward::Smoothly)
    }

    fn curve(&mut self, ahead: f64, y: &mut [f64]) {
        let (State { solved, h, .. }, work) = (*self.state, self.work());
        if ahead == 0.0 {
            y.copy_from_slice(work.y);
        } else if let Some(h) = solved {
            let weights = weights(ahead / h, 0);
            y.iter_mut()
                .zip(work.y.iter().zip(&*work.lifted))
                .for_each(|(y, (start, rises))| *y = start + dot(&weights, rises));
        } else {
            let (ratio, degree) = (ahead / h, trusted_degree(ahead / h));
            for (y, (start, taylor)) in y.iter_mut().zip(work.y.iter().zip(&*work.taylor)) {
                *y =
                    start + taylor.0[..degree].iter().rev().fold(0.0, |rise, coefficient| (rise + coefficient) * ratio);
            }
        }
    }

    fn carry(&mut self, context: Context, jump: &Jump) -> Result<(), Error> {
        jump.carry_error(context.problem, self.work().error);
        #[cfg(feature = "alloc")]
        self.rider.as_mut().map_or(Ok(()), |rider| rider.carry(context, jump))?;
        Ok(())
    }

    fn suits_stiffness(&self) -> bool {
        true
    }
}
