//! What lies between a step's samples.

use pnode::ErrorKind;
use pnode::prelude::*;

use crate::{assert_right, cases};

#[prob_ode]
fn window(_t: f64, [x, _d]: [f64; 2]) -> [f64; 2] {
    [1.0, (4.0 - (x - 35.0).powi(2)).max(0.0)]
}

/// A clock that runs while a slow decay passes from 0.5 to 0.49.
#[prob_ode]
fn band(_t: f64, [y, _clock]: [f64; 2]) -> [f64; 2] {
    [-0.01 * y, if y < 0.5 && y > 0.49 { 1.0 } else { 0.0 }]
}

#[prob_ode]
fn barrier(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    [v, 2.0 * (x - 7.0) * (-(x - 7.0).powi(2)).exp()]
}

#[prob_ode]
fn resonance(_t: f64, [x, _absorbed]: [f64; 2]) -> [f64; 2] {
    [2.0, 1.0 - (20.0 * (x - 130.0)).tanh().powi(2)]
}

fn interpolate(rows: &[(f64, f64)], x: f64) -> f64 {
    let next = rows.partition_point(|row| row.0 <= x).clamp(1, rows.len() - 1);
    let ((a, low), (b, high)) = (rows[next - 1], rows[next]);
    low + (high - low) * (x - a) / (b - a)
}

fn ramp_with_pulse(t: f64) -> f64 {
    interpolate(&[(0.0, 0.0), (70.0, 70.0), (70.5, 80.5), (71.0, 71.0), (100.0, 100.0)], t)
}

fn bump(x: f64) -> f64 {
    interpolate(&[(0.0, 0.0), (3.3, 0.0), (3.35, 2.0), (3.4, 0.0), (10.0, 0.0)], x)
}

#[prob_ode]
fn tabulated(t: f64, [_y]: [f64; 1]) -> [f64; 1] {
    [ramp_with_pulse(t)]
}

#[prob_ode]
fn bumpy_road(t: f64, [_x, _wear]: [f64; 2]) -> [f64; 2] {
    [0.5, bump(0.5 * t)]
}

#[prob_ode]
fn sawtooth(t: f64, [_y]: [f64; 1]) -> [f64; 1] {
    [t % 1.0]
}

#[prob_ode]
fn square_wave(t: f64, [_y]: [f64; 1]) -> [f64; 1] {
    [(3.0 * t).sin().signum()]
}

cases! {
    fn a_narrow_window_in_the_state_is_found(solver) {
        assert_right(&Window.ivp([0.0, 0.0], 0.0..=50.0).solve(solver).unwrap().last(), [50.0, 32.0 / 3.0], 1e-5);
        let truth = [(-2.0_f64).exp(), 100.0 * (0.5_f64 / 0.49).ln()];
        assert_right(&Band.ivp([1.0, 0.0], 0.0..=200.0).solve(solver).unwrap().last(), truth, 1e-4);
    }

    fn a_smooth_narrow_feature_in_the_state_is_found(solver) {
        let end = Barrier.ivp([0.0, 1.0], 0.0..=20.0).solve(solver).unwrap().last();
        assert!((end.mean()[0] + 6.278_152_9).abs() < 1e-7 + 3.0 * end.std()[0] && end.std()[0] < 1e-4, "{end}");
        assert!((end.mean()[1] + 1.0).abs() < 1e-13 + 3.0 * end.std()[1], "{end}");
        assert_right(&Resonance.ivp([0.0, 0.0], 0.0..=100.0).solve(solver).unwrap().last(), [200.0, 0.05], 1e-5);
    }

    fn a_pulse_of_a_hundredth_of_the_span_in_a_plain_function_is_found(solver) {
        assert_right(&Tabulated.ivp([0.0], 0.0..=100.0).solve(solver).unwrap().last(), [5005.0], 1e-4);
        assert_right(&BumpyRoad.ivp([0.0, 0.0], 0.0..=20.0).solve(solver).unwrap().last(), [10.0, 0.2], 1e-4);
    }

    fn a_forcing_that_switches_often_is_not_taken_for_sliding(solver) {
        let error = Sawtooth.ivp([1e6], 0.0..=3e5).max_steps(3000).solve_final(solver).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::StepLimit, "{error}");
        assert_right(&Sawtooth.ivp([1e6], 0.0..=500.0).solve_final(solver).unwrap(), [1e6 + 250.0], 1e-9);
        let error = SquareWave.ivp([1e7], 0.0..=1e7).max_steps(3000).solve_final(solver).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::StepLimit, "{error}");
    }

    fn a_long_sawtooth_is_followed(solver: Collocation::new()) {
        assert_right(&Sawtooth.ivp([1e6], 0.0..=3e5).solve_final(solver).unwrap(), [1_150_000.0], 1e-9);
    }
}
