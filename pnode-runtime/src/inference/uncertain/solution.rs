//! A solution with two sources of doubt: the solver and the inputs.

use alloc::{sync::Arc, vec, vec::Vec};
use core::fmt;

use nalgebra::{DMatrix, DVector};

use crate::deviation::{Directions, Sensitivities, Variational, column};
use crate::error::{Error, error, require};
use crate::integrate::Firing;
use crate::posterior::{Form, Normal, Occurrence, Solution};
use crate::problem::Problem;

/// Where the inputs' part comes from.
pub enum Spread<const D: usize> {
    /// The solution's derivatives along the columns of a factor of the inputs' covariance, and those of each event's time.
    Linear(Sensitivities, Vec<DVector<f64>>),
    /// Solutions with their weights.
    Nodes(Vec<(f64, Solution<D>)>),
}

impl<const D: usize> Spread<D> {
    pub fn linear(
        problem: &Problem,
        code: Variational,
        directions: &Directions,
        firings: &[Firing],
    ) -> Result<Self, Error> {
        let sensitivities = Sensitivities::find(problem, code, directions, firings)?;
        let delays = delays(problem, directions, &sensitivities, firings)?;
        Ok(Self::Linear(sensitivities, delays))
    }
}

fn delays(
    problem: &Problem,
    directions: &Directions,
    sensitivities: &Sensitivities,
    firings: &[Firing],
) -> Result<Vec<DVector<f64>>, Error> {
    let of_firing = |firing: &Firing| {
        let (before, Firing { event, t, .. }) = (sensitivities.before(firing.t), firing);
        let delays =
            DVector::from_fn(before.ncols(), |c, _| firing.delay(problem, directions.moves(c), column(&before, c)));
        require!(
            !problem.events[*event].acts() || delays.iter().all(|delay| delay.is_finite()),
            Unsupported,
            "at t = {t:?} the time of event {event} has no finite derivative by the uncertain inputs"
        );
        Ok(delays)
    };
    firings.iter().map(of_firing).collect()
}

/// The result of [`UncertainIvp::solve`](crate::UncertainIvp::solve). Its covariance is the sum of
/// the solver's part and the inputs' part. Cloning is cheap.
#[derive(Clone)]
pub struct UncertainSolution<const D: usize> {
    nominal: Solution<D>,
    spread: Arc<Spread<D>>,
    times: Arc<[f64]>,
}

/// A mean, the solver's marginals with their weights, and a factor of the inputs' covariance.
struct Parts<const D: usize> {
    mean: DVector<f64>,
    solver: Vec<(f64, Normal<D>)>,
    inputs: DMatrix<f64>,
}

impl<const D: usize> Parts<D> {
    fn linear(normal: Normal<D>, inputs: DMatrix<f64>) -> Self {
        Self { mean: DVector::from_column_slice(&normal.mean()), solver: vec![(1.0, normal)], inputs }
    }

    fn normal(self, names: &'static [&'static str]) -> Normal<D> {
        let Self { mean, solver, inputs } = self;
        let solver: Vec<_> = solver
            .into_iter()
            .map(|(weight, normal)| (normal.std().map(|std| std * libm::sqrt(weight)), normal))
            .collect();
        // With `hypot`, and then in units of the stds, no variance underflows.
        let std: [f64; D] = core::array::from_fn(|i| {
            solver.iter().map(|(std, _)| &std[i]).chain(&inputs.row(i)).fold(0.0, |sum, &x| libm::hypot(sum, x))
        });
        let normal = Normal::build(names, Form::Independent, |marginal| {
            marginal.mean.copy_from_slice(mean.as_slice());
            marginal.std.copy_from_slice(&std);
        });
        normal.deferring(move || {
            let share = |i: usize, x: f64| if x == 0.0 { 0.0 } else { x / std[i] };
            let inputs = inputs.map_with_location(|i, _, x| share(i, x));
            let correlation = |i: usize, j: usize| {
                let term = |(own, normal): &([f64; D], Normal<D>)| {
                    share(i, own[i]) * share(j, own[j]) * normal.correlation(i, j)
                };
                (solver.iter().map(term).sum::<f64>() + inputs.row(i).dot(&inputs.row(j))).clamp(-1.0, 1.0)
            };
            (1..D).flat_map(|i| (0..i).map(move |j| (i, j))).map(|(i, j)| correlation(i, j)).collect()
        })
    }
}

impl<const D: usize> UncertainSolution<D> {
    pub(super) fn new(problem: &Problem, nominal: Solution<D>, spread: Spread<D>) -> Self {
        let times = problem.saved_times(nominal.posterior.span().1).unwrap_or_else(|| nominal.times().to_vec());
        Self { nominal, spread: Arc::new(spread), times: times.into() }
    }

