//! The models that several topics use. They are few and of two sizes, to keep the build short.

use pnode::prelude::*;

#[prob_ode]
pub fn affine(_t: f64, [y]: [f64; 1], rate: f64, inflow: f64) -> [f64; 1] {
    [inflow - rate * y]
}

pub const DECAY: Affine = Affine { rate: 1.0, inflow: 0.0 };
pub const RAMP: Affine = Affine { rate: 0.0, inflow: 1.0 };

/// Rises at 1, and at `speed` once the time has passed `onset` or y has passed `level`.
#[prob_ode]
pub fn switch(t: f64, [y]: [f64; 1], onset: f64, level: f64, speed: f64, on: bool) -> [f64; 1] {
    [if on && (t > onset || y > level) { speed } else { 1.0 }]
}

#[prob_ode(second_order)]
pub fn spring(_t: f64, [x]: [f64; 1], [v]: [f64; 1], stiffness: f64, damping: f64, gravity: f64) -> [f64; 1] {
    [-stiffness * x - damping * v - gravity]
}

pub const OSCILLATOR: Spring = Spring { stiffness: 1.0, damping: 0.0, gravity: 0.0 };
pub const BALL: Spring = Spring { stiffness: 0.0, damping: 0.0, gravity: 9.81 };

#[prob_ode]
pub fn lotka_volterra(_t: f64, [prey, predators]: [f64; 2], k: [f64; 2]) -> [f64; 2] {
    [k[0] * prey - prey * predators, prey * predators - k[1] * predators]
}

pub const WOODS: LotkaVolterra = LotkaVolterra { k: [1.5, 3.0] };

/// With `SEMI_EXPLICIT`: y′ = −z and z = gain·y², which doubles after `onset`.
#[prob_ode]
pub fn sink(t: f64, [y, z]: [f64; 2], gain: f64, onset: f64) -> [f64; 2] {
    [-z, z - gain * y * y * if t < onset { 1.0 } else { 2.0 }]
}

pub const SEMI_EXPLICIT: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 0.0]];

#[state_fn]
pub fn level(_t: f64, [y]: [f64; 1], at: f64) -> f64 {
    y - at
}

#[state_fn]
pub fn dose(_t: f64, [y]: [f64; 1], keep: f64, add: f64) -> [f64; 1] {
    [keep * y + add]
}

#[state_fn]
pub fn component(_t: f64, y: [f64; 2], second: bool, at: f64) -> f64 {
    (if second { y[1] } else { y[0] }) - at
}

pub const GROUND: Component = Component { second: false, at: 0.0 };

#[state_fn]
pub fn scale(_t: f64, [x, v]: [f64; 2], by: [f64; 2]) -> [f64; 2] {
    [by[0] * x, by[1] * v]
}

pub const BOUNCE: Scale = Scale { by: [1.0, -0.8] };
