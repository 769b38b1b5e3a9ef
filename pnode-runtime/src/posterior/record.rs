//! A finished run, whatever its solver and its number of states.

use alloc::{boxed::Box, vec, vec::Vec};

use once_cell::race::OnceBox;

use super::{Belief, Marginal};
use crate::error::{Error, Salvage, error, require};
use crate::integrate::{Cursor, EventLog, Stats};
use crate::linalg::random::normals;
use crate::linalg::zeros;
use crate::model::Structure;
use crate::problem::{Invariants, Problem, Rule, round_off, within};
use crate::trajectory::{Knots, Place, times_within};

/// The most numbers that one call for samples returns.
const MOST_SAMPLED: usize = 1 << 28;

/// What a solver believes, with what happened in its run.
pub struct Posterior {
    pub structure: &'static Structure,
    pub belief: Box<dyn Belief>,
    pub stats: Stats,
    /// The times of `save_at`, which are then the only ones that can be asked for.
    saved: Option<Vec<f64>>,
    times: OnceBox<Vec<f64>>,
    pub rules: Vec<Rule>,
    pub events: EventLog,
    invariants: Invariants,
}

impl Salvage for Posterior {}

impl Posterior {
    /// The run may have stopped early. Its stepper took so many `evaluations`.
    pub fn new(problem: &Problem, cursor: &mut Cursor, evaluations: usize, belief: Box<dyn Belief>) -> Self {
        Self {
            structure: problem.structure,
            stats: cursor.stats(evaluations),
            saved: problem.saved_times(belief.trajectory().knots().span().1),
            times: OnceBox::new(),
            rules: problem.events.to_vec(),
            events: core::mem::take(&mut cursor.events),
            invariants: core::mem::take(&mut cursor.held.invariants),
            belief,
        }
    }

    /// This, or the error that ended its run with this inside.
    pub fn after(self, outcome: Result<(), Error>) -> Result<Self, Error> {
        match outcome {
            Ok(()) => Ok(self),
            Err(error) => Err(error.with_salvage(alloc::sync::Arc::new(self))),
        }
    }

    pub fn states(&self) -> usize {
        self.structure.states.len()
    }

    #[inline]
    pub fn knots(&self) -> &Knots {
        self.belief.trajectory().knots()
    }

    /// The first and the last time.
    pub fn span(&self) -> (f64, f64) {
        self.knots().span()
    }

    /// The times of `save_at`, or else those of the steps.
    pub fn times(&self) -> &[f64] {
        self.saved.as_ref().unwrap_or_else(|| {
            self.times.get_or_init(|| {
                let (knots, inner) = (self.knots(), self.belief.trajectory().inner_points());
                let later = knots.windows(2).flat_map(|step| times_within(step[0].t, step[1].t, inner));
                Box::new(core::iter::once(knots[0].t).chain(later).collect())
            })
        })
    }

    /// The place of a time that the user asks for.
    pub fn place(&self, t: f64) -> Result<Place, Error> {
        let (knots, (start, end)) = (self.knots(), self.span());
        require!(within(t, start, end), "t = {t:?} lies outside the span {start:?}..={end:?}");
        let Some(times) = self.saved.as_ref().filter(|_| t != end) else { return Ok(knots.locate(t)) };
        let next = times.partition_point(|saved| saved * knots.direction() < t * knots.direction());
        let mut neighbours = times.get(next).into_iter().chain(times[..next].last());
        match neighbours.find(|&saved| (saved - t).abs() <= round_off(t)) {
            Some(&saved) => Ok(knots.locate(saved)),
            None => Err(error!(InvalidInput, "t = {t:?} was not saved; add it to save_at, or solve without save_at")),
        }
    }

    /// Writes the marginal of a `derivative` of the state.
    pub fn marginal(&self, place: Place, derivative: usize, marginal: &mut Marginal) {
        self.belief.marginal(place, derivative, marginal);
        let (knots, resets) = (self.knots(), &self.events.resets);
        let steps = knots[place.knot].steps;
        if derivative == 0 {
            self.invariants.restore(knots.resets_by(place.knot, resets), knots.time(place), marginal.mean);
            if steps == 0 {
                marginal.std.fill(0.0);
            }
        }
        marginal.include_round_off(steps);
    }

    /// Writes the state's mean and stds.
    pub fn moments(&self, place: Place, mean: &mut [f64], std: &mut [f64]) {
        self.marginal(place, 0, &mut Marginal { mean, std, correlations: &mut [] });
    }

    /// The means and the stds at some places, one place after another.
    fn all_moments(&self, places: &[Place]) -> (Vec<f64>, Vec<f64>) {
        let d = self.states();
        let (mut means, mut stds) = (vec![0.0; places.len() * d], vec![0.0; places.len() * d]);
        for ((&place, mean), std) in places.iter().zip(means.chunks_exact_mut(d)).zip(stds.chunks_exact_mut(d)) {
            self.moments(place, mean, std);
        }
        (means, stds)
    }

    /// `count` paths at the `times`, by path, then time, then state.
    pub fn samples(&self, times: &[f64], count: usize, seed: u64) -> Result<Vec<f64>, Error> {
        let hidden = self.states() * (1 + self.belief.trajectory().derivatives());
        require!(
            count.saturating_mul((times.len() * self.states()).max(hidden)) <= MOST_SAMPLED,
            "{count} paths at {} times are over the limit of {MOST_SAMPLED} numbers; draw them in batches",
            times.len()
        );
        let places = times.iter().map(|&t| self.place(t)).collect::<Result<Vec<_>, _>>()?;
        let ((means, stds), mut values) = (self.all_moments(&places), zeros(count * times.len() * self.states())?);
        if !values.is_empty() {
            self.belief.draw(&places, &mut normals(seed), &mut values)?;
        }
        values.iter_mut().zip(means.iter().zip(&stds).cycle()).for_each(|(y, (mean, std))| *y = mean + std * *y);
        Ok(values)
    }

    /// Writes Cov(y(s), y(t)) by rows.
    pub fn cross_covariance(&self, s: f64, t: f64, entries: &mut [f64]) -> Result<(), Error> {
        let (places, d) = ([self.place(s)?, self.place(t)?], self.states());
        self.belief.correlate(places[0], places[1], entries)?;
        let (_, stds) = self.all_moments(&places);
        entries.iter_mut().enumerate().for_each(|(k, entry)| *entry *= stds[k / d] * stds[d + k % d]);
        Ok(())
    }
}
