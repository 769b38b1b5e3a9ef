//! Small models with known solutions.

use pnode::prelude::*;

#[prob_ode]
pub fn decay(_t: f64, [y]: [f64; 1], rate: f64) -> [f64; 1] {
    [-rate * y]
}

#[prob_ode]
pub fn spring(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    [v, -x]
}

#[prob_ode]
pub fn ramp(t: f64, _: [f64; 1], constant: f64, slope: f64) -> [f64; 1] {
    [constant + slope * t]
}

#[prob_ode]
pub fn square(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [y * y]
}

#[prob_ode]
pub fn pulse(t: f64, [y]: [f64; 1], closed: bool) -> [f64; 1] {
    let on = if closed { (1.0..=1.05).contains(&t) } else { 1.0 < t && t < 1.05 };
    [-y + if on { 20.0 } else { 0.0 }]
}

/// [`pulse`] from y(0) = 1.
pub fn pulse_at(t: f64) -> [f64; 1] {
    [(-t).exp() + 20.0 * ((t.clamp(1.0, 1.05) - t).exp() - (1.0 - t).exp())]
}

#[prob_ode]
pub fn lorenz(_t: f64, [x, y, z]: [f64; 3]) -> [f64; 3] {
    [10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z]
}

/// Heat on a ring, whose slowest wave decays at a known rate.
#[prob_ode]
pub fn ring(_t: f64, u: [f64; 12]) -> [f64; 12] {
    std::array::from_fn(|i| u[(i + 11) % 12] - 2.0 * u[i] + u[(i + 1) % 12])
}

pub fn ring_at(t: f64) -> [f64; 12] {
    let angle = std::f64::consts::TAU / 12.0;
    std::array::from_fn(|i| 2.0 + (angle * i as f64 + 0.3).sin() * (2.0 * (angle.cos() - 1.0) * t).exp())
}
