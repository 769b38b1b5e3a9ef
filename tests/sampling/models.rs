//! Few models with many parameters, so that the tests compile quickly.

use pnode::Particles;
use pnode::prelude::*;

/// y′ = c₀ + c₁·y + c₂·y² + c₃·y³ + t·(ramp + growth·y).
#[prob_ode]
pub fn cubic(t: f64, [y]: [f64; 1], c: [f64; 4], ramp: f64, growth: f64) -> [f64; 1] {
    [c[0] + y * (c[1] + y * (c[2] + y * c[3])) + t * (ramp + growth * y)]
}

pub const fn polynomial(c: [f64; 4]) -> Cubic {
    Cubic { c, ramp: 0.0, growth: 0.0 }
}

pub const DECAY: Cubic = polynomial([0.0, -1.0, 0.0, 0.0]);
pub const LOGISTIC: Cubic = polynomial([0.0, 3.0, -3.0, 0.0]);
pub const BERNOULLI: Cubic = polynomial([0.0, 1.0, 0.0, -1.0]);

/// The solution of [`LOGISTIC`] from 0.1.
pub fn logistic(t: f64) -> f64 {
    1.0 / (1.0 + 9.0 * (-3.0 * t).exp())
}

/// FitzHugh–Nagumo with time and each component in a unit of its own.
#[prob_ode]
pub fn neuron(_t: f64, [v, w]: [f64; 2], time: f64, unit: [f64; 2]) -> [f64; 2] {
    let (v, w) = (v / unit[0], w / unit[1]);
    [3.0 * (v - v.powi(3) / 3.0 + w) * unit[0] / time, -(v - 0.2 + 0.2 * w) / 3.0 * unit[1] / time]
}

pub const NEURON: Neuron = Neuron { time: 1.0, unit: [1.0; 2] };

#[prob_ode]
pub fn linear(_t: f64, [x, y]: [f64; 2], a: [[f64; 2]; 2]) -> [f64; 2] {
    [a[0][0] * x + a[0][1] * y, a[1][0] * x + a[1][1] * y]
}

/// Fields with an edge, of which `kind` chooses one.
#[prob_ode]
pub fn rough(t: f64, [y]: [f64; 1], kind: f64) -> [f64; 1] {
    [if kind == 0.0 {
        -y + if 1.0 < t && t < 1.05 { 20.0 } else { 0.0 }
    } else if kind == 1.0 {
        -y + if t < 1.0 {
            0.0
        } else if t <= 1.05 {
            20.0
        } else {
            0.0
        }
    } else if kind == 2.0 {
        (1.0 - t).sqrt()
    } else if kind == 3.0 {
        t.sqrt()
    } else {
        -y.sqrt()
    }]
}

pub const OPEN_PULSE: Rough = Rough { kind: 0.0 };
pub const CLOSED_PULSE: Rough = Rough { kind: 1.0 };
pub const ENDS_AT_ONE: Rough = Rough { kind: 2.0 };
pub const ROOT_OF_TIME: Rough = Rough { kind: 3.0 };
pub const DRAIN: Rough = Rough { kind: 4.0 };

/// The mean is within `tolerance` of the truth, and the std is no larger.
#[track_caller]
pub fn assert_near(cloud: &Particles<1>, truth: f64, tolerance: f64) {
    let ([mean], [std]) = (cloud.mean(), cloud.std());
    assert!((mean - truth).abs() <= tolerance && std <= tolerance, "{cloud:?} is not within {tolerance} of {truth}");
}
