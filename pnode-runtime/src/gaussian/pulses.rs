//! Smooth pulses in time, which a long step could pass over without a trace at its ends.

use super::Filter;
use crate::linalg::Element;
use crate::stepping::{Grid, Trial};

/// The fewest looks for pulses over the whole span, and the most within one step.
pub const LOOKS: f64 = 256.0;

/// Where to look, as shares of a step. The uneven offset keeps the looks from falling in step with a period.
pub fn look_times(looks: usize) -> impl Iterator<Item = f64> {
    (0..looks).map(move |look| (look as f64 + 0.618) / (looks as f64 + 0.382))
}

/// A squared error that only a sudden change in the field explains, not a step a little too long.
const SURPRISE: f64 = 1e3;

/// What a run knows of the pulses in its field.
#[derive(Clone, Copy, Debug)]
pub struct Pulses {
    /// The time of the last surprise, or else the start. Another may follow at any scale of time.
    latest: f64,
}

impl Pulses {
    pub fn new(grid: &Grid) -> Self {
        Self { latest: grid.start }
    }

    /// Notes the squared error of a trial from `t`.
    #[inline]
    pub fn note(&mut self, t: f64, error: f64) {
        if error > SURPRISE || error.is_nan() {
            self.latest = t;
        }
    }

    /// How many times to look inside a trial.
    #[inline]
    pub fn looks(&self, grid: &Grid, trial: &Trial) -> usize {
        let spacing = ((trial.to - self.latest).abs() / 24.0).min(grid.length() / LOOKS);
        let looks = (trial.h.abs() / spacing).min(LOOKS);
        if looks < 2.0 || grid.fixed_step.is_some() { 0 } else { looks as usize }
    }
}

impl<T: Element> Filter<'_, T> {
    /// A time inside the step just tried at which the field, with the state held at the step's end,
    /// strays from its parabola in time by much of that parabola's own change.
    pub fn find_pulse(&mut self, trial: &Trial, looks: usize) -> Option<f64> {
        let Filter { method, parameters, rtol, atol, ref mut state, .. } = *self;
        let work = super::Work::new(method.shape, self.memory);
        let (states, from) = (work.point.len(), trial.to - trial.h);
        let (fields, jacobian) = work.scratch[..4 * states + method.shape.nonzeros].split_at_mut(4 * states);
        let mut evaluate = |t: f64, field: &mut [T]| {
            state.evaluations += 1;
            (method.equations.linearise)(parameters, T::from(t), work.point, field, jacobian);
        };
        let (known, field) = fields.split_at_mut(3 * states);
        let times = [Grid::beside(from, trial.to), from + trial.h / 2.0, trial.inside];
        known.chunks_exact_mut(states).zip(times).for_each(|(field, t)| evaluate(t, field));
        let share = look_times(looks).find(|&s| {
            evaluate(from + s * trial.h, field);
            (0..states).any(|i| {
                let [start, middle, end] = [0, 1, 2].map(|k| known[k * states + i].lane(0));
                let (rise, bend) = (end - start, middle - (start + end) / 2.0);
                let stray = (field[i].lane(0) - (start + s * (rise + 4.0 * bend * (1.0 - s)))).abs();
                stray > (rise.abs() + bend.abs()) / 2.0 + 1e-12 * middle.abs()
                    && stray * trial.h.abs() > atol[i] + rtol * work.point[i].lane(0).abs()
            })
        })?;
        Some(from + share * trial.h)
    }
}
