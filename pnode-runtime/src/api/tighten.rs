//! Repeating a solve more tightly: until its bars meet a global tolerance, or after it has run away.

use super::{Ivp, Ode, Setup};
use crate::error::{Error, ErrorKind, error, require};
use crate::problem::{Problem, round_off};

/// The first run's tolerances, as a share of the user's. Most problems then need no second.
const FIRST_SHARE: f64 = 0.02;

/// A bar is the real error and a margin for doubt. This many of them must fit in the tolerance.
const STDS: f64 = 1.5;

/// An error that amounts to a shift in time by this many roundings counts as none. Nothing could meet
/// atol where a component races through zero.
const TIME_ROUNDINGS: f64 = 256.0;

/// A repeat aims this far below the tolerance, and tightens by at least and at most these factors.
const AIM: f64 = 0.2;
const TIGHTENING: (f64, f64) = (1e-4, 0.2);

/// The most runs in a row that may fail to halve the error, before it is put down to round-off or chaos.
const PATIENCE: usize = 2;

/// The shares of the tolerances at which a filter that has run away is tried again.
const RUNAWAY_SHARES: [f64; 2] = [1e-2, 1e-4];

/// Compares a run's bars with the user's tolerances.
pub struct Meter<const D: usize> {
    rtol: f64,
    atol: [f64; D],
    /// The time and the mean last noted.
    last: (f64, [f64; D]),
    /// The largest error in tolerances, and its component.
    excess: (f64, usize),
    /// The last time up to which every error was within them.
    held_until: f64,
}

impl<const D: usize> Meter<D> {
    pub fn note(&mut self, t: f64, mean: &[f64], std: &[f64]) {
        let blur = TIME_ROUNDINGS * round_off(t) / (t - core::mem::replace(&mut self.last.0, t)).abs();
        for (i, (&y, &std)) in mean.iter().zip(std).enumerate() {
            // Between two samples of opposite sign, only atol is left. Without one, that cannot be asked for.
            let before = core::mem::replace(&mut self.last.1[i], y);
            let relative = if self.atol[i] > 0.0 && y * before < 0.0 { 0.0 } else { self.rtol * y.abs() };
            let allowed = self.atol[i] + relative.max(blur.min(1.0) * (y - before).abs());
            if STDS * std > self.excess.0 * allowed {
                self.excess = (STDS * std / allowed, i);
            }
        }
        if self.excess.0 <= 1.0 {
            self.held_until = t;
        }
    }
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// The same problem with a `share` of its tolerances, which bound each step's error.
    fn tightened(&self, share: f64) -> Self {
        let rtol = if self.rtol > 0.0 { (self.rtol * share).max(Problem::LEAST_RTOL) } else { 0.0 };
        Self { rtol, atol: self.atol.map(|atol| atol * share), is_global: false, ..self.clone() }
    }

    /// The result of `solve`, which is repeated more tightly if its filter runs away.
    #[inline]
    pub(super) fn until_sound<R>(&self, mut solve: impl FnMut(&Self) -> Result<R, Error>) -> Result<R, Error> {
        let (mut tighter, mut shares) = (None, RUNAWAY_SHARES.into_iter());
        loop {
            let outcome = solve(tighter.as_ref().unwrap_or(self));
            match shares.next().filter(|_| outcome.as_ref().is_err_and(|error| error.is_runaway)) {
                Some(share) => tighter = Some(self.tightened(share)),
                None => return outcome,
            }
        }
    }

    /// The result of the first `solve` whose bars meet the tolerances, or else why there is none and the best one.
    pub(super) fn tighten<R>(
        &self,
        setup: &Setup,
        mut solve: impl FnMut(&Self, &mut Meter<D>) -> Result<R, Error>,
    ) -> Result<R, (Error, Option<R>)> {
        self.check_global(setup).map_err(|error| (error, None))?;
        let (mut share, mut best, mut stalls) = (FIRST_SHARE, None::<(Meter<D>, R)>, 0);
        let least_share = if self.rtol > 0.0 { Problem::LEAST_RTOL / self.rtol } else { 0.0 };
        loop {
            share = share.max(least_share);
            let ivp = self.tightened(share);
            let mut meter = Meter {
                rtol: self.rtol,
                atol: self.atol,
                last: (self.span.0, self.y0),
                excess: (0.0, 0),
                held_until: self.span.0,
            };
            match solve(&ivp, &mut meter) {
                Ok(result) if meter.excess.0 <= 1.0 => return Ok(result),
                Ok(result) => {
                    let (excess, reach) = (meter.excess.0, |meter: &Meter<D>| (meter.held_until - self.span.0).abs());
                    let gains = best
                        .as_ref()
                        .is_none_or(|(best, _)| excess < 0.5 * best.excess.0 || reach(&meter) > reach(best));
                    stalls = if gains { 0 } else { stalls + 1 };
                    let is_tightest = share <= least_share.max(f64::EPSILON * f64::EPSILON);
                    best = if gains { Some((meter, result)) } else { best };
                    if is_tightest || stalls == PATIENCE {
                        break;
                    }
                    share *= (AIM / excess).clamp(TIGHTENING.0, TIGHTENING.1);
                }
                Err(error) if best.is_none() || error.kind() == ErrorKind::Cancelled => {
                    return Err((error, None));
                }
                Err(error) if error.kind() == ErrorKind::MemoryLimit => {
                    return Err((error, best.map(|(_, result)| result)));
                }
                // A tighter run can fail where a looser one did not, as by the step limit.
                Err(_) => break,
            }
        }
        let ((excess, i), t) =
            best.as_ref().map_or(((f64::INFINITY, 0), self.span.0), |(meter, _)| (meter.excess, meter.held_until));
        let error = error!(
            ToleranceNotMet,
            "the real error is within the tolerances only up to t = {t:?}, and for `{}` reaches {excess:.1e} times them; \
             round-off, chaos or max_steps prevents more, so loosen them or shorten the span",
            M::STRUCTURE.states[i]
        );
        Err((error, best.map(|(_, result)| result)))
    }

    fn check_global(&self, setup: &Setup) -> Result<(), Error> {
        self.problem(&crate::model::flatten(&self.model)).validate()?;
        require!(
            setup.settings.fits_bars(),
            Unsupported,
            "global_tolerance needs bars that are fitted to the real error; use Calibration::Defect or Collocation"
        );
        require!(self.fixed_step.is_none(), Unsupported, "global_tolerance needs adaptive steps; leave out fixed_step");
        Ok(())
    }
}
