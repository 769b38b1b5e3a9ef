//! What went wrong, in words that say what to try.

use core::fmt;

#[cfg(feature = "alloc")]
use {
    alloc::{string::String, sync::Arc},
    core::{any::Any, panic::RefUnwindSafe},
};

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
    /// A file could not be read or written.
    Io,
    /// The solve needs more memory than `max_memory` or the system allows.
    MemoryLimit,
    /// Round-off or chaos keeps the real error above what `global_tolerance` asks for.
    ToleranceNotMet,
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
    /// Whether the solver, and not the problem, was at fault, so that a tighter run may get through.
    pub(crate) is_runaway: bool,
    /// What was computed before the failure. The layer that made it knows its type.
    #[cfg(feature = "alloc")]
    salvage: Option<Arc<dyn Salvage>>,
}

/// An [`Error`] of the named kind, with a formatted message.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format_args!($($message)+))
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
            is_runaway: false,
            #[cfg(feature = "alloc")]
            salvage: None,
        }
    }

    pub(crate) fn into_runaway(self) -> Self {
        Self { is_runaway: true, ..self }
    }

    /// Which kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The same error, with some words before its message.
    #[cfg(feature = "alloc")]
    #[cold]
    pub(crate) fn after(self, words: fmt::Arguments) -> Self {
        Self { message: alloc::format!("{words}: {}", self.message), ..self }
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn with_salvage(self, salvage: Arc<impl Salvage>) -> Self {
        Self { salvage: Some(salvage), ..self }
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn salvage<T: Salvage>(&self) -> Option<Arc<T>> {
        (self.salvage.clone()? as Arc<dyn Any + Send + Sync>).downcast().ok()
    }
}

/// Something that an [`Error`] can hold.
#[cfg(feature = "alloc")]
pub trait Salvage: Any + Send + Sync + RefUnwindSafe {}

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
