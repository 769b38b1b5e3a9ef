//! Narrow features of the field, which a step could pass over without a trace in its samples: a
//! pulse in time, a window or a barrier in the state, a pole.
//!
//! The field's bounds over a part of the step show where one may lie. There the field is compared
//! with the slope of the step's curve.

use super::{Run, Trial};
use crate::linalg::{Interval, Texture, with_scratch};
use crate::model::code::EvaluateAt;
use crate::problem::{Grid, Problem};
use crate::trajectory::{Curve, Probe, Survey, enclose, first_hit};

/// The fewest looks over the whole span at a function that the macro cannot see into, and the most in one step.
const BLIND_LOOKS: f64 = 256.0;

/// The fewest looks at it over the time since the last surprise. Another may follow at any scale.
const LOOKS_SINCE_SURPRISE: f64 = 24.0;

/// A squared error that only a sudden change in the field explains, not a step a little too long.
const SURPRISE: f64 = 1e3;

/// Until a feature has shown, only steps are searched that are this easy, or this share of the span.
const EASY: f64 = 1e-3;
const LONG: f64 = 1.0 / 1024.0;

/// A part over which the field can move the state by less than this share of its tolerance is clear.
const HARMLESS: f64 = 1e-3;

/// The tolerances by which a good curve can miss the state, and by which its slope can over a step.
const STATE_MARGIN: f64 = 10.0;
const SLOPE_MARGIN: f64 = 30.0;

/// The curve's slope is a difference over this share of the step, and so is off by the next two:
/// of itself, and of the state over the step.
const DIFFERENCE: f64 = 1e-4;
const TRUNCATION: f64 = 1e-6;
const CANCELLATION: f64 = 1e-11;

/// A field that stands out by this share of itself has more than the round-off of a 0/0.
const SPIKE: f64 = 1e-4;

/// Some fields look sharp everywhere, as a heart cell's does. So each step pays for a few evaluations, up
/// to a limit, and each find for many. While searches are in debt, only easy steps get a whole one.
const CREDIT_PER_STEP: isize = 2;
const CREDIT_PER_FIND: isize = 256;
const MOST_CREDIT: isize = 64;

/// The steps that are not searched at all after a search that never ended, as where a state hovers at a kink.
const REST: usize = 8;

/// What a run knows of the features in its field.
#[derive(Clone, Copy, Debug)]
pub struct Lookout {
    /// The time of the last surprise, or else the start.
    latest: f64,
    /// Whether a feature or a switch has shown, so that every step is searched.
    pub alert: bool,
    resting: usize,
    /// The evaluations that searches may yet spend.
    credit: isize,
}

impl Lookout {
    pub fn new(grid: &Grid) -> Self {
        Self { latest: grid.start, alert: false, resting: 0, credit: MOST_CREDIT }
    }

    /// Notes the squared error of a trial from `t`.
    #[inline]
    pub fn note(&mut self, t: f64, error: f64) {
        if error > SURPRISE || error.is_nan() {
            self.latest = t;
        }
    }

    /// How often to look at an opaque function within a trial.
    pub fn spacing(&self, grid: &Grid, trial: &Trial) -> f64 {
        let since_surprise = (trial.to - self.latest).abs() / LOOKS_SINCE_SURPRISE;
        since_surprise.min(grid.length() / BLIND_LOOKS).max(trial.h.abs() / BLIND_LOOKS)
    }
}

impl Run<'_> {
    /// A time inside an accurate trial at which it has missed something.
    #[inline]
    pub(super) fn find_feature(&mut self, trial: &Trial, error: f64) -> Option<f64> {
        let (bound, grid) = (self.problem.field.enclose?, &self.problem.grid);
        let suspect = self.cursor.lookout.alert || error < EASY || trial.h.abs() > LONG * grid.length();
        if !suspect || grid.fixed_step.is_some() || trial.is_sliver() || self.cursor.clock.is_shortest(trial) {
            return None;
        }
        let credit = &mut self.cursor.lookout.credit;
        *credit = (*credit + CREDIT_PER_STEP).min(MOST_CREDIT.max(*credit));
        let in_state = *credit > 0 || error < EASY;
        (in_state || self.problem.structure.timed).then(|| self.search_features(trial, bound, in_state))?
    }

    /// Unless `in_state`, it looks only for features in time.
    fn search_features(&mut self, trial: &Trial, bound: EvaluateAt<Interval>, in_state: bool) -> Option<f64> {
        if self.cursor.lookout.resting > 0 {
            self.cursor.lookout.resting -= 1;
            return None;
        }
        let (problem, d, now, outset) = (self.problem, self.problem.states(), self.cursor.clock.t, self.outset());
        let (stepper, spacing) = (&mut *self.stepper, self.cursor.lookout.spacing(&problem.grid, trial));
        let curve = &mut |t: f64, y: &mut [f64]| stepper.curve(t - now, y);
        let (found, in_vain) = with_scratch(d, |state| {
            with_scratch(d, |field| {
                with_scratch(d, |point| {
                    let mut probe = Defect {
                        problem,
                        bound,
                        curve,
                        h: trial.h,
                        spacing,
                        in_state,
                        state,
                        field,
                        point,
                        evaluations: 0,
                    };
                    let outcome = first_hit(&mut probe, outset, trial.inside, false);
                    self.cursor.evaluations += probe.evaluations;
                    self.cursor.lookout.credit -= if in_state { probe.evaluations as isize } else { 0 };
                    outcome
                })
            })
        });
        if found.is_some() {
            (self.cursor.lookout.alert, self.cursor.lookout.credit) = (true, CREDIT_PER_FIND);
        }
        self.cursor.lookout.resting = if in_vain && found.is_none() { REST } else { 0 };
        found.map(|(_, t)| t)
    }
}

