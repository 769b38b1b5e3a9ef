//! Probabilistic ODE solvers with honest error bars.
#![no_std]

#[cfg(feature = "plot")]
extern crate std;

#[cfg(feature = "plot")]
pub mod plot;

#[doc(inline)]
pub use {pnode_macros::*, pnode_runtime::*};

/// Everything that the common case needs, in one import.
pub mod prelude {
    #[doc(inline)]
    pub use {pnode_macros::*, pnode_runtime::common::*};
}

/// Compiles and runs the snippets in the manual.
#[cfg(all(doctest, feature = "plot", feature = "serde"))]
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
    }
}
