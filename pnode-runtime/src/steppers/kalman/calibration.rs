//! How wide the error bars are: the scale of the prior's noise.

/// How a solver chooses its prior's noise σ²Γ, and with it the width of the error bars.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Calibration {
    /// The paper's (quasi) maximum likelihood: run with σ² = 1 and Γ = I, and rescale afterwards.
    Global,
    /// This σ² with Γ = I, and no rescaling.
    Fixed(f64),
    /// Γ from the tolerances, a σ² for each step, and then one global rescaling.
    Local,
    /// The filter of `Local`, with bars fitted to the real error: the distance to a far more accurate twin.
    #[default]
    Defect,
}

impl Calibration {
    /// Whether each step has its own σ².
    #[inline(always)]
    pub(crate) fn is_local(self) -> bool {
        !matches!(self, Self::Global | Self::Fixed(_))
    }

    /// Whether covariances are rescaled by the global σ² after the run.
    pub(crate) fn rescales(self) -> bool {
        !matches!(self, Self::Fixed(_))
    }
}
