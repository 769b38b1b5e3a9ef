//! An initial value problem with its model's type erased, so that the solvers compile once.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use crate::Error;
use crate::error::{error, require};
use crate::model::Structure;
use crate::stepping::{Grid, round_off};

/// What to compute, and how well.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub structure: &'static Structure,
    pub parameters: &'a [f64],
    pub y0: &'a [f64],
    pub rtol: f64,
    pub atol: &'a [f64],
    pub grid: Grid<'a>,
    pub extras: &'a crate::extras::Extras,
    /// The times of `save_at`, ascending.
    pub saves: Option<&'a [f64]>,
}

/// Whether `t` lies between the two, or misses only by round-off.
pub fn within(t: f64, start: f64, end: f64) -> bool {
    let (low, high) = (start.min(end), start.max(end));
    low - round_off(low) <= t && t <= high + round_off(high)
}

impl Problem<'_> {
    /// The tightest relative tolerance that f64 can meet.
    const LEAST_RTOL: f64 = 1e-15;

    pub fn validate(&self) -> Result<(), Error> {
        let (rtol, Grid { start, end, .. }) = (self.rtol, self.grid);
        self.grid.validate()?;
        require!(
            rtol == 0.0 || (Self::LEAST_RTOL..f64::INFINITY).contains(&rtol),
            "rtol is {rtol:?}; it must be finite and at least {:e}, where round-off begins, or 0 to use atol alone",
            Self::LEAST_RTOL
        );
        for ((name, &y), &atol) in self.structure.states.iter().zip(self.y0).zip(self.atol) {
            require!(y.is_finite(), "the initial value of `{name}` is {y}; it must be finite");
            require!(
                atol >= 0.0 && atol.is_finite(),
                "atol is {atol:?} for `{name}`; it must be finite and at least 0"
            );
            require!(atol > 0.0 || rtol > 0.0, "rtol and atol are both 0 for `{name}`; at least one must be above 0");
        }
        if let Some(t) = self.saves.unwrap_or_default().iter().find(|&&t| !within(t, start, end)) {
            return Err(error!(
                InvalidInput,
                "save_at holds t = {t:?}, which lies outside the span {start:?}..={end:?}"
            ));
        }
        validate_parameters(self.structure, self.parameters)
    }

    /// Refuses events, a mass matrix and conserved quantities, on behalf of `who` cannot handle them.
    #[cfg(feature = "alloc")]
    pub fn refuse_extras(&self, who: &str) -> Result<(), Error> {
        self.extras.any().map_or(Ok(()), |extra| Err(error!(Unsupported, "{who} does not support {extra}")))
    }

    /// The times of `save_at` up to the time `reached`, in the order of integration.
    #[cfg(feature = "alloc")]
    pub fn saved_times(&self, reached: f64) -> Option<Vec<f64>> {
        let mut times: Vec<f64> =
            self.saves?.iter().copied().filter(|&t| within(t, self.grid.start, reached)).collect();
        if self.grid.direction() < 0.0 {
            times.reverse();
        }
        Some(times)
    }
}

/// Refuses a parameter that is not finite, by its name.
pub fn validate_parameters(structure: &Structure, values: &[f64]) -> Result<(), Error> {
    match values.iter().zip(structure.parameter_names()).find(|(x, _)| !x.is_finite()) {
        Some((x, name)) => Err(error!(InvalidInput, "the parameter `{name}` is {x}; it must be finite")),
        None => Ok(()),
    }
}
