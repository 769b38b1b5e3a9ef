//! The priors that users can choose, each a case of dX = (F·X + u) dt + L dB.

use nalgebra::{DMatrix, DVector};

use super::iwp;
use super::process::{Process, Sde};
use crate::error::{Error, require};
#[allow(unused_imports, reason = "with `std`, f64 has these methods itself")]
use crate::model::Float;

/// A prior other than the default IWP(q), for a Gaussian solver's `prior`.
///
/// The state X stacks q + 1 blocks, y and y′ first, with q the solver's order. A prior that does
/// not fit the solver or the model is an `Err` from the solve. Backward in time, it describes
/// y(t₀ − s) as a function of s.
///
/// ```
/// use pnode::{Prior, prelude::*};
///
/// #[prob_ode]
/// fn decay(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
///     [-y]
/// }
///
/// let solver = Ekf::<3>::new().prior(Prior::ornstein_uhlenbeck(1.0));
/// let end = Decay.ivp([1.0], 0.0..=1.0).solve_final(solver)?;
/// assert!((end.mean()[0] - (-1.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Prior(Family);

#[derive(Clone, Debug)]
enum Family {
    Wiener(DMatrix<f64>),
    OrnsteinUhlenbeck(f64),
    Matern(f64),
    General(Sde),
}

impl Prior {
    /// The IWP(q) whose components' noises have the covariance Γ, symmetric and positive definite.
    pub fn wiener<const D: usize>(gamma: [[f64; D]; D]) -> Self {
        Self(Family::Wiener(DMatrix::from_row_slice(D, D, gamma.as_flattened())))
    }

    /// The q times integrated Ornstein–Uhlenbeck process: y⁽ᑫ⁾ decays to zero at this rate.
    pub fn ornstein_uhlenbeck(rate: f64) -> Self {
        Self(Family::OrnsteinUhlenbeck(rate))
    }

    /// The stationary Matérn process of smoothness q + ½, with this length scale in units of time.
    pub fn matern(length_scale: f64) -> Self {
        Self(Family::Matern(length_scale))
    }

    /// dX = (F·X + u) dt + L dB, with N = d·(q + 1) and the matrices given by rows.
    ///
    /// The second block must be the derivative of the first. Later blocks start exact as long as
    /// each is the derivative of the one before, and unknown from there on.
    pub fn linear_sde<const N: usize, const M: usize>(f: [[f64; N]; N], u: [f64; N], l: [[f64; M]; N]) -> Self {
        Self(Family::General(Sde {
            drift: DMatrix::from_row_slice(N, N, f.as_flattened()),
            forcing: DVector::from_row_slice(&u),
            diffusion: DMatrix::from_row_slice(N, M, l.as_flattened()),
        }))
    }

    /// Whether it ties the components together, so that they need one dense covariance.
    pub(crate) fn couples(&self) -> bool {
        matches!(self.0, Family::Wiener(_) | Family::General(_))
    }

    /// The process for `components` equations of this order, with q + 1 = `blocks`.
    pub(crate) fn process(&self, components: usize, order: usize, blocks: usize) -> Result<Process, Error> {
        let q = blocks - 1;
        let scalar = |last_row: &dyn Fn(usize) -> f64| Sde {
            drift: DMatrix::from_fn(blocks, blocks, |i, j| if i == q { last_row(j) } else { f64::from(j == i + 1) }),
            forcing: DVector::zeros(blocks),
            diffusion: DMatrix::from_fn(blocks, 1, |i, _| f64::from(i == q)),
        };
        let sde = match &self.0 {
            &Family::OrnsteinUhlenbeck(rate) => {
                require!(
                    (0.0..f64::INFINITY).contains(&rate),
                    "the prior's rate is {rate:?}; it must be finite and at least 0"
                );
                scalar(&|j| if j == q { -rate } else { 0.0 })
            }
            &Family::Matern(length) => {
                require!(length > 0.0, "the prior's length scale is {length:?}; it must be above 0");
                // F's characteristic polynomial is (s + λ)^(q+1).
                let lambda = ((2 * q + 1) as f64).sqrt() / length;
                scalar(&|j| -iwp::binomial(blocks, j) * lambda.powi((blocks - j) as i32))
            }
            Family::Wiener(gamma) => {
                let size = gamma.nrows();
                require!(size == components, "Γ is {size} × {size}, but the model has {components} equations");
                let symmetric = (gamma - gamma.transpose()).amax() <= 1e-12 * gamma.amax();
                let Some(root) = gamma.clone().cholesky().filter(|_| symmetric) else {
                    return Err(crate::error::error!(InvalidInput, "Γ must be symmetric and positive definite"));
                };
                let iwp = scalar(&|_| 0.0);
                Sde {
                    drift: iwp.drift.kronecker(&DMatrix::identity(size, size)),
                    forcing: DVector::zeros(size * blocks),
                    diffusion: iwp.diffusion.kronecker(&root.l()),
                }
            }
            Family::General(sde) => {
                let (size, needed) = (sde.forcing.len(), components * blocks);
                require!(
                    size == needed,
                    "the prior has {size} states, but {components} equations at order {q} need {needed}"
                );
                sde.clone()
            }
        };
        let mut entries = sde.drift.iter().chain(&sde.forcing).chain(&sde.diffusion);
        require!(entries.all(|x| x.is_finite()), "the prior's F, u and L must be finite");
        require!(sde.diffusion.iter().any(|&x| x != 0.0), "the prior's L is zero; it needs noise in some block");
        if let Some(i) = sde.first_without_noise(sde.forcing.len() / blocks) {
            return Err(crate::error::error!(
                InvalidInput,
                "the prior's noise never reaches component {i} of y, so no measurement could move it; check L and F"
            ));
        }
        let process = Process::general(blocks, sde);
        require!(
            process.derivatives() >= order,
            "the prior's second block must be the derivative of its first (and, for a second-order equation, \
             its third that of its second): those rows of F must be [0, I, 0, …], and zero in u and L"
        );
        Ok(process)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ornstein_uhlenbeck_matches_its_closed_form_at_any_stiffness() {
        for rate in [1e-2_f64, 1.0, 1e3, 1e8] {
            let step = Prior::ornstein_uhlenbeck(rate).process(1, 1, 2).unwrap().transition(1.0, 1.0);
            let (once, twice) = (-(-rate).exp_m1() / rate, -(-2.0 * rate).exp_m1() / (2.0 * rate));
            let q = &step.noise * step.noise.transpose();
            let expected = [(1.0 - 2.0 * once + twice) / (rate * rate), (once - twice) / rate, twice];
            for (found, expected) in [q[(0, 0)], q[(0, 1)], q[(1, 1)]].into_iter().zip(expected) {
                assert!((found / expected - 1.0).abs() < 1e-9, "{found} against {expected} at rate {rate}");
            }
            assert!((step.matrix[(0, 1)] / once - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn matern_settles_at_its_stationary_covariance() {
        // For ν = 3/2 and unit noise, y has the variance 1/(4λ³) and y′ the variance 1/(4λ).
        let (lambda, h) = (3.0_f64.sqrt() / 0.5, 100.0);
        let step = Prior::matern(0.5).process(1, 1, 2).unwrap().transition(h, 1.0);
        let q = &step.noise * step.noise.transpose() * iwp::noise_unit(1, h).powi(2);
        assert!((q[(0, 0)] * 4.0 * lambda.powi(3) - 1.0).abs() < 1e-10);
        assert!((q[(1, 1)] / (h * h) * 4.0 * lambda - 1.0).abs() < 1e-10);
    }
}
