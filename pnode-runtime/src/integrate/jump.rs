//! How a deviation from the solution passes through a switch or a reset.
//!
//! The solver's error, its covariance and the sensitivities all pass in the same way. The reset
//! acts on the deviation, and since that delays the jump by δt, it gains `kick`·δt: what the state
//! gets from following the old field, and not the new one, for that time.

#[cfg(feature = "alloc")]
use super::Firing;
use crate::error::{Error, error};
use crate::linalg::with_scratch;
use crate::problem::{Problem, bisect, size_or_one};

/// The share of their sizes by which a state and parameters are moved to see how a jump's time moves.
const NUDGE: f64 = 1e-6;

/// The moved jump is sought from this share of the state's time scale on, widening fourfold.
const NEAREST: f64 = 1e-12;
const WIDENINGS: usize = 30;

/// A slope that leads back to a switch at under this share of the one that led to it has come to a stop there.
const PAST: f64 = 1e-3;

/// A change of slope below this share of it is a kink, which deviations pass unchanged.
const CONTINUOUS: f64 = 1e-10;

/// How the parameters move with a deviation. Either part is empty if none of it does.
#[derive(Clone, Copy, Default)]
pub struct Moves<'a> {
    pub model: &'a [f64],
    /// For one event after another, those of its condition and then those of its reset.
    pub events: &'a [f64],
}

/// A jump of the field or of the state.
pub struct Jump<'a> {
    /// The last point before it.
    pub(super) t: f64,
    pub(super) y: &'a [f64],
    /// The state after it.
    pub(super) after: &'a [f64],
    pub(super) kick: &'a [f64],
    pub(super) cause: Cause<'a>,
}

pub enum Cause<'a> {
    /// The field switches by the time `after`, which the state approaches with this `slope`.
    Switch { after: f64, slope: &'a [f64] },
    #[cfg(feature = "alloc")]
    Reset(&'a Firing),
}

impl<'a> Jump<'a> {
    pub(super) fn switch(t: f64, after: f64, y: &'a [f64], slope: &'a [f64], kick: &'a [f64]) -> Self {
        Self { t, y, after: y, kick, cause: Cause::Switch { after, slope } }
    }

    pub fn after(&self) -> &[f64] {
        self.after
    }

    /// Whether the state itself jumps.
    pub fn is_reset(&self) -> bool {
        !matches!(self.cause, Cause::Switch { .. })
    }

    /// Whether the field beyond a switch leads straight back to it.
    #[cfg(feature = "alloc")]
    pub fn slides(&self, problem: &Problem) -> bool {
        let Cause::Switch { after, slope } = self.cause else { return false };
        let speed = |i: usize| slope[i].abs() + self.kick[i].abs();
        let reach = NUDGE * problem.time_scale(|i| self.y[i], speed) * problem.grid.direction();
        let near = problem.branches(self.t, self.y);
        // The point goes a little way past the switch, and then on with the old slope or the new one.
        let is_near = |share: f64| {
            with_scratch(self.y.len(), |point: &mut [f64]| {
                (0..point.len())
                    .for_each(|i| point[i] = self.y[i] + reach * (slope[i] * (1.0 + PAST) - share * self.kick[i]));
                problem.branches(after + reach * (1.0 + PAST), point) == near
            })
        };
        is_near(1.0) && !is_near(0.0)
    }

    /// Turns a `deviation` just before the jump into that just after it.
    ///
    /// # Errors
    /// If the solution only grazes a switch. The deviation is then left as it was.
    pub fn carry(&self, problem: &Problem, moves: Moves, deviation: &mut [f64]) -> Result<(), Error> {
        self.delay(problem, moves, deviation).map(|delay| self.apply(problem, moves, delay, deviation))
    }

    /// The same for a solver's error, which is a real amount and no derivative. At a graze its delay
    /// is unknown, but no longer than the span.
    pub fn carry_error(&self, problem: &Problem, error: &mut [f64]) {
        let (delay, most) =
            (self.delay(problem, Moves::default(), error).ok().filter(|x| !x.is_nan()), problem.grid.length());
        self.apply(problem, Moves::default(), delay.map_or(0.0, |delay| delay.clamp(-most, most)), error);
    }

    fn delay(&self, problem: &Problem, moves: Moves, deviation: &[f64]) -> Result<f64, Error> {
        match self.cause {
            Cause::Switch { after, slope } => self.delay_of_switch(problem, after, slope, moves.model, deviation),
            #[cfg(feature = "alloc")]
            Cause::Reset(firing) => Ok(firing.delay(problem, moves, deviation)),
        }
    }

    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    fn apply(&self, problem: &Problem, moves: Moves, delay: f64, deviation: &mut [f64]) {
        #[cfg(feature = "alloc")]
        if let Cause::Reset(firing) = self.cause
            && let Some(reset) = &problem.events[firing.event].reset
        {
            let changed = reset.change(self.t, self.y, firing.own_moves(problem, moves)[1], deviation);
            deviation.copy_from_slice(&changed);
        }
        deviation.iter_mut().zip(self.kick).for_each(|(x, kick)| *x += kick * delay);
    }

    fn delay_of_switch(
        &self,
        problem: &Problem,
        after: f64,
        slope: &[f64],
        moves: &[f64],
        x: &[f64],
    ) -> Result<f64, Error> {
        let least = |i: usize| CONTINUOUS * (slope[i].abs() + problem.size(i, self.y[i]) / problem.grid.length());
        if (0..x.len()).all(|i| self.kick[i].abs() <= least(i)) {
            return Ok(0.0);
        }
        let side =
            |numbers: &[f64], t: f64, y: &[f64]| (problem.field.branches)(problem.parameters.with(numbers), t, y);
        let edge = Edge {
            problem,
            side: &side,
            numbers: problem.parameters.numbers,
            times: (self.t, after),
            y: self.y,
            slope,
        };
        edge.delay(moves, x).ok_or_else(|| {
            error!(Unsupported, "at t = {after:?} the solution only grazes a switch, and has no derivative there")
        })
    }
}

/// A function's side, given its parameters, time and the state.
pub type Side<'a> = dyn Fn(&[f64], f64, &[f64]) -> u64 + 'a;

/// A place where the solution passes from one side of a function to another.
pub struct Edge<'a> {
    pub problem: &'a Problem<'a>,
    pub side: &'a Side<'a>,
    pub numbers: &'a [f64],
    /// The last time on this side, at which the state is `y`, and the first on the other.
    pub times: (f64, f64),
    pub y: &'a [f64],
    pub slope: &'a [f64],
}

