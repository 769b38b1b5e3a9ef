//! The filters and their settings.

use super::{GaussianSolver, Sealed, Setup, check_order};
use crate::steppers::kalman::quadrature::{Averaging, Quadrature};
use crate::steppers::kalman::{Calibration, Full, Separate, Settings};

/// Declares a Gaussian solver with the settings that all of them have.
macro_rules! gaussian_solver {
    ($(#[$doc:meta])* $name:ident, $family:ty) => {
        $(#[$doc])*
        ///
        /// `Q` is the order of its IWP prior, from 1 to 10.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[must_use]
        pub struct $name<const Q: usize> {
            settings: Settings,
        }

        impl<const Q: usize> $name<Q> {
            /// The solver with its default settings.
            pub const fn new() -> Self {
                check_order::<Q>();
                Self { settings: Settings::DEFAULT }
            }

            /// How the error bars are scaled; [`Calibration::Defect`] by default.
            pub const fn calibration(mut self, calibration: Calibration) -> Self {
                self.settings.calibration = calibration;
                self
            }

            /// Starts with only y and its first `k` derivatives exact, and the rest as N(0, σ²Γ)
            /// with the first step's σ². By default all are exact.
            pub const fn exact_derivatives(mut self, k: usize) -> Self {
                self.settings.exact_derivatives = k;
                self
            }

            /// The measurement noise R = r·I; 0 by default. Rescaling assumes R = 0, so `r` > 0
            /// needs [`Calibration::Fixed`].
            pub const fn measurement_variance(mut self, r: f64) -> Self {
                self.settings.measurement_variance = r;
                self
            }

            /// Returns the filter's marginals, which use only the steps before each time, instead
            /// of the smoother's.
            pub const fn filter_only(mut self) -> Self {
                self.settings.smooth = false;
                self
            }

            /// Changes nothing: `solve_final` and `steps` have the bars of [`Calibration::Defect`] without it.
            #[cfg(feature = "alloc")]
            pub const fn one_pass_bars(mut self) -> Self {
                self.settings.one_pass = true;
                self
            }

            /// Replaces the IWP by another prior with the same `Q` + 1 blocks. Call it last.
            #[cfg(feature = "alloc")]
            pub fn prior(self, prior: crate::prior::Prior) -> super::WithPrior<Self> {
                super::WithPrior::new(self, prior)
            }
        }

        impl<const Q: usize> Default for $name<Q> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<const Q: usize> Sealed for $name<Q> {}

        impl<const Q: usize> GaussianSolver for $name<Q> {
            type Kind = $family;

            #[inline]
            fn setup(&self) -> Setup {
                Setup::new(self.settings)
            }
        }
    };
}

/// Gives a filter that averages the field over sigma points its own setting.
macro_rules! averaging {
    ($name:ident) => {
        impl<const Q: usize> $name<Q> {
            /// The rule that averages the field; [`Quadrature::ThirdDegree`] by default.
            pub const fn quadrature(mut self, rule: Quadrature) -> Self {
                self.settings.quadrature = rule;
                self
            }
        }
    };
}

gaussian_solver! {
    /// The extended Kalman filter: the default up to 32 states, for stiff and non-stiff problems. On an affine
    /// field it is the exact Kalman filter. A step costs O(d³).
    ///
    /// ```
    /// # use pnode::prelude::*;
    /// # #[prob_ode]
    /// # fn decay(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    /// #     [-y]
    /// # }
    /// let end = Decay.ivp([1.0], 0.0..=1.0).rtol(1e-9).solve_final(Ekf::<7>::new())?;
    /// assert!((end.mean()[0] - (-1.0_f64).exp()).abs() < 1e-8);
    /// # Ok::<(), pnode::Error>(())
    /// ```
    Ekf, Full<Q>
}

impl<const Q: usize> Ekf<Q> {
    /// Linearises each update again at its own result, at most this many times, which makes the
    /// step implicit. It stops early once the state moves by less than a thousandth of the tolerance.
    pub const fn iterated_update(mut self, iterations: usize) -> Self {
        self.settings.update_iterations = iterations;
        self
    }

    /// Solves again on the same steps, linearised along the smoothed mean, until that moves by less
    /// than a thousandth of the tolerance. The mean is then the most probable trajectory, and meets
    /// the equation at every step.
    ///
    /// If this many passes are too few, `solve` returns an `Err` that holds the ordinary solution.
    /// `solve_final`, `steps`, `filter_only` and events are refused.
    ///
    /// ```
    /// use pnode::prelude::*;
    ///
    /// #[prob_ode]
    /// fn logistic(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    ///     [y * (1.0 - y)]
    /// }
    ///
    /// let ivp = Logistic.ivp([0.1], 0.0..=5.0).fixed_step(1.0);
    /// let solution = ivp.solve(Ekf::<2>::new().iterated_smoother(20))?;
    /// let (y, slope) = (solution.at(2.0)?.mean(), solution.derivative(2.0, 1)?.mean());
    /// assert!((slope[0] - logistic(2.0, y)[0]).abs() < 1e-12);
    /// # Ok::<(), pnode::Error>(())
    /// ```
    #[cfg(feature = "alloc")]
    pub const fn iterated_smoother(mut self, passes: usize) -> Self {
        self.settings.smoother_iterations = passes;
        self
    }
}

gaussian_solver! {
    /// The filter that ignores the Jacobian (Schober, Särkkä and Hennig), in Kronecker form. A step
    /// costs O(d), but it is explicit: stiff problems force tiny steps.
    Ek0, Separate<Q, true>
}

gaussian_solver! {
    /// The extended Kalman filter with only the Jacobian's diagonal, for hundreds of states. A step
    /// costs O(d), and it copes with stiffness that lies on that diagonal.
    DiagonalEkf, Separate<Q, false>
}

gaussian_solver! {
    /// The unscented Kalman filter, which averages the field over the predicted state. It differs
    /// from [`Ekf`] where the field bends within the error bars, as on a coarse grid. It suits stiff
    /// problems too, and on an affine field it is the exact Kalman filter. A step costs O(d³).
    Ukf, Averaging<Q, true>
}
averaging!(Ukf);

gaussian_solver! {
    /// The filter of Kersting and Hennig, which treats the field's variance over the predicted state
    /// as measurement noise. It is explicit, and a step costs O(d³), so it serves for comparisons.
    Kersting, Averaging<Q, false>
}
averaging!(Kersting);
