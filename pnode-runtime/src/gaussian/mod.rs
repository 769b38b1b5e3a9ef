//! The Gaussian filters and their smoother.
//!
//! [`Filter`] is one step: `attempt`, then `predict`, `observe` and `update`. [`Run`] drives it
//! with the clock. [`Path`] stores the steps and smooths them.

pub mod attempt;
mod diagnosis;
mod drive;
pub mod filter;
pub mod iterated;
pub mod layout;
#[cfg(feature = "alloc")]
pub mod lockstep;
pub mod method;
pub mod observe;
#[cfg(feature = "alloc")]
pub mod path;
pub mod predict;
mod pulses;
pub mod quadrature;
pub mod restart;
pub mod run;
mod seed;
pub mod settings;
#[cfg(feature = "alloc")]
pub mod smooth;
pub mod switches;
#[cfg(feature = "alloc")]
mod table;
pub mod update;

pub use attempt::slopes;
pub use filter::{Filter, Kernels, LinkKernel};
pub use layout::{Coupling, Shape, Work};
pub use method::{Family, Full, Method, Separate, Specialised};
#[cfg(feature = "alloc")]
pub use path::Path;
pub use run::{Cursor, Observer, Run};
pub use settings::Settings;
