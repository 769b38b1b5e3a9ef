//! Where the steps go. Knows no probability: it proposes a step and judges an error estimate.

mod clock;
mod controller;
mod grid;

pub use clock::{Clock, Stats, Trial, Verdict};
pub use controller::strictness;
pub use grid::{Grid, bisect, round_off};
