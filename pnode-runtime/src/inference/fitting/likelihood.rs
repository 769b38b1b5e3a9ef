//! The likelihood as a function of the unknowns.

use alloc::{string::String, sync::Arc, vec, vec::Vec};
use core::ops::{ControlFlow, RangeInclusive};

use super::multistart::multistart;
use super::progress::SearchProgress;
use super::search::{Point, Search};
use super::study::{Study, inputs};
use super::unknowns::Unknowns;
use super::{data::Data, fit::Fit, profile::Profile};
use crate::api::{GaussianSolver, Ivp, Ode, Reporter};
use crate::error::{Error, require};
use crate::inference::inputs::Owner;

/// The log-likelihood of some data, as a function of a flat vector of unknowns, which is what
/// optimisers and samplers take. [`Ivp::likelihood`] makes one.
///
/// ```
/// use pnode::{Data, prelude::*};
///
/// #[prob_ode]
/// fn decay(_t: f64, [y]: [f64; 1], rate: f64) -> [f64; 1] {
///     [-rate * y]
/// }
///
/// let data = Data::new([(0.5, [1.22]), (1.0, [0.73]), (2.0, [0.28])], 0.02);
/// let guess = Decay { rate: 0.5 }.ivp([1.0], 0.0..=2.0);
/// let fit = guess.likelihood(&data, Ekf::<5>::new()).unknowns(["rate", "y"])?.maximise()?;
/// assert!((fit.model().rate - 1.0).abs() < fit.standard_errors()?[0]);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Likelihood<M, S, const D: usize> {
    study: Arc<Study<M, D>>,
    solver: S,
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// The logarithm of the data's density, with the solver's error beside their noise.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), or if an observation is invalid or lies outside the span.
    pub fn log_likelihood<S: GaussianSolver>(&self, data: &Data<D>, solver: S) -> Result<f64, Error> {
        Ok(self.compare(data, data.0.iter().flat_map(|series| series.numbers()).collect(), &solver)?.0.value)
    }

    /// The likelihood as a function of the model's numeric parameters, or of other
    /// [`unknowns`](Likelihood::unknowns).
    pub fn likelihood<S: GaussianSolver>(&self, data: &Data<D>, solver: S) -> Likelihood<M, S, D> {
        let study =
            Study { experiments: vec![(self.clone(), data.clone())], unknowns: Unknowns::new(inputs(self, data)) };
        Likelihood { study: Arc::new(study), solver }
    }
}

impl<M: Ode<D>, S: GaussianSolver, const D: usize> Likelihood<M, S, D> {
    /// Adds an experiment on the same model. They count from 0, and share each unknown that is not
    /// named for some of them only.
    pub fn and(mut self, ivp: &Ivp<M, D>, data: &Data<D>) -> Self {
        let study = Arc::make_mut(&mut self.study);
        study.experiments.push((ivp.clone(), data.clone()));
        study.unknowns.add_experiment(inputs(ivp, data));
        self
    }

