//! The one time loop, with step control, switches and events. Knows no probability: it sees a step
//! only as an error estimate and a curve.

mod clock;
#[cfg(feature = "alloc")]
mod constraints;
mod controller;
mod diagnosis;
#[cfg(feature = "alloc")]
mod events;
mod features;
#[cfg(feature = "alloc")]
mod firing;
mod jump;
#[cfg(feature = "alloc")]
mod progress;
#[cfg(feature = "alloc")]
mod reset;
mod run;
mod stepper;
mod switches;
#[cfg(feature = "alloc")]
mod zeros;

pub use clock::{Clock, SLIVER, Stats, Trial};
pub use controller::{Controller, strictness};
pub use jump::{Jump, Moves};
pub use run::{Cursor, Run};
pub use stepper::{Context, Onward, Outset, Stepper};
#[cfg(feature = "alloc")]
pub use {
    events::EventLog,
    firing::{Crossing, Firing},
    progress::{Progress, Watcher},
};
