//! One time that an event happened, and how that time depends on the state.

use alloc::{vec, vec::Vec};

use super::Moves;
use super::jump::Edge;
use crate::problem::{Compiled, Problem, round_off};
use crate::trajectory::Curve;

/// A condition's rate is a difference over this share of the step, or over this many roundings of time.
const DIFFERENCE: f64 = 1e-5;
const LEAST_ROUNDINGS: f64 = 16.0;

/// A condition that is this share of that difference away from zero has not passed through it.
const ABRUPT: f64 = 0.25;

/// One event that happened.
#[derive(Clone, Debug)]
pub struct Firing {
    pub event: usize,
    pub t: f64,
    /// How the solution met its condition, unless it came at a known time.
    pub crossing: Option<Crossing>,
}

/// The solution where it crosses the zero of a condition.
#[derive(Clone, Debug)]
pub struct Crossing {
    /// How fast the condition was changing.
    pub rate: f64,
    /// Whether it changed sign by a jump or a pole, and not through zero.
    pub abrupt: bool,
    /// The derivative of the time by each component of the state that has one.
    pub delays: Vec<(usize, f64)>,
    pub slope: Vec<f64>,
    /// The last time before it and the state there.
    before: (f64, Vec<f64>),
}

impl Crossing {
    /// The crossing between two neighbouring `times` on a step of size `h`.
    pub fn new(problem: &Problem, condition: &Compiled, curve: &mut Curve, times: (f64, f64), h: f64) -> Self {
        let (t, mut y, mut slope) = (times.1, vec![0.0; problem.states()], vec![0.0; problem.states()]);
        let reach = (DIFFERENCE * h.abs()).max(LEAST_ROUNDINGS * round_off(t));
        let [late, early, miss] = [t + reach, t - reach, t].map(|t| {
            curve(t, &mut y);
            condition.value(t, &y)
        });
        let (rate, abrupt) = ((late - early) / ((t + reach) - (t - reach)), miss.abs() > ABRUPT * (late - early).abs());
        curve(times.0, &mut y);
        problem.slope(times.0, -h, &y, &mut slope);
        let mut crossing = Self {
            rate,
            abrupt: abrupt && miss.abs() > resolution(condition, t, &y),
            delays: Vec::new(),
            slope,
            before: (times.0, y),
        };
        let y = &crossing.before.1;
        let delays: Vec<f64> = if crossing.abrupt {
            let unit = |j: usize| (0..y.len()).map(|i| f64::from(i == j)).collect::<Vec<_>>();
            (0..y.len()).map(|j| crossing.delay_of_edge(problem, condition, t, &[], &unit(j))).collect()
        } else {
            condition.dense(t, y).1.iter().map(|slope| -slope / rate).collect()
        };
        crossing.delays =
            delays.into_iter().enumerate().filter(|&(_, delay)| delay != 0.0 && !delay.is_nan()).collect();
        crossing
    }

    fn delay_of_edge(&self, problem: &Problem, condition: &Compiled, t: f64, moves: &[f64], deviation: &[f64]) -> f64 {
        let side =
            |numbers: &[f64], t: f64, y: &[f64]| u64::from(condition.value_with(numbers, t, y) * self.rate > 0.0);
        let (times, y) = ((self.before.0, t), &self.before.1);
        let edge = Edge { problem, side: &side, numbers: &condition.numbers, times, y, slope: &self.slope };
        edge.delay(moves, deviation).unwrap_or(f64::INFINITY)
    }

    /// The time by which a deviation of the state delays it.
    pub fn delay(&self, deviation: impl Fn(usize) -> f64) -> f64 {
        self.delays.iter().filter(|&&(i, _)| deviation(i) != 0.0).map(|&(i, delay)| delay * deviation(i)).sum()
    }
}

/// The distance from zero within which a condition's sign at the state `y` is due to round-off.
pub fn resolution(condition: &Compiled, t: f64, y: &[f64]) -> f64 {
    round_off(condition.dense(t, y).1.iter().zip(y).map(|(slope, y)| (slope * y).abs()).sum())
}

impl Firing {
    /// The moves of its condition's parameters, and those of its reset's.
    pub(super) fn own_moves<'a>(&self, problem: &Problem, moves: Moves<'a>) -> [&'a [f64]; 2] {
        let (rule, earlier) = (&problem.events[self.event], &problem.events[..self.event]);
        let first = earlier.iter().flat_map(|rule| rule.functions()).map(|function| function.numbers.len()).sum();
        let [of_condition, of_reset] =
            [rule.condition(), rule.reset.as_ref()].map(|f| f.map_or(0, |f| f.numbers.len()));
        let part = |first: usize, len: usize| moves.events.get(first..first + len).unwrap_or_default();
        [part(first, of_condition), part(first + of_condition, of_reset)]
    }

    /// The derivative of its time along `moves` of the parameters and a `deviation` of the state.
    pub fn delay(&self, problem: &Problem, moves: Moves, deviation: &[f64]) -> f64 {
        let (Some(crossing), Some(condition)) = (&self.crossing, problem.events[self.event].condition()) else {
            return 0.0;
        };
        let by_parameters = match self.own_moves(problem, moves)[0] {
            moves if moves.iter().all(|&x| x == 0.0) => 0.0,
            moves if crossing.abrupt => crossing.delay_of_edge(problem, condition, self.t, moves, &[]),
            moves => -condition.change(self.t, &crossing.before.1, moves, &[])[0] / crossing.rate,
        };
        by_parameters + crossing.delay(|i| deviation[i])
    }
}
