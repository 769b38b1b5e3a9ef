//! The variational equation S′ = J·S + ∂f/∂p, which rides on a run of collocation and shares its factors.

use alloc::{vec, vec::Vec};

use super::forcing::Forcing;
use super::{Directions, Sensitivities};
use crate::error::{Error, require};
use crate::integrate::{Context, Jump, Outset, Trial};
use crate::linalg::dual::Dual;
use crate::linalg::{Element, LANES, Lanes, dispatch, zeros};
use crate::model::code::Evaluate;
use crate::problem::Problem;
use crate::steppers::collocation::{LinearStages, Rider, TWIN, continue_rises, lack, taylor_of_twin};
use crate::trajectory::Knot;

/// An entry below this share of its usual size is held to an absolute tolerance.
const NEGLIGIBLE: f64 = 1e-3;

/// The iteration stops with this share of the tolerance left.
const LEFTOVER: f64 = 0.05;

/// Past this size, an entry's next step would overflow.
const LARGEST: f64 = 1e290;

/// The equation being solved. Its arrays hold one column of S after another.
pub(super) struct Variation<'a> {
    /// The problem with the user's tolerances, which say how large each state is, and the rtol of S.
    pub given: &'a Problem<'a>,
    rtol: f64,
    directions: &'a Directions,
    /// See [`Directions::share`].
    shares: Vec<f64>,
    /// Which columns have been zero so far, and cost nothing while they stay so.
    is_idle: Vec<bool>,
    /// S at the time reached, and the largest size that each entry has had.
    pub current: Vec<f64>,
    peaks: Vec<f64>,
    /// The Taylor coefficients at the end of the last step, and that step's size.
    taylor: Vec<Lanes>,
    h: f64,
    /// The size of the step that the `rises` solve, if they do.
    solved: Option<f64>,
    rises: Vec<Lanes>,
    /// J's nonzeros and ∂f/∂p at each node.
    jacobian: Vec<Lanes>,
    pub forcing: Forcing,
    room: Room,
    pub record: Sensitivities,
}

/// Arrays for one point, or for one column.
struct Room {
    y: Vec<f64>,
    sizes: Vec<f64>,
    weights: Vec<f64>,
    jacobian: Vec<f64>,
}

impl<'a> Variation<'a> {
    pub fn new(
        problem: &'a Problem,
        rtol: f64,
        differentiate: Evaluate<Dual>,
        directions: &'a Directions,
    ) -> Result<Self, Error> {
        let ((d, columns), nonzeros) = (directions.state.shape(), problem.structure.nonzeros.len());
        let [y, sizes, weights, jacobian] = [d, d, d, nonzeros].map(|len| vec![0.0; len]);
        Ok(Self {
            given: problem,
            rtol,
            directions,
            shares: (0..columns).map(|c| directions.share(problem, c).min(1.0)).collect(),
            is_idle: vec![true; columns],
            current: directions.state.as_slice().to_vec(),
            peaks: zeros(d * columns)?,
            taylor: zeros(d * columns)?,
            h: 1.0,
            solved: None,
            rises: zeros(d * columns)?,
            jacobian: zeros(nonzeros)?,
            forcing: Forcing::new(problem, differentiate, &directions.model)?,
            room: Room { y, sizes, weights, jacobian },
            record: Sensitivities::new(problem, columns),
        })
    }

    /// The error that an entry may have, if its state has this `size` and it reaches this `value`.
    #[inline(always)]
    pub fn tolerance(&self, (entry, c): (usize, usize), size: f64, value: f64) -> f64 {
        let usual = self.peaks[entry].at_least(size * self.shares[c]);
        let size = self.current[entry].abs().at_least(value.abs()).at_least(NEGLIGIBLE * usual);
        (self.rtol * size).at_least(1.0 / LARGEST)
    }

    /// Takes J and ∂f/∂p at each node.
    fn linearise(&mut self, problem: &Problem, stages: &LinearStages) {
        for (node, t) in stages.times.0.into_iter().enumerate() {
            let Room { y, weights: field, jacobian, .. } = &mut self.room;
            y.iter_mut().enumerate().for_each(|(i, y)| *y = stages.state(node, i));
            (problem.field.linearise)(problem.parameters, t, y, field, jacobian);
            for (lanes, &slope) in self.jacobian.iter_mut().zip(&*jacobian) {
                lanes.0[node] = if slope.is_finite() { slope } else { 0.0 };
            }
            self.forcing.take(problem, t, y, node);
        }
        let Room { y, sizes, .. } = &mut self.room;
        sizes.iter_mut().enumerate().for_each(|(i, size)| *size = self.given.positive_size(i, y));
    }

    /// Sets a column's rises over a step of size `h` by the last step's polynomial.
    #[inline(always)]
    fn continue_column(&mut self, c: usize, h: f64) {
        let (d, ratio) = (self.room.y.len(), h / self.h);
        for (rises, taylor) in self.rises[c * d..][..d].iter_mut().zip(&self.taylor[c * d..]) {
            *rises = continue_rises(&TWIN, taylor, ratio);
        }
    }

