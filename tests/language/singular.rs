//! Fields whose naive derivatives are NaN somewhere, solved with each Gaussian solver.

use std::f64::consts::{E, LN_2};

use pnode::prelude::*;

/// Each case is a model from t = 0 to 1, its start, and its end.
macro_rules! cases {
    ($($name:ident: |$t:pat_param, [$($y:pat_param),*]| $field:expr, $start:expr => $end:expr;)*) => {$(
        #[test]
        fn $name() {
            #[prob_ode]
            fn model($t: f64, [$($y),*]: [f64; $start.len()]) -> [f64; $start.len()] {
                $field
            }
            ends_at(Model, $start, $end);
        }
    )*};
}

#[track_caller]
fn ends_at<const D: usize>(model: impl Ode<D>, start: [f64; D], end: [f64; D]) {
    let ivp = model.ivp(start, 0.0..=1.0);
    for (solver, solution) in [
        ("Ekf", model.solve(start, 0.0..=1.0)),
        ("Ukf", ivp.solve(Ukf::<5>::new())),
        ("Ek0", ivp.solve(Ek0::<4>::new())),
        ("DiagonalEkf", ivp.solve(DiagonalEkf::<4>::new())),
        ("Kersting", ivp.solve(Kersting::<3>::new())),
    ] {
        let found = solution.unwrap_or_else(|error| panic!("{solver}: {error}")).last();
        let is_right = |i: usize| (found.mean()[i] - end[i]).abs() < 1e-5 && found.std()[i].is_finite();
        assert!((0..D).all(is_right), "{solver}: {found} is not {end:?}");
    }
}

const SINE_INTEGRAL: f64 = 0.946_083_070_4;

cases! {
    a_power_at_zero: |_, [y]| [1.0 + y.powf(2.0)], [0.0] => [1f64.tan()];
    a_whole_power_at_zero: |_, [y]| [1.0 + y.powi(2)], [0.0] => [1f64.tan()];
    a_power_of_a_negative_base: |_, [y]| [1.0 + y.powf(2.0)], [-1.0] => [0.217_958_098_5];
    a_power_whose_exponent_is_not_known_when_compiling: |_, [y]| [1.0 + y.powf(E.ln() + 1.0)], [-1.0] => [0.217_958_098_5];
    fractional_powers_at_zero: |t, [x, _]| [1.0, x.powf(1.5) + t.powf(2.5)], [0.0, 0.0] => [1.0, 0.4 + 1.0 / 3.5];
    abs_at_zero: |_, [v]| [1.0 - v * v.abs()], [0.0] => [1f64.tanh()];
    abs_at_zero_going_down: |_, [v]| [-1.0 - v.powi(2) * v.signum()], [0.0] => [-1f64.tanh()];
    max_and_clamp_at_a_tie: |t, [x, _]| [-1.0, x.max(0.0) + x.min(0.0) + t.clamp(0.0, 2.0).powi(2)], [0.0, 0.0] => [-1.0, -1.0 / 6.0];
    a_norm_at_zero: |_, [u, v]| [-u * (u * u + v * v).sqrt(), -1.0 - v * (u * u + v * v).sqrt()], [0.0, 0.0] => [0.0, -1f64.tanh()];
    hypot_at_zero: |_, [u, v]| [-u * u.hypot(v), -1.0 - v * u.hypot(v)], [0.0, 0.0] => [0.0, -1f64.tanh()];
    a_norm_that_stays_at_zero: |_, [u, v]| [-u * (u.powf(2.0) + v.powi(2)).powf(0.5), -v * u.atan2(v)], [0.0, 0.0] => [0.0, 0.0];
    a_norm_that_underflows: |_, [u, v]| [-u * (u * u + v * v).sqrt(), -v], [1e-170, 1e-170] => [0.0, 0.0];
    overflow_inside_tanh: |_, [y]| [(800.0 * y).tanh()], [1.0] => [2.0];
    overflow_inside_a_sigmoid: |_, [y]| [1.0 / (1.0 + (800.0 * y).exp()) + 1.0], [1.0] => [2.0];
    overflow_on_the_way: |_, [y]| [1.0 + 1.0 / (400.0 * y).cosh().powi(2) + (-(500.0 * y).exp()).exp()], [0.7] => [1.7];
    no_series_at_the_start: |t, [_]| [t.sqrt()], [0.0] => [2.0 / 3.0];
    no_series_in_the_state: |_, [x, _]| [1.0, x.cbrt() + x.sqrt()], [0.0, 0.0] => [1.0, 0.75 + 2.0 / 3.0];
    a_series_that_hides_behind_a_root: |t, [_]| [t.sqrt().cos()], [0.0] => [2.0 * (1f64.sin() + 1f64.cos() - 1.0)];
    a_hill_term_at_zero: |_, [x, _]| [1.0, 1.0 / (1.0 + 1.0 / x)], [0.0, 0.0] => [1.0, 1.0 - LN_2];
    a_guard_on_time: |t, [_]| [if t == 0.0 { 1.0 } else { t.sin() / t }], [0.0] => [SINE_INTEGRAL];
    a_guard_with_a_margin: |t, [_]| [if t.abs() < 1e-9 { 1.0 } else { t.sin() / t }], [0.0] => [SINE_INTEGRAL];
    a_guard_on_the_state: |_, [x, _]| [1.0, if x > 0.0 { -x * x.ln() } else { 0.0 }], [0.0, 0.0] => [1.0, 0.25];
    a_root_that_is_cut_off: |_, [h]| [-3.0 * h.max(0.0).sqrt()], [1.0] => [0.0];
    nan_in_the_branch_not_taken: |_, [y]| [if y > 0.0 { y.sqrt() } else { -y }], [-1.0] => [-1.0 / E];
}