impl Edge<'_> {
    /// The derivative of the edge's time along `moves` of the parameters and a `deviation` of the state.
    ///
    /// Only a point's side is known, so this bisects for the edge on the tangent, moved a little either way.
    pub fn delay(&self, moves: &[f64], deviation: &[f64]) -> Option<f64> {
        let Self { problem, numbers, times: (t, after), y, slope, .. } = *self;
        let shares = moves.iter().zip(numbers).map(|(x, &p)| x.abs() / size_or_one(p));
        let shares = shares.chain(deviation.iter().enumerate().map(|(i, x)| x.abs() / problem.positive_size(i, y)));
        let nudge = NUDGE / shares.fold(0.0, f64::max);
        if !nudge.is_finite() {
            return Some(0.0);
        }
        let reach = problem.time_scale(|i| y[i], |i| slope[i]) * problem.grid.direction();
        let time = |nudge: f64, near: u64| {
            with_scratch(moves.len(), |moved: &mut [f64]| {
                (0..moves.len()).for_each(|k| moved[k] = numbers[k] + nudge * moves[k]);
                with_scratch(y.len(), |point: &mut [f64]| {
                    let mut is_near = |dt: f64| {
                        (0..y.len())
                            .for_each(|i| point[i] = y[i] + nudge * deviation.get(i).unwrap_or(&0.0) + dt * slope[i]);
                        (self.side)(if moves.is_empty() { numbers } else { moved }, t + dt, point) == near
                    };
                    if is_near(0.0) && !is_near(after - t) {
                        return Some(0.0);
                    }
                    let mut widths =
                        core::iter::successors(Some(reach * NEAREST), |width| Some(4.0 * width)).take(WIDENINGS);
                    let width = widths.find(|&width| is_near(-width) != is_near(width))?;
                    let outer = is_near(width);
                    Some(bisect(-width, width, |dt| is_near(dt) == outer).1)
                })
            })
        };
        // Between `t >= a` and `t > a` the near side has no width, so the far one serves.
        [t, after]
            .into_iter()
            .map(|t| (self.side)(numbers, t, y))
            .find_map(|side| Some((time(nudge, side)? - time(-nudge, side)?) / (2.0 * nudge)))
    }
}
