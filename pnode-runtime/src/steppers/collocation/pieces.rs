//! The stored steps of a collocation solver.

use alloc::vec::Vec;

use super::rule::{STAGES, inner_nodes, weights};
use super::strand::{Reading, Strand};
use crate::error::Error;
use crate::linalg::Allowance;
use crate::problem::Problem;
use crate::trajectory::{Knot, Knots, Place, Trajectory};

/// A [`Strand`] for each component at each knot.
pub struct Pieces {
    knots: Knots,
    strands: Vec<Strand>,
    states: usize,
    allowance: Allowance,
    inner_points: &'static [f64],
    /// Whether the last piece holds no time that will be asked for, so that the next can replace it.
    is_spare: bool,
}

impl Pieces {
    #[inline]
    pub fn new(problem: &Problem) -> Self {
        let (states, allowance, inner_points) =
            (problem.states(), Allowance::new(problem.max_memory), inner_nodes(&problem.grid));
        Self { knots: Knots::default(), strands: Vec::new(), states, allowance, inner_points, is_spare: false }
    }

    pub(super) fn push(&mut self, problem: &Problem, knot: Knot, strands: &[Strand]) -> Result<(), Error> {
        let from = self.knots.last().map(|last| last.t).filter(|&from| from != knot.t);
        if self.is_spare && from.is_some() {
            self.knots.remove(self.knots.len() - 1);
            self.strands.truncate(self.strands.len() - self.states);
        }
        let growth = self.knots.reserve(&mut self.allowance, &problem.grid, knot.t)?;
        self.allowance.reserve(&mut self.strands, self.states, growth)?;
        self.knots.push(knot);
        self.strands.extend_from_slice(strands);
        self.is_spare = from.is_some_and(|from| problem.skips(from, knot.t));
        Ok(())
    }

    /// Each component's `derivative` at a place.
    #[inline]
    pub fn readings(&self, mut place: Place, derivative: usize) -> impl Iterator<Item = Reading> {
        // A piece of no length has no slope, but the step beside it has.
        while derivative > 0
            && (place.knot == 0 || self.knots.restarts_at(place.knot))
            && place.knot + 1 < self.knots.len()
        {
            place = Place { knot: place.knot + 1, tau: 0.0 };
        }
        let weights = weights(place.tau, derivative);
        let unit = (0..derivative).fold(1.0, |unit, _| unit / self.knots[place.knot].h);
        self.strands[place.knot * self.states..][..self.states].iter().map(move |strand| {
            let Reading { mean, error, doubt } = strand.read(&weights, place.tau, derivative);
            Reading { mean: mean * unit, error: error * unit, doubt: doubt * f64::abs(unit) }
        })
    }
}

impl Trajectory for Pieces {
    fn knots(&self) -> &Knots {
        &self.knots
    }

    fn derivatives(&self) -> usize {
        if self.knots.last().is_some_and(|last| last.steps > 0) { STAGES } else { 0 }
    }

    fn read(&self, place: Place, derivative: usize, y: &mut [f64]) {
        y.iter_mut().zip(self.readings(place, derivative)).for_each(|(y, reading)| *y = reading.mean);
    }

    fn inner_points(&self) -> &'static [f64] {
        self.inner_points
    }
}