#[test]
fn jacobians_are_finite_where_the_chain_rule_meets_zero_times_infinity() {
    #[prob_ode]
    fn model(_t: f64, [x, v, z]: [f64; 3], n: f64) -> [f64; 3] {
        [x.powf(n) + v * v.sqrt(), x * (x * x + v * v).sqrt() + x.hypot(v), 1.0 / (1.0 + z.exp()) + z.sinh().atan()]
    }
    assert_eq!(Model { n: 2.5 }.jacobian(0.0, [0.0, 0.0, 800.0]), [[0.0; 3]; 3]);
    let slopes = [0.0, 0.5, 1.0].map(|n| Model { n }.jacobian(0.0, [0.0; 3])[0][0]);
    assert_eq!(slopes, [0.0, f64::INFINITY, 1.0]);
}

#[test]
fn derivatives_at_a_kink_are_those_of_the_side_ahead() {
    #[prob_ode]
    fn model(t: f64, [v, _]: [f64; 2], push: f64) -> [f64; 2] {
        [push - v * v.abs(), if t <= 0.0 { 0.0 } else { t * t }]
    }
    for push in [1.0, -1.0] {
        let expected = [[0.0, 0.0], [push, 0.0], [0.0, 0.0], [-2.0 * push, 2.0]];
        assert_eq!(Model { push }.derivatives::<4>(0.0, [0.0; 2]), expected);
    }
}

#[test]
fn a_derivative_that_does_not_exist_is_not_finite() {
    #[prob_ode]
    fn model(t: f64, _: [f64; 2]) -> [f64; 2] {
        [t.powf(1.5), if t == 0.0 { 1.0 } else { t.exp_m1() / t }]
    }
    let [_, first, second, third] = Model.derivatives::<4>(0.0, [0.0; 2]);
    assert_eq!((first, second[0]), ([0.0, 1.0], 0.0));
    assert!(!third[0].is_finite() && (second[1] == 0.5 || second[1].is_nan()), "{second:?} {third:?}");
}
