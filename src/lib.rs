//! Probabilistic ODE solvers with honest error bars.
//!
//! Mark an ordinary function with [`macro@prob_ode`], and solve it:
//!
//! ```
//! use pnode::prelude::*;
//!
//! #[prob_ode]
//! fn logistic(_t: f64, [y]: [f64; 1], rate: f64) -> [f64; 1] {
//!     [rate * y * (1.0 - y)]
//! }
//!
//! let end = Logistic { rate: 3.0 }.solve([0.1], 0.0..=2.5)?.last();
//! println!("{end}"); // y = value ± std
//! # Ok::<(), pnode::Error>(())
//! ```
//!
//! | to | see |
//! |---|---|
//! | evaluate or solve a model | [`Ode`] |
//! | set tolerances, events and constraints | [`Ivp`] |
//! | choose a solver | [`Collocation`], [`Ekf`], [`Ukf`], [`Ek0`], [`DiagonalEkf`], [`Kersting`], `ParticleFilter` |
//! | read the result | `Solution`, [`Normal`], [`Error`] |
//!
//! The manual is in the package's `docs/` folder.
#![no_std]

#[cfg(any(feature = "csv", feature = "plot"))]
extern crate std;

/// An [`Error`] of the kind `InvalidInput`, with a formatted message.
#[cfg(any(feature = "csv", feature = "plot"))]
macro_rules! invalid {
    ($($message:tt)+) => { pnode_runtime::__private::invalid_input(format_args!($($message)+)) };
}

mod attributes;
#[cfg(feature = "plot")]
pub mod plot;
#[cfg(feature = "csv")]
mod sheet;

pub use attributes::*;
#[doc(inline)]
pub use pnode_runtime::*;
#[cfg(feature = "csv")]
pub use sheet::Sheet;

/// Everything that the common case needs, in one import.
pub mod prelude {
    #[doc(no_inline)]
    pub use crate::{prob_fn, prob_ode, state_fn};
    #[doc(inline)]
    pub use pnode_runtime::common::*;
}

/// Compiles and runs the snippets in the manual.
#[cfg(all(doctest, feature = "csv", feature = "plot", feature = "serde"))]
mod manual {
    macro_rules! pages {
        ($($name:ident: $path:literal,)*) => {$(
            #[doc = include_str!($path)]
            mod $name {}
        )*};
    }

    pages! {
        readme: "../README.md",
        tutorial: "../docs/tutorial.md",
        error_bars: "../docs/error-bars.md",
        solvers: "../docs/solvers.md",
        sampling: "../docs/sampling.md",
        events: "../docs/events.md",
        fitting: "../docs/fitting.md",
        output: "../docs/output.md",
        models: "../docs/models.md",
        paper: "../docs/paper.md",
        switching: "../docs/switching.md",
    }
}