/// Looks for a time at which a step's curve does not solve the equation.
struct Defect<'a> {
    problem: &'a Problem<'a>,
    bound: EvaluateAt<Interval>,
    curve: &'a mut Curve<'a>,
    h: f64,
    spacing: f64,
    in_state: bool,
    state: &'a mut [Interval],
    field: &'a mut [Interval],
    point: &'a mut [f64],
    evaluations: usize,
}

impl Defect<'_> {
    fn bound_field(&mut self, t: Interval) {
        self.evaluations += 1;
        (self.bound)(self.problem.parameters, t, self.state, self.field);
    }

    /// Sets the box in which the true state lies. A component whose `slope` is right is nearly right itself.
    fn surround_by_defect(&mut self, slope: &[f64]) {
        surround(self.problem, self.point, STATE_MARGIN, self.state);
        for (i, state) in self.state.iter_mut().enumerate().filter(|_| self.problem.constraints.sparse_mass().is_none())
        {
            let reach = STATE_MARGIN * self.field[i].distance(slope[i]) * self.h.abs();
            if 2.0 * reach < state.width() {
                *state = Interval::around([self.point[i] - reach, self.point[i] + reach]);
            }
        }
    }

    /// Whether the field on the curve stands out at the middle one of three close times. It does at a
    /// pole, which no miss in the state excuses, and not at a 0/0 such as that of x/(eˣ − 1).
    fn spikes(&mut self, times: [f64; 3]) -> bool {
        let (problem, d) = (self.problem, self.point.len());
        with_scratch(3 * d, |fields: &mut [f64]| {
            for (t, field) in times.into_iter().zip(fields.chunks_exact_mut(d)) {
                (self.curve)(t, self.point);
                problem.evaluate(t, self.point, field);
            }
            (0..d).any(|i| {
                let (middle, beside) = (fields[d + i], 0.5 * (fields[i] + fields[2 * d + i]));
                (middle - beside).abs()
                    > SPIKE * beside.abs() + SLOPE_MARGIN * problem.tolerance(i, self.point[i]) / self.h.abs()
            })
        })
    }

    /// Whether the `slope` lies outside the field's bounds by more than a good curve's does.
    fn strays(&self, slope: &[f64]) -> bool {
        let (problem, rate) = (self.problem, 1.0 / self.h.abs());
        let margin = |j: usize| {
            let y = self.point[j];
            (SLOPE_MARGIN * problem.tolerance(j, y) + CANCELLATION * y.abs()) * rate + TRUNCATION * slope[j].abs()
        };
        self.field.iter().enumerate().any(|(i, field)| {
            let own = [(i, 1.0)];
            let row = problem.constraints.sparse_mass().map_or(&own[..], |mass| mass.row(i));
            let sum = |(a, b): (f64, f64), &(j, mass): &(usize, f64)| (a + mass * slope[j], b + mass.abs() * margin(j));
            let (slope, margin) = row.iter().fold((0.0, 0.0), sum);
            field.distance(slope) > margin
        })
    }
}

impl Probe for Defect<'_> {
    const FIRST: bool = false;

    fn survey(&mut self, from: f64, to: f64) -> Survey {
        if self.in_state {
            enclose(self.curve, from, to, self.point, self.state);
        } else {
            (self.curve)(from, self.point);
            surround(self.problem, self.point, 0.0, self.state);
        }
        self.bound_field(Interval::around([from, to]));
        let mut survey = Survey::Clear;
        for (i, (field, y)) in self.field.iter().zip(&*self.state).enumerate() {
            let is_harmless =
                || field.width() * (to - from).abs() <= HARMLESS * self.problem.tolerance(i, y.distance(0.0));
            match field.texture {
                Texture::Sharp if !is_harmless() => return Survey::Sharp,
                Texture::Opaque => survey = Survey::Opaque { spacing: self.spacing },
                _ => {}
            }
        }
        survey
    }

    fn hits(&mut self, t: f64) -> bool {
        let (early, late) = (t - DIFFERENCE * self.h, t + DIFFERENCE * self.h);
        with_scratch(self.point.len(), |slope: &mut [f64]| {
            (self.curve)(early, self.point);
            (self.curve)(late, slope);
            slope.iter_mut().zip(&*self.point).for_each(|(slope, y)| *slope = (*slope - y) / (late - early));
            (self.curve)(t, self.point);
            self.evaluations += 1;
            with_scratch(slope.len(), |field: &mut [f64]| {
                self.problem.evaluate(t, self.point, field);
                self.field.iter_mut().zip(field).for_each(|(bounds, f)| *bounds = Interval::from(*f));
            });
            // A stiff field turns a small miss in the state into a large one in the slope.
            early != late && self.strays(slope) && {
                self.surround_by_defect(slope);
                self.bound_field(t.into());
                let is_unbounded = self.field.iter().any(|field| field.width().is_infinite());
                self.strays(slope) || is_unbounded && self.spikes([early, t, late])
            }
        })
    }
}

/// Writes the box of the states within so many `tolerances` of `y`.
pub fn surround(problem: &Problem, y: &[f64], tolerances: f64, bounds: &mut [Interval]) {
    for (i, (bounds, &y)) in bounds.iter_mut().zip(y).enumerate() {
        let reach = tolerances * problem.tolerance(i, y);
        *bounds = Interval::around([y - reach, y + reach]);
    }
}