    /// Sets the weights by a column's tolerances, and returns its squared error.
    #[inline(always)]
    fn weigh_column(&mut self, context: Context, c: usize) -> f64 {
        let (d, floors, mut squares) = (context.states(), context.held.floors(), 0.0);
        for (i, entry) in (c * d..).take(d).enumerate() {
            let end = self.current[entry] + self.rises[entry].0[LANES - 1];
            let floor = floors.get(i).map_or(0.0, |floor| floor * self.shares[c]);
            self.room.weights[i] = 1.0 / self.tolerance((entry, c), self.room.sizes[i], end).at_least(floor);
            let share = lack(&self.rises[entry]) * self.room.weights[i];
            squares += share * share;
        }
        squares / d as f64
    }

    /// Solves the step, and returns the largest squared error of a column, or the first that is too large.
    #[inline(always)]
    fn solve(&mut self, context: Context, h: f64, stages: &mut LinearStages) -> Option<f64> {
        let (d, mut error) = (context.states(), 0.0);
        for c in 0..self.shares.len() {
            let entries = c * d..(c + 1) * d;
            self.is_idle[c] = self.is_idle[c]
                && self.current[entries.clone()].iter().all(|&x| x == 0.0)
                && self.forcing.values[entries.clone()].iter().all(|forcing| forcing.0 == [0.0; LANES]);
            if self.is_idle[c] {
                continue;
            }
            self.continue_column(c, h);
            self.weigh_column(context, c);
            let (jacobian, forcing) =
                ((context.structure.nonzeros, &*self.jacobian), &self.forcing.values[entries.clone()]);
            let unknowns = (&self.current[entries.clone()], &mut self.rises[entries]);
            stages.solve(jacobian, forcing, unknowns, (&self.room.weights, LEFTOVER)).then_some(())?;
            error = self.weigh_column(context, c).max(error);
            if error > 1.0 {
                break;
            }
        }
        Some(error)
    }

    /// Moves to the end of the step.
    #[inline(always)]
    fn advance(&mut self) {
        let d = self.room.y.len();
        for c in 0..self.shares.len() {
            for entry in (c * d..).take(if self.is_idle[c] { 0 } else { d }) {
                self.current[entry] += self.rises[entry].0[LANES - 1];
                self.peaks[entry] = self.peaks[entry].at_least(self.current[entry].abs());
                self.taylor[entry] = taylor_of_twin(&self.rises[entry]);
            }
        }
    }
}

impl Rider for Variation<'_> {
    fn restart(&mut self, context: Context, outset: Outset) -> Result<(), Error> {
        if context.constraints.mass.is_some() {
            let forcing = self.forcing.at(&context, outset.t, outset.y);
            context.align_deviations(outset.t, outset.y, Some(&forcing), &mut self.current);
        }
        self.peaks.iter_mut().zip(&self.current).for_each(|(peak, x)| *peak = peak.max(x.abs()));
        self.taylor.fill(Lanes::default());
        self.rises.fill(Lanes::default());
        let (t, steps) = (context.clock.t, context.clock.stats.steps);
        (self.solved, self.h) = (None, context.grid.direction());
        self.record.push(&context, t, Knot { t, h: self.h, steps }, &self.current, &self.rises)
    }

    fn attempt(&mut self, context: Context, trial: &Trial, stages: &mut LinearStages) -> Option<f64> {
        (self.solved, self.forcing.fault) = (None, None);
        self.linearise(&context, stages);
        // Accepting a step with a fault is how the loop gets to hear of it.
        if self.forcing.fault.is_some() {
            return Some(0.0);
        }
        let error = dispatch!(context.level, Lanes, |_v| self.solve(context, trial.h, stages));
        self.solved = error.filter(|&error| error <= 1.0).map(|_| trial.h);
        error
    }

    fn accept(&mut self, context: Context, trial: &Trial) -> Result<(), Error> {
        self.forcing.fault.take().map_or(Ok(()), Err)?;
        if self.solved.take() != Some(trial.h) {
            (0..self.shares.len()).for_each(|c| self.continue_column(c, trial.h));
        }
        let (t, steps) = (trial.to, context.clock.stats.steps + 1);
        self.record.push(&context, context.clock.t, Knot { t, h: trial.h, steps }, &self.current, &self.rises)?;
        self.h = trial.h;
        dispatch!(context.level, Lanes, |_v| self.advance());
        require!(
            self.current.iter().all(|x| x.abs() < LARGEST),
            Breakdown,
            "the solution's sensitivity to its inputs overflows near t = {t:?}; end the span before that"
        );
        Ok(())
    }

    fn carry(&mut self, context: Context, jump: &Jump) -> Result<(), Error> {
        let t = context.clock.t;
        require!(
            !jump.slides(&context),
            Unsupported,
            "from t = {t:?} the solution slides along a switch, and has no derivative there; smooth the switch"
        );
        for (c, deviation) in self.current.chunks_exact_mut(context.states()).enumerate() {
            jump.carry(&context, self.directions.moves(c), deviation)?;
        }
        require!(
            self.current.iter().all(|x| x.is_finite()),
            Unsupported,
            "the event at t = {t:?} has no finite derivative: the solution only grazes its condition, or an input \
             goes into a function of your own that needs #[prob_fn]"
        );
        Ok(())
    }
}
