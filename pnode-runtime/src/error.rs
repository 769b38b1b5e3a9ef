//! What went wrong, in words that say what to try.

use core::fmt;

#[cfg(feature = "alloc")]
use alloc::{string::String, sync::Arc};

#[cfg(feature = "alloc")]
use crate::posterior::{Posterior, Solution};

/// The kinds of [`Error`], for programs that react to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting, a parameter, the initial value or a time is outside its valid range.
    InvalidInput,
    /// Each setting is valid, but they cannot be used together.
    Unsupported,
    /// The solution, or the field along it, became infinite, undefined or too rough to follow.
    Breakdown,
    /// The solve needs more steps than `max_steps` allows.
    StepLimit,
    /// The caller stopped the solve.
    Cancelled,
    /// A file could not be written.
    Io,
}

/// A refusal or a failure. Its message says what went wrong, where, and what to try.
///
/// ```
/// # use pnode::prelude::*;
/// # #[prob_ode]
/// # fn decay(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
/// #     [-y]
/// # }
/// let error = Decay.ivp([1.0], 0.0..=10.0).max_steps(5).solve(Ekf::<5>::new()).unwrap_err();
/// assert_eq!(error.kind(), pnode::ErrorKind::StepLimit);
/// assert_eq!(error.partial::<1>().unwrap().stats().steps, 5);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: Message,
    #[cfg(feature = "alloc")]
    partial: Option<Arc<Posterior>>,
    #[cfg(feature = "alloc")]
    sampled: Option<Arc<crate::particle::Record>>,
}

/// An [`Error`] of the named kind, with a formatted message.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format_args!($($message)+))
    };
}
pub(crate) use error;

/// Returns an `InvalidInput` error, or one of the named kind, unless the condition holds.
macro_rules! require {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::error!($kind, $($message)+));
        }
    };
    ($condition:expr, $($message:tt)+) => {
        $crate::error::require!($condition, InvalidInput, $($message)+)
    };
}
pub(crate) use require;

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, words: fmt::Arguments) -> Self {
        let mut message = Message::default();
        // A message too long for its buffer is kept as far as it fits.
        let _ = fmt::write(&mut message, words);
        Self {
            kind,
            message,
            #[cfg(feature = "alloc")]
            partial: None,
            #[cfg(feature = "alloc")]
            sampled: None,
        }
    }

    /// Which kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The solution up to the point where a Gaussian solver's `solve` failed or was cancelled.
    ///
    /// `None` if nothing was solved, or if the model does not have `D` states.
    #[cfg(feature = "alloc")]
    pub fn partial<const D: usize>(&self) -> Option<Solution<D>> {
        self.partial.clone().filter(|posterior| posterior.states() == D).map(Solution::new)
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn with_partial(self, posterior: Posterior) -> Self {
        Self { partial: Some(Arc::new(posterior)), ..self }
    }

    /// The same as [`partial`](Self::partial), for a sampling solver.
    #[cfg(feature = "alloc")]
    pub fn partial_particles<const D: usize>(&self) -> Option<crate::ParticleSolution<D>> {
        self.sampled.clone().filter(|record| record.names.len() == D).map(crate::ParticleSolution::new)
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn with_particles(self, record: crate::particle::Record) -> Self {
        Self { partial: None, sampled: Some(Arc::new(record)), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.message.as_str())
    }
}

/// The message again, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind)
    }
}

impl core::error::Error for Error {}

#[cfg(feature = "alloc")]
type Message = String;

#[cfg(not(feature = "alloc"))]
#[derive(Clone)]
struct Message {
    bytes: [u8; 256],
    len: usize,
}

#[cfg(not(feature = "alloc"))]
impl Message {
    fn as_str(&self) -> &str {
        core::str::from_utf8(&self.bytes[..self.len]).unwrap_or_default()
    }
}

#[cfg(not(feature = "alloc"))]
impl Default for Message {
    fn default() -> Self {
        Self { bytes: [0; 256], len: 0 }
    }
}

#[cfg(not(feature = "alloc"))]
impl fmt::Write for Message {
    fn write_str(&mut self, words: &str) -> fmt::Result {
        for letter in words.chars() {
            let room = self.bytes.get_mut(self.len..self.len + letter.len_utf8()).ok_or(fmt::Error)?;
            self.len += letter.encode_utf8(room).len();
        }
        Ok(())
    }
}
