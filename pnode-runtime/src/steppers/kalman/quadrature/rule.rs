//! The nodes and weights that stand in for a standard normal distribution.

use crate::linalg::Scalar;

/// The rule by which `Ukf` and `Kersting` average the field over the predicted state.
///
/// Each rule is applied to what the field's linearisation leaves over, so each is exact on an
/// affine field.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_ode]
/// fn logistic(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
///     [y * (1.0 - y)]
/// }
///
/// let solver = Ukf::<4>::new().quadrature(Quadrature::FifthDegree);
/// let end = Logistic.ivp([0.5], 0.0..=1.0).solve_final(solver)?;
/// assert!((end.mean()[0] - 1.0 / (1.0 + (-1.0_f64).exp())).abs() < 1e-6);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Quadrature {
    /// The fully symmetric rule that is exact for cubics, with the nodes m ± √n·Lₑ over all
    /// n = d·(q + 1) states of the prior. A step takes 2d + 1 evaluations.
    #[default]
    ThirdDegree,
    /// The fully symmetric rule that is exact for quintics. A step takes 2d² + 1 evaluations.
    FifthDegree,
    /// Bayesian quadrature on the third-degree rule's nodes, with a squared-exponential kernel of
    /// this length scale, in standard deviations of the predicted state. About 3 is a fair choice.
    /// A long scale gives the third-degree rule, and a short one the linearisation alone.
    Bayesian(f64),
}

/// A rule's nodes, which come in opposite pairs. The remainder is zero at the centre, so the
/// weight there plays no part.
#[derive(Clone, Copy)]
pub struct Nodes {
    /// A node's distance from the centre along each axis that it leaves the centre on.
    pub radius: f64,
    /// The weight of a pair on an axis.
    pub axial: f64,
    /// The weight of a pair on a diagonal between two axes, if there are such nodes.
    pub diagonal: Option<f64>,
}

impl Quadrature {
    /// The rule over the `states` that the field sees, of a prior with `size` states in all.
    #[inline(always)]
    pub(crate) fn nodes(self, states: usize, size: usize) -> Nodes {
        let (states, size) = (states as f64, size as f64);
        let on_axes = |axial| Nodes { radius: Scalar::sqrt(size), axial, diagonal: None };
        match self {
            Self::ThirdDegree => on_axes(1.0 / size),
            Self::FifthDegree => {
                Nodes { radius: Scalar::sqrt(3.0), axial: (4.0 - states) / 9.0, diagonal: Some(1.0 / 18.0) }
            }
            Self::Bayesian(length) => on_axes(2.0 * bayesian_weight(length, states, size)),
        }
    }
}

/// The weight K⁻¹·z of a node on an axis, at the squared distance `square` from the centre.
///
/// By symmetry it is (z₁ − a·z₀)/(1 − a²)², with a the kernel between the node and the centre, and
/// z₁ and z₀ the kernel's means at the two.
fn bayesian_weight(length: f64, states: f64, square: f64) -> f64 {
    // Beyond these lengths the weight has reached its limits.
    let length = length.clamp(1e-30, 1e30);
    let (narrow, wide) = (length * length, length * length + 1.0);
    let kernel_mean = libm::pow(narrow / wide, 0.5 * states) * libm::exp(-0.5 * square / wide);
    let gap = libm::expm1(-square / narrow);
    -kernel_mean * libm::expm1(-0.5 * square / (narrow * wide)) / (gap * gap)
}