    /// Chooses the unknowns and their order by name: `a`, `k[2]`, or `k` for the whole array. A state's
    /// name stands for its initial value, and `a@1` or `a@0,2` is for those experiments only.
    ///
    /// A name is one number wherever it appears: in the model, in a `#[state_fn]` or in a
    /// [`Noise`](crate::Noise). Only in an event does a name that the model also has stay apart, as
    /// `event[0].level`. The other names keep the value that each struct gives them.
    ///
    /// # Errors
    /// If a name appears nowhere, or comes twice.
    pub fn unknowns(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, Error> {
        let names: Vec<String> = names.into_iter().map(|name| name.as_ref().into()).collect();
        Arc::make_mut(&mut self.study).unknowns.choose(&names).map(|()| self)
    }

    /// Adds the whole initial value to the unknowns.
    pub fn with_initial_value(mut self) -> Self {
        Arc::make_mut(&mut self.study).unknowns.add_all(Owner::State);
        self
    }

    /// Keeps searches for an unknown within these bounds, and on its logarithm if they are above 0.
    /// `k` sets those of a whole array, and `lag` those of `lag@0` and `lag@1`.
    ///
    /// # Errors
    /// If the name is no unknown, or the range is empty.
    pub fn bounds(mut self, name: &str, range: RangeInclusive<f64>) -> Result<Self, Error> {
        Arc::make_mut(&mut self.study).unknowns.bound(name, range.into_inner()).map(|()| self)
    }

    /// The name of each unknown.
    pub fn names(&self) -> Vec<String> {
        self.study.unknowns.labels()
    }

    /// Each unknown's first value: in the model, or else in a `#[state_fn]`, or else in a noise.
    pub fn guess(&self) -> Vec<f64> {
        self.study.unknowns.guess()
    }

    /// The log-likelihood at these values of the unknowns.
    ///
    /// # Errors
    /// As for [`Ivp::log_likelihood`], or unless there is one value for each unknown.
    pub fn value(&self, unknowns: &[f64]) -> Result<f64, Error> {
        self.study.value(unknowns, &self.solver)
    }

    /// The same with its gradient, and with what standard errors need.
    ///
    /// For a filter on a fixed grid the gradient is exactly that of [`value`](Self::value). Otherwise
    /// it is right to the tolerances, as the value is.
    ///
    /// # Errors
    /// As for [`value`](Self::value), or if there is no derivative by an unknown. A filter on a fixed grid
    /// must be `Ekf`, `Ek0` or `DiagonalEkf`, without events, a mass matrix or conserved quantities.
    pub fn at(&self, unknowns: &[f64]) -> Result<Fit<M, D>, Error> {
        self.search(&mut go_on, |search| search.point(unknowns.to_vec(), usize::MAX)).map(|point| self.fit(point))
    }

    /// The maximum nearest to the [`guess`](Self::guess), within the bounds. A point where the solve
    /// fails counts as a bad one.
    ///
    /// # Errors
    /// As for [`at`](Self::at) at the guess, or if the search does not settle.
    pub fn maximise(&self) -> Result<Fit<M, D>, Error> {
        self.maximise_with_progress(go_on)
    }

    /// Like [`maximise`](Self::maximise), with `watch` called after each point. If it returns `Break`,
    /// the result is the best point so far.
    ///
    /// # Errors
    /// As for `maximise`.
    pub fn maximise_with_progress(
        &self,
        mut watch: impl FnMut(SearchProgress) -> ControlFlow<()>,
    ) -> Result<Fit<M, D>, Error> {
        self.search(&mut watch, |search| search.maximise(&self.guess(), usize::MAX)).map(|point| self.fit(point))
    }

    /// The maxima from so many `starts`, best first. The starts are spread over the bounds, and those
    /// that fail are left out. With the feature `rayon` they run on all cores, which changes no result.
    ///
    /// # Errors
    /// If an unknown has no finite bounds, or every start fails.
    pub fn multistart(&self, starts: usize, seed: u64) -> Result<Vec<Fit<M, D>>, Error> {
        self.multistart_with_progress(starts, seed, go_on)
    }

    /// Like [`multistart`](Self::multistart), with `watch` called after each point and each start. If it
    /// returns `Break`, the result is the best point so far of each start that has begun.
    ///
    /// # Errors
    /// As for `multistart`, or of the kind `Cancelled` if there is no such point.
    pub fn multistart_with_progress(
        &self,
        starts: usize,
        seed: u64,
        mut watch: impl FnMut(SearchProgress) -> ControlFlow<()> + Send,
    ) -> Result<Vec<Fit<M, D>>, Error> {
        let objective = |values: &[f64], steps, floor| self.study.score(values, &self.solver, steps, floor);
        let points = multistart(&objective, &self.study.unknowns, (starts, seed), &mut watch)?;
        Ok(points.into_iter().map(|point| self.fit(point)).collect())
    }

    /// The profile likelihood of one unknown around a `fit`, out to the confidence interval at this
    /// `level`, such as 0.95. Unlike a standard error, it holds where the likelihood is skewed or flat.
    ///
    /// # Errors
    /// If the name is no unknown, the fit has other unknowns, or the level is not between 0 and 1.
    pub fn profile(&self, fit: &Fit<M, D>, name: &str, level: f64) -> Result<Profile, Error> {
        self.profile_with_progress(fit, name, level, go_on)
    }

    /// Like [`profile`](Self::profile), with `watch` called after each point. If it returns `Break`, the
    /// profile has the points so far, and an end that was not reached is infinite.
    ///
    /// # Errors
    /// As for `profile`.
    pub fn profile_with_progress(
        &self,
        fit: &Fit<M, D>,
        name: &str,
        level: f64,
        mut watch: impl FnMut(SearchProgress) -> ControlFlow<()>,
    ) -> Result<Profile, Error> {
        let (own, others) = (self.names().join(", "), fit.names().join(", "));
        require!(own == others, "the fit has the unknowns {others}, but this likelihood has {own}");
        let k = self.study.unknowns.find(name)?;
        self.search(&mut watch, |search| Profile::new(search, &fit.values(), k, level))
    }

    fn search<R>(
        &self,
        watch: &mut dyn FnMut(SearchProgress) -> ControlFlow<()>,
        body: impl FnOnce(&Search) -> R,
    ) -> R {
        let objective = &|values: &[f64], steps, floor| self.study.score(values, &self.solver, steps, floor);
        body(&Search {
            objective,
            unknowns: &self.study.unknowns,
            listener: &Reporter::new(SearchProgress::START, watch),
        })
    }

    fn fit(&self, point: Point) -> Fit<M, D> {
        Fit { study: self.study.clone(), point }
    }
}

fn go_on(_: SearchProgress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}
