//! The models that these tests share, and their solutions.

use pnode::prelude::*;

/// y′ = λ·y for a complex λ.
#[prob_ode]
pub fn spiral(_t: f64, [x, y]: [f64; 2], re: f64, im: f64) -> [f64; 2] {
    [re * x - im * y, im * x + re * y]
}

pub const OSCILLATOR: Spiral = Spiral { re: 0.0, im: std::f64::consts::PI };

pub fn oscillator_solution(t: f64) -> [f64; 2] {
    [(OSCILLATOR.im * t).cos(), (OSCILLATOR.im * t).sin()]
}

#[prob_ode]
pub fn logistic(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [3.0 * y * (1.0 - y)]
}

/// From y(0) = 0.1.
pub fn logistic_solution(t: f64) -> [f64; 1] {
    [1.0 / (1.0 + 9.0 * (-3.0 * t).exp())]
}

#[prob_ode]
pub fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2]) -> [f64; 2] {
    [3.0 * (v - v.powi(3) / 3.0 + w), -(v - 0.2 + 0.2 * w) / 3.0]
}

/// From (−1, 1), at the multiples of 0.01 up to 20, by Taylor series.
pub fn fitzhugh_nagumo_solution() -> impl Fn(f64) -> [f64; 2] {
    const H: f64 = 0.01;
    let step = |&y: &[f64; 2]| {
        let series = FitzhughNagumo.derivatives::<10>(0.0, y);
        Some([0, 1].map(|i| (0..10).rev().fold(0.0, |sum, k| series[k][i] + sum * H / (k + 1) as f64)))
    };
    let states: Vec<_> = std::iter::successors(Some([-1.0, 1.0]), step).take(2001).collect();
    move |t| states[(t / H).round() as usize]
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found:e} against {expected:e}");
}

/// Affine and time-varying, unless it has a `bend`. The macro cannot know that one is zero.
#[prob_ode]
pub fn forced(t: f64, [x, y]: [f64; 2], bend: f64) -> [f64; 2] {
    [-0.5 * x + (1.0 + t) * y + bend * x * y.sin(), -x + t.cos() + bend * (x * y).exp()]
}

/// `forced` without the bend, in a form that the macro knows to be affine.
#[prob_ode]
pub fn affine(t: f64, [x, y]: [f64; 2]) -> [f64; 2] {
    [-0.5 * x + (1.0 + t) * y, -x + t.cos()]
}

#[prob_ode(second_order)]
pub fn pendulum(_t: f64, [angle]: [f64; 1], [speed]: [f64; 1]) -> [f64; 1] {
    [-4.0 * angle.sin() - speed * speed * speed]
}

/// Asserts that a solver refused, with these words in its message.
#[track_caller]
pub fn assert_refused<T>(outcome: Result<T, pnode::Error>, words: &str) {
    let message = outcome.err().expect("a refusal").to_string();
    assert!(message.contains(words), "{message}");
}
