//! The stored form of results, for serde.
//!
//! Each result serialises as the struct of its name in this module, which reads it back. These hold
//! plain numbers and a `format_version`, and none of the solver's internals. Reading refuses a
//! version that it does not know, and data that contradict themselves.
//!
//! ```
//! use pnode::prelude::*;
//!
//! #[prob_ode]
//! fn decay(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
//!     [-y]
//! }
//!
//! let solution = Decay.solve([1.0], 0.0..=1.0)?;
//! let json = serde_json::to_string(&solution)?;
//! let stored: pnode::stored::Solution = serde_json::from_str(&json)?;
//! assert_eq!(stored.names, ["y"]);
//! assert_eq!(stored.times, solution.times());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod convert;
mod version;

use alloc::{string::String, vec::Vec};

use version::versioned;

use crate::Stats;

/// Declares a struct that is stored field by field.
macro_rules! stored {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty,)* }
        $(added { $($(#[$new_doc:meta])* $new:ident: $new_type:ty,)* })?) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$field_doc])* pub $field: $type,)*
            $($($(#[$new_doc])* pub $new: $new_type,)*)?
        }

        versioned!($name { $($field: $type,)* } $(added { $($new: $new_type,)* })?);
    };
}

versioned!(Stats { steps: usize, rejected: usize, evaluations: usize });

stored! {
    /// A stored [`Normal`](crate::Normal).
    Normal {
        /// The model's name for each component. A derived quantity has none.
        names: Vec<String>,
        /// The mean of each component.
        mean: Vec<f64>,
        /// The standard deviation of each component.
        std: Vec<f64>,
        /// The correlations below the diagonal, row by row: (1, 0), (2, 0), (2, 1), … It is empty
        /// if they are all 0.
        correlations: Vec<f64>,
    }
}

stored! {
    /// A stored [`Occurrence`](crate::Occurrence) of an event.
    Occurrence {
        /// Which event it was, counting from 0 in the order that they were added.
        event: usize,
        /// When it happened.
        time: f64,
        /// The standard deviation of that time.
        time_std: f64,
        /// The state at that time, before any reset.
        state: Normal,
    }
}

stored! {
    /// A stored [`Solution`](crate::Solution): its states at its `times()`, and nothing between them.
    Solution {
        /// The model's name for each component.
        names: Vec<String>,
        /// In the order of integration.
        times: Vec<f64>,
        /// For each time, the mean of each component.
        mean: Vec<Vec<f64>>,
        /// For each time, the standard deviation of each component.
        std: Vec<Vec<f64>>,
        /// For each time, the correlations as in [`Normal`].
        correlations: Vec<Vec<f64>>,
        /// The state at the end of the span, which `save_at` may leave out of the times.
        last: Normal,
        /// The events that happened, in order.
        events: Vec<Occurrence>,
        /// The global σ².
        diffusion: f64,
        /// The log marginal likelihood of the solver's residuals, if it is finite.
        log_marginal_likelihood: Option<f64>,
        /// The time from which the bars are only a rough guide, if there is one.
        rough_after: Option<f64>,
        /// The work that the solve took.
        stats: Stats,
    }
}

stored! {
    /// A stored [`UncertainSolution`](crate::UncertainSolution). Its states hold both parts of the uncertainty.
    UncertainSolution {
        /// The model's name for each component.
        names: Vec<String>,
        /// In the order of integration.
        times: Vec<f64>,
        /// For each time, the mean of each component.
        mean: Vec<Vec<f64>>,
        /// For each time, the standard deviation of each component.
        std: Vec<Vec<f64>>,
        /// For each time, the correlations as in [`Normal`].
        correlations: Vec<Vec<f64>>,
        /// The state at the end of the span, which `save_at` may leave out of the times.
        last: Normal,
        /// The events that happened, in order; unknown after `cubature`.
        events: Option<Vec<Occurrence>>,
        /// The solution with each input at its mean, which has only the solver's error.
        nominal: Solution,
    }
}

stored! {
    /// Stored [`Particles`](crate::Particles).
    Particles {
        /// The model's name for each component.
        names: Vec<String>,
        /// Each particle's weight. They add up to 1.
        weights: Vec<f64>,
        /// Each particle's state.
        states: Vec<Vec<f64>>,
    }
}

stored! {
    /// A stored [`ParticleSolution`](crate::ParticleSolution): its particles at its `times()`.
    ParticleSolution {
        /// The model's name for each component.
        names: Vec<String>,
        /// In the order of integration.
        times: Vec<f64>,
        /// For each time, each particle's weight.
        weights: Vec<Vec<f64>>,
        /// For each time, each particle's state.
        states: Vec<Vec<Vec<f64>>>,
        /// The particles at the end of the span, which `save_at` may leave out of the times.
        last: Particles,
        /// The smallest effective size at any step.
        min_effective_size: f64,
        /// The global σ².
        diffusion: f64,
        /// The log marginal likelihood of the solver's residuals, if it has one that is finite.
        log_marginal_likelihood: Option<f64>,
        /// The work that the solve took.
        stats: Stats,
    }
}