    /// The parts at time `t`, given how to read a solution there.
    fn parts<E>(&self, t: f64, read: impl Fn(&Solution<D>) -> Result<Normal<D>, E>) -> Result<Parts<D>, E> {
        let members = match &*self.spread {
            Spread::Linear(sensitivities, _) => return Ok(Parts::linear(read(&self.nominal)?, sensitivities.at(t))),
            Spread::Nodes(members) => members,
        };
        let solver = members.iter().map(|(weight, solution)| Ok((*weight, read(solution)?)));
        let solver: Vec<(f64, Normal<D>)> = solver.collect::<Result<_, E>>()?;
        let means = DMatrix::from_iterator(D, solver.len(), solver.iter().flat_map(|(_, normal)| normal.mean()));
        // Offsets from one node are exactly zero where the inputs have no effect.
        let offset = |i: usize| {
            solver.iter().enumerate().map(|(c, (weight, _))| weight * (means[(i, c)] - means[i])).sum::<f64>()
        };
        let mean = DVector::from_fn(D, |i, _| means[i] + offset(i));
        let inputs = means.map_with_location(|i, c, x| (x - mean[i]) * libm::sqrt(solver[c].0));
        Ok(Parts { mean, solver, inputs })
    }

    /// The total at a time in the span.
    fn total(&self, t: f64) -> Normal<D> {
        let read = |solution: &Solution<D>| Ok(solution.normal(solution.posterior.knots().locate(t)));
        let Ok(parts) = self.parts::<core::convert::Infallible>(t, read);
        parts.normal(self.names())
    }

    /// The state at time `t`, with both parts of its uncertainty.
    ///
    /// # Errors
    /// If `t` lies outside the span or, after `cubature`, was not among the times of `save_at`.
    pub fn at(&self, t: f64) -> Result<Normal<D>, Error> {
        Ok(self.parts(t, |solution| solution.at(t))?.normal(self.names()))
    }

    /// The same mean, with only the solver's error. Tighter tolerances shrink it.
    ///
    /// # Errors
    /// As for [`at`](Self::at).
    pub fn solver_part(&self, t: f64) -> Result<Normal<D>, Error> {
        let parts = Parts { inputs: DMatrix::zeros(D, 0), ..self.parts(t, |solution| solution.at(t))? };
        Ok(parts.normal(self.names()))
    }

    /// The same mean, with only the uncertainty that comes from the inputs.
    ///
    /// # Errors
    /// As for [`at`](Self::at).
    pub fn input_part(&self, t: f64) -> Result<Normal<D>, Error> {
        Ok(Parts { solver: Vec::new(), ..self.parts(t, |solution| solution.at(t))? }.normal(self.names()))
    }

    /// The state at the end of the span. If a crossing stopped the solve, its bars are those of the
    /// state at that event, whose time is itself uncertain.
    pub fn last(&self) -> Normal<D> {
        let (posterior, end) = (&self.nominal.posterior, self.nominal.posterior.span().1);
        let stop = posterior.events.firings.iter().rposition(|firing| posterior.rules[firing.event].stops);
        match (&*self.spread, stop) {
            (Spread::Linear(sensitivities, delays), Some(k)) => {
                self.at_event(k, self.nominal.last(), sensitivities.at(end), &delays[k])
            }
            _ => self.total(end),
        }
    }

    /// The total at the `k`th event. A deviation that `delays` it moves the state along the solution.
    fn at_event(&self, k: usize, state: Normal<D>, mut inputs: DMatrix<f64>, delays: &DVector<f64>) -> Normal<D> {
        if let Some(crossing) = &self.nominal.posterior.events.firings[k].crossing {
            inputs += DVector::from_column_slice(&crossing.slope)
                * delays.map(|x| if x.is_finite() { x } else { 0.0 }).transpose();
        }
        Parts::linear(state, inputs).normal(self.names())
    }

    /// The nominal solution's steps, or the times of `save_at`.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Each of [`times`](Self::times) with its state.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, Normal<D>)> + DoubleEndedIterator + '_ {
        self.times.iter().map(|&t| (t, self.total(t)))
    }

    /// The model's name for each component.
    pub fn names(&self) -> &'static [&'static str] {
        self.nominal.names()
    }

    /// The ordinary solution, with each input at its mean.
    pub fn nominal(&self) -> &Solution<D> {
        &self.nominal
    }

    /// The nominal solution's events, with the inputs' uncertainty in each one's time and state.
    ///
    /// # Errors
    /// After `cubature`, whose solves need not have the same events.
    pub fn events(&self) -> Result<Vec<Occurrence<D>>, Error> {
        let Spread::Linear(sensitivities, delays) = &*self.spread else {
            return Err(error!(Unsupported, "cubature's solves need not have the same events; leave out cubature"));
        };
        let (firings, (start, end)) = (&self.nominal.posterior.events.firings, self.nominal.posterior.span());
        let widen = |(k, Occurrence { event, time, time_std, state }): (usize, Occurrence<D>)| {
            let time_std = delays[k].iter().fold(time_std, |sum, &delay| libm::hypot(sum, delay));
            let time_std = if time_std.is_finite() { time_std } else { (end - start).abs() };
            Occurrence {
                event,
                time,
                time_std,
                state: self.at_event(k, state, sensitivities.before(firings[k].t), &delays[k]),
            }
        };
        Ok(self.nominal.events().into_iter().enumerate().map(widen).collect())
    }
}

impl<const D: usize> fmt::Debug for UncertainSolution<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("UncertainSolution");
        fields.field("last", &format_args!("{}", self.last())).field("nominal", &self.nominal).finish_non_exhaustive()
    }
}
