//! The sampling solvers that users choose from.

use super::job::{self, Job, Residual};
use super::record::Record;
use super::settings::{Kind, Proposal, Settings};
use super::solution::ParticleSolution;
use super::{pilot, run};
use crate::integrate::Watcher;
use crate::linalg::batch::Batch;

use crate::api::{Ivp, Ode, Sealed, Solver, check_order};
use crate::error::Error;
use crate::steppers::kalman::Calibration;

/// Declares a sampling solver with the settings that all of them have.
macro_rules! sampling_solver {
    ($(#[$doc:meta])* $name:ident, $kind:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[must_use]
        pub struct $name<const Q: usize> {
            settings: Settings,
        }

        impl<const Q: usize> $name<Q> {
            /// The solver with this many particles, and its default settings.
            pub const fn new(particles: usize) -> Self {
                check_order::<Q>();
                Self { settings: Settings::new(particles) }
            }

            /// The seed of its random numbers; 0 by default. A seed gives the same run on one
            /// version and one kind of CPU, whatever the number of threads.
            pub const fn seed(mut self, seed: u64) -> Self {
                self.settings.seed = seed;
                self
            }

            /// How the size of the noise, σ²Γ, is chosen.
            ///
            /// Under `Local` and `Defect`, the default, a Gaussian filter runs first and gives each
            /// step its own. `Fixed(1.0)` is the paper's setting. `Global` finds one σ², with
            /// Γ = I, by maximum likelihood: the particle filter's own, which takes about ten runs,
            /// or else the Gaussian filter's.
            pub const fn calibration(mut self, calibration: Calibration) -> Self {
                self.settings.calibration = calibration;
                self
            }
        }

        impl<const Q: usize> Sealed for $name<Q> {}

        impl<const Q: usize, const D: usize> Solver<D> for $name<Q> {
            type Solution = ParticleSolution<D>;

            fn solve<M: Ode<D>>(&self, ivp: &Ivp<M, D>, watcher: &mut Watcher) -> Result<Self::Solution, Error> {
                const FILTER: bool = matches!(Kind::$kind, Kind::Filter);
                let residual = job::in_lanes::<M, FILTER>();
                solve::<_, M, D, Q, FILTER>(ivp, Kind::$kind, self.settings, residual, run::in_lanes, watcher)
            }
        }
    };
}

sampling_solver! {
    /// The particle filter: weighted samples that can follow a posterior with several modes.
    ///
    /// `Q` is the order of its IWP prior, from 1 to 10. It works best at low orders and with few
    /// states; [`ParticleSolution::min_effective_size`] tells how well it did.
    ///
    /// ```
    /// use pnode::prelude::*;
    ///
    /// #[prob_ode]
    /// fn bistable(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    ///     [y - y.powi(3)]
    /// }
    ///
    /// // From the ridge between two stable states, noise decides where a particle ends.
    /// let solver = ParticleFilter::<1>::new(1000).calibration(Calibration::Fixed(1.0)).seed(7);
    /// let end = Bistable.ivp([0.0], 0.0..=8.0).fixed_step(0.1).solve(solver)?.last();
    /// let upper: f64 = end.iter().filter(|&(_, [y])| y > 0.0).map(|(weight, _)| weight).sum();
    /// assert!(0.3 < upper && upper < 0.7);
    /// # Ok::<(), pnode::Error>(())
    /// ```
    ParticleFilter, Filter
}

impl<const Q: usize> ParticleFilter<Q> {
    /// How particles are drawn; [`Proposal::Ekf`] by default.
    pub const fn proposal(mut self, proposal: Proposal) -> Self {
        self.settings.proposal = proposal;
        self
    }

    /// The factor κ on the measurement variance; 1 by default. A smaller one holds particles closer
    /// to the equation, and spreads their weights faster.
    ///
    /// Under `Fixed` and `Global`, R = κ·σ²·h^(2q+1)·I. Otherwise R = κ·σ²Γ·h^(2q−1)/400, which does
    /// not depend on the units of time or state.
    pub const fn kappa(mut self, kappa: f64) -> Self {
        self.settings.kappa = kappa;
        self
    }

    /// Multiplies the proposal's covariance of y and y′ by `factor`, which is at least 1. That guards
    /// against a few huge weights where the field bends within a step's noise.
    pub const fn inflation(mut self, factor: f64) -> Self {
        self.settings.tails.inflation = factor;
        self
    }

    /// Gives the proposal of y and y′ the tails of Student's t, which keeps the weights bounded.
    pub const fn student_t(mut self, degrees_of_freedom: f64) -> Self {
        self.settings.tails.freedom = Some(degrees_of_freedom);
        self
    }

    /// Resamples when the effective size falls below this share of the particles; 0.5 by default.
    /// 0 means never, and 1 whenever the weights differ.
    pub const fn resampling_threshold(mut self, share: f64) -> Self {
        self.settings.resampling_threshold = share;
        self
    }
}

sampling_solver! {
    /// The solver of Chkrebtii, Campbell, Calderhead and Girolami: the paper's CHK.
    ///
    /// Each sample is a Kalman filter that takes the field at a random draw from its own prediction.
    /// Samples are independent and equally weighted. It is explicit, and a sample costs O(d).
    /// `Q` is the order of its IWP prior, from 1 to 10.
    Chkrebtii, Chkrebtii
}

impl<const Q: usize> Chkrebtii<Q> {
    /// The factor κ on the measurement variance, as for [`ParticleFilter::kappa`]; 1 by default.
    pub const fn kappa(mut self, kappa: f64) -> Self {
        self.settings.kappa = kappa;
        self
    }
}

sampling_solver! {
    /// The solver of Conrad, Girolami, Särkkä, Stuart and Zygalakis: the paper's CON.
    ///
    /// Each sample takes explicit Runge–Kutta steps of order `Q`, from 1 to 10, and after each adds
    /// noise of variance σ²Γ·h^(2q+1)/(2q·q!²). Samples are independent and equally weighted.
    Conrad, Conrad
}

/// Runs the same filter without SIMD lanes, for the benchmark to compare with.
///
/// # Errors
/// As for [`Ivp::solve`].
pub fn one_at_a_time<M: Ode<D>, const D: usize, const Q: usize>(
    ivp: &Ivp<M, D>,
    filter: ParticleFilter<Q>,
) -> Result<ParticleSolution<D>, Error> {
    let residual = job::alone::<M, true>();
    solve::<_, M, D, Q, true>(
        &*ivp.started()?,
        Kind::Filter,
        filter.settings,
        residual,
        run::solve,
        &mut Watcher::none(),
    )
}

/// Hands the model's code to `run`. What only the `FILTER` needs is not compiled for the others.
fn solve<T: Batch, M: Ode<D>, const D: usize, const Q: usize, const FILTER: bool>(
    ivp: &Ivp<M, D>,
    kind: Kind,
    settings: Settings,
    residual: Residual<T>,
    run: fn(&Job<T>, &mut Watcher) -> Result<Record, Error>,
    watcher: &mut Watcher,
) -> Result<ParticleSolution<D>, Error> {
    crate::error::require!(
        !ivp.is_global,
        Unsupported,
        "global_tolerance needs bars that are fitted to the real error; use Collocation or Ekf"
    );
    let flattened = crate::model::flatten(&ivp.model);
    let problem = ivp.problem(&flattened);
    let pilot = pilot::method::<M, D, Q, FILTER>(&problem, settings.calibration, ivp.level);
    let parameters = problem.parameters.numbers.iter().map(|&p| T::from(p)).collect();
    let job = Job { problem, kind, order: Q, settings, pilot, parameters, residual };
    run(&job, watcher).map(|record| ParticleSolution::new(record.into()))
}
