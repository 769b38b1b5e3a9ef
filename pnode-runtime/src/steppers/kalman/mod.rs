//! The Gaussian filters and their smoother.
//!
//! [`Filter`] is one step: `attempt`, then `predict`, `observe` and `update`. [`Kalman`] offers that
//! to the time loop. [`Path`] stores the steps and smooths them.

mod attempt;
mod calibration;
#[cfg(feature = "alloc")]
mod constraints;
#[cfg(feature = "alloc")]
mod dense;
mod filter;
pub mod iterated;
#[cfg(feature = "alloc")]
mod joint;
mod layout;
mod local;
#[cfg(feature = "alloc")]
pub mod lockstep;
mod method;
mod observe;
#[cfg(feature = "alloc")]
mod path;
mod plain;
mod predict;
pub mod quadrature;
mod rest;
mod restart;
mod seed;
mod settings;
#[cfg(feature = "alloc")]
mod smooth;
mod state;
mod stepper;
#[cfg(feature = "alloc")]
mod table;
mod update;
#[cfg(feature = "alloc")]
mod whiten;

use attempt::slopes;
pub use calibration::Calibration;
pub use filter::{Filter, Kernels, LinkKernel};
use layout::Work;
pub use layout::{Coupling, Shape, room_per_order};
pub use method::{Family, Full, Method, Separate, Specialised};
#[cfg(feature = "alloc")]
pub use path::{Keep, Path, Retracing};
pub use settings::Settings;
use state::FilterState;
pub use stepper::{Kalman, Observer, Standing};
