//! Telling the caller how far a search has got.

use core::ops::ControlFlow;

use crate::api::Reporter;

/// How far a fit, a multistart or a profile has got.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SearchProgress {
    /// The points that have been tried.
    pub evaluations: usize,
    /// The highest log-likelihood among them.
    pub log_likelihood: f64,
    /// How many of a multistart's starts, or of a profile's two sides, are done.
    pub done: usize,
    /// Their share, from 0 to 1. A single fit cannot tell, and gives 0.
    pub fraction: f64,
}

impl SearchProgress {
    pub(super) const START: Self = Self { evaluations: 0, log_likelihood: f64::NEG_INFINITY, done: 0, fraction: 0.0 };
}

/// Hears of a search's work.
pub trait Listener {
    /// Notes a point with this log-likelihood, or −∞.
    fn evaluated(&self, value: f64);

    /// Notes that one of so many `parts` is done.
    fn finished(&self, parts: usize);

    fn is_cancelled(&self) -> bool;
}

impl<W: FnMut(SearchProgress) -> ControlFlow<()>> Listener for Reporter<SearchProgress, W> {
    fn evaluated(&self, value: f64) {
        self.report(|progress| {
            progress.evaluations += 1;
            progress.log_likelihood = progress.log_likelihood.max(value);
        });
    }

    fn finished(&self, parts: usize) {
        self.report(|progress| {
            progress.done += 1;
            progress.fraction = progress.done as f64 / parts as f64;
        });
    }

    fn is_cancelled(&self) -> bool {
        self.has_cancelled()
    }
}
