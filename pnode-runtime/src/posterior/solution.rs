//! The result of a Gaussian solver.

use alloc::{sync::Arc, vec, vec::Vec};
use core::fmt;

use super::{Form, Marginal, Normal, Posterior};
use crate::error::Error;
use crate::integrate::Stats;
use crate::trajectory::Place;

/// The posterior over a whole solution: a [`Normal`] at any time in the span. Cloning is cheap.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_ode]
/// fn decay(_t: f64, [y]: [f64; 1], rate: f64) -> [f64; 1] {
///     [-rate * y]
/// }
///
/// let solution = Decay { rate: 2.0 }.solve([1.0], 0.0..=1.0)?;
/// let half_way = solution.at(0.5)?;
/// let error = half_way.mean()[0] - (-1.0_f64).exp();
/// assert!(error.abs() < 3.0 * half_way.std()[0]);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone)]
pub struct Solution<const D: usize> {
    pub(crate) posterior: Arc<Posterior>,
}

impl<const D: usize> Solution<D> {
    pub(crate) fn new(posterior: Arc<Posterior>) -> Self {
        Self { posterior }
    }

    pub(crate) fn normal(&self, place: Place) -> Normal<D> {
        self.derivative_at(place, 0)
    }

    #[inline]
    fn derivative_at(&self, place: Place, k: usize) -> Normal<D> {
        let form = self.posterior.belief.form();
        let normal = Normal::build(self.names(), form, |marginal| self.posterior.marginal(place, k, marginal));
        if form != Form::Deferred {
            return normal;
        }
        let posterior = self.posterior.clone();
        normal.deferring(move || {
            let (mut room, mut triangle) = (vec![0.0; 2 * D], vec![0.0; D * (D - 1) / 2]);
            let (mean, std) = room.split_at_mut(D);
            posterior.marginal(place, k, &mut Marginal { mean, std, correlations: &mut triangle });
            triangle
        })
    }

    /// Whether the correlations belong to the stds, and are not a filter's beside fitted bars.
    pub(crate) fn has_real_correlations(&self) -> bool {
        self.posterior.belief.form() != Form::Deferred
    }

    /// The state at time `t`.
    ///
    /// # Errors
    /// If `t` lies outside the span, or was not among the times of `save_at`.
    pub fn at(&self, t: f64) -> Result<Normal<D>, Error> {
        Ok(self.normal(self.posterior.place(t)?))
    }

    /// The state at the end of the span. If a crossing stopped the solve, its bars are those of the
    /// state at that event, whose time is itself uncertain.
    pub fn last(&self) -> Normal<D> {
        let (posterior, end) = (&self.posterior, self.normal(self.posterior.knots().end()));
        posterior
            .events
            .stop(&posterior.rules)
            .map_or(end.clone(), |crossing| end.at_crossing(crossing, self.has_real_correlations()).0)
    }

    /// The start and the end of each step, or the times of `save_at`, in the order of integration.
    /// `Collocation`'s adaptive steps are long, so it adds the seven nodes inside each.
    pub fn times(&self) -> &[f64] {
        self.posterior.times()
    }

    /// Each of [`times`](Self::times) with its state.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, Normal<D>)> + DoubleEndedIterator + '_ {
        self.times().iter().map(|&t| (t, self.normal(self.posterior.knots().locate(t))))
    }

    /// The `k`th derivative of the state at time `t`, for `k` up to the solver's order.
    ///
    /// # Errors
    /// As for [`at`](Self::at), or if the prior holds no such derivative.
    pub fn derivative(&self, t: f64, k: usize) -> Result<Normal<D>, Error> {
        let (place, highest) = (self.posterior.place(t)?, self.posterior.belief.trajectory().derivatives());
        crate::error::require!(
            k <= highest,
            "derivative {k} was asked for, but the solver's prior holds only {highest}"
        );
        Ok(self.derivative_at(place, k))
    }

    /// Draws `count` whole paths from the posterior, each with its state at all of the `times`.
    /// The same seed gives the same paths.
    ///
    /// # Errors
    /// As for [`at`](Self::at), or after `filter_only`.
    pub fn samples(
        &self,
        times: impl IntoIterator<Item = f64>,
        count: usize,
        seed: u64,
    ) -> Result<Vec<Vec<[f64; D]>>, Error> {
        let times: Vec<f64> = times.into_iter().collect();
        let values = self.posterior.samples(&times, count, seed)?;
        let states = values.as_chunks::<D>().0;
        Ok((0..count).map(|path| states[path * times.len()..][..times.len()].to_vec()).collect())
    }

    /// The covariance between two times: row `i`, column `j` is Cov(yᵢ(s), yⱼ(t)).
    ///
    /// # Errors
    /// As for [`at`](Self::at), or after `filter_only`.
    pub fn cross_covariance(&self, s: f64, t: f64) -> Result<[[f64; D]; D], Error> {
        let mut covariance = [[0.0; D]; D];
        self.posterior.cross_covariance(s, t, covariance.as_flattened_mut()).map(|()| covariance)
    }

    /// The model's name for each component.
    pub fn names(&self) -> &'static [&'static str] {
        self.posterior.structure.states
    }

    /// The global σ². Under `Local` and `Defect` it is the factor on every step's own σ².
    /// `Collocation` has no such prior, and gives 1.
    pub fn diffusion(&self) -> f64 {
        self.posterior.belief.diffusion()
    }

    /// The logarithm of the marginal likelihood of the solver's residuals, at [`diffusion`](Self::diffusion).
    /// On one grid, it compares priors. `Collocation` leaves no residuals, and gives 0.
    pub fn log_marginal_likelihood(&self) -> f64 {
        self.posterior.belief.log_likelihood()
    }

    /// The time from which the bars are only a rough guide, if there is one.
    ///
    /// There the estimated error first rivalled the range of a component, as in a chaotic run
    /// past its horizon. Tighter tolerances put it off. Only `Defect` and `Collocation` can tell.
    pub fn rough_after(&self) -> Option<f64> {
        self.posterior.belief.rough_after()
    }

    /// The work that the solve took.
    pub fn stats(&self) -> Stats {
        self.posterior.stats
    }
}

impl<const D: usize> fmt::Debug for Solution<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (start, end) = self.posterior.span();
        let mut fields = f.debug_struct("Solution");
        fields.field("span", &(start..=end)).field("stats", &self.stats());
        fields.field("last", &format_args!("{}", self.last())).finish_non_exhaustive()
    }
}

impl Error {
    /// The solution up to the point where a Gaussian solver's `solve` failed or was cancelled.
    ///
    /// `None` if nothing was solved, or if the model does not have `D` states.
    pub fn partial<const D: usize>(&self) -> Option<Solution<D>> {
        self.salvage::<Posterior>().filter(|posterior| posterior.states() == D).map(Solution::new)
    }
}
