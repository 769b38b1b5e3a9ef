//! The likelihood's gradient, against finite differences and closed forms.

use pnode::prelude::*;
use pnode::{Data, ErrorKind, Event, GaussianSolver, Ivp, Prior};

use crate::models::*;
use crate::{EKF, assert_near, assert_refused};

/// Compares the derivative by each parameter and initial value with a central difference.
#[track_caller]
fn assert_gradient<M: Ode<D>, const D: usize>(ivp: &Ivp<M, D>, solver: impl GaussianSolver, times: &[f64]) {
    let data = Data::new(times.iter().map(|&t| (t, [0.5 + t.cos(); D])), 0.1);
    let likelihood = ivp.likelihood(&data, solver).with_initial_value();
    let fit = likelihood.at(&likelihood.guess()).unwrap();
    assert_eq!(fit.log_likelihood(), likelihood.value(&fit.values()).unwrap());
    assert_differences(&|x| likelihood.value(x).unwrap(), &fit.values(), fit.gradient());
}

#[track_caller]
pub fn assert_differences(value: &dyn Fn(&[f64]) -> f64, point: &[f64], gradient: &[f64]) {
    let size = gradient.iter().fold(0.0, |size: f64, slope| size.hypot(*slope));
    for (k, &slope) in gradient.iter().enumerate() {
        let at = |by: f64| value(&(0..point.len()).map(|i| point[i] + f64::from(i == k) * by).collect::<Vec<_>>());
        assert_near(slope, (at(1e-5) - at(-1e-5)) / 2e-5, 1e-6 * size);
    }
}

const TIMES: [f64; 7] = [1.23, 0.0, 2.0, 0.5, 1.23, 1.27, 1.0];

#[test]
fn is_exact_on_a_coarse_fixed_grid() {
    let woods = WOODS.ivp([1.0, 1.0], 0.0..=2.0).fixed_step(0.125);
    for calibration in [Calibration::Defect, Calibration::Global, Calibration::Fixed(1e6)] {
        assert_gradient(&woods, Ekf::<2>::new().calibration(calibration), &TIMES);
    }
    assert_gradient(&woods, Ekf::<2>::new().exact_derivatives(1).filter_only(), &TIMES);
    assert_gradient(&woods, Ekf::<2>::new().prior(Prior::ornstein_uhlenbeck(2.0)), &TIMES);
    assert_gradient(&woods, Ek0::<2>::new(), &TIMES);
    assert_gradient(&woods, DiagonalEkf::<2>::new(), &TIMES);
    assert_gradient(&woods.jumps_at([0.8, 1.00001]), Ekf::<2>::new(), &TIMES);
    let spring = Spring { stiffness: 9.0, damping: 0.3, gravity: 1.0 };
    assert_gradient(&spring.ivp([1.0, 0.5], 2.0..=0.0).fixed_step(0.3), EKF, &TIMES);
}

#[test]
fn follows_adaptive_steps_through_switches_resets_and_constraints() {
    let woods = WOODS.ivp([1.0, 1.0], 0.0..=2.0).rtol(1e-11).atol(1e-12);
    assert_gradient(&woods, EKF, &TIMES);
    assert_gradient(&woods.event(Event::at([0.0, 1.0]).reset(Scale { by: [0.5, 2.0] })), EKF, &TIMES);
    let ball = BALL.ivp([2.0, 0.0], 0.0..=2.0).event(Event::crossing(GROUND).falling().reset(BOUNCE));
    assert_gradient(&ball.rtol(1e-11).atol(1e-12), EKF, &TIMES);
    for (onset, level) in [(0.7, 9.0), (9.0, 0.7)] {
        assert_gradient(&Switch { onset, level, speed: 3.0, on: true }.ivp([0.0], 0.0..=2.0), EKF, &TIMES);
    }
    let sink = Sink { gain: 1.0, onset: 0.7 }.ivp([1.0, 1.0], 0.0..=2.0).mass_matrix(SEMI_EXPLICIT);
    assert_gradient(&sink.rtol(1e-11).atol(1e-12), EKF, &TIMES);
}

#[test]
fn is_right_where_the_solution_rests() {
    // y = (y₀ − inflow/5)·e⁻⁵ᵗ + inflow/5.
    let ivp = Affine { rate: 5.0, inflow: 0.0 }.ivp([0.0], 0.0..=100.0);
    let likelihood = ivp.likelihood(&Data::new([(1.0, [1.0])], 1.0), EKF).with_initial_value();
    let (fit, left) = (likelihood.at(&likelihood.guess()).unwrap(), (-5.0_f64).exp());
    assert_eq!(fit.names(), ["rate", "inflow", "y"]);
    assert_eq!(fit.parameter_gradient().rate, 0.0);
    assert_near(fit.parameter_gradient().inflow, (1.0 - left) / 5.0, 1e-6);
    assert_near(fit.initial_gradient()[0], left, 1e-7);
}

fn opaque(x: f64) -> f64 {
    std::hint::black_box(x)
}

#[prob_ode]
fn awkward(_t: f64, [v]: [f64; 1], drag: f64, power: f64, hidden: f64) -> [f64; 1] {
    [opaque(hidden) - drag.exp() * v * (v * v).sqrt() - v.abs().powf(power)]
}

#[test]
fn survives_roots_at_zero_and_names_what_it_cannot_differentiate() {
    let (ivp, data) =
        (Awkward { drag: 0.0, power: 2.0, hidden: 1.0 }.ivp([0.0], 0.0..=1.0), Data::new([(1.0, [1.0])], 0.1));
    for ivp in [ivp.clone().fixed_step(0.01), ivp.rtol(1e-11).atol(1e-12)] {
        let likelihood = ivp.likelihood(&data, EKF);
        assert_refused(likelihood.at(&likelihood.guess()), ErrorKind::Unsupported, &["`hidden`", "#[prob_fn]"]);
        let likelihood = likelihood.unknowns(["drag"]).unwrap();
        assert_differences(&|x| likelihood.value(x).unwrap(), &[0.0], likelihood.at(&[0.0]).unwrap().gradient());
    }
}

#[test]
fn extras_on_a_fixed_grid_are_refused() {
    let ivp = DECAY.ivp([1.0], 0.0..=1.0).fixed_step(0.1).event(Event::at([0.5]).reset(Dose { keep: 1.0, add: 1.0 }));
    let likelihood = ivp.likelihood(&Data::new([(1.0, [1.0])], 0.1), EKF);
    assert!(likelihood.value(&[1.0, 0.0]).is_ok());
    assert_refused(likelihood.at(&[1.0, 0.0]), ErrorKind::Unsupported, &["events", "adaptive"]);
}

#[test]
fn holds_where_errors_grow_a_billionfold() {
    // y = sin t + y₀·eᵗ to first order, so the derivative by y₀ is eᵗ only on the solution itself.
    #[prob_ode]
    fn repelled(t: f64, [y]: [f64; 1]) -> [f64; 1] {
        [(y - t.sin()).sin() + t.cos()]
    }
    let ivp = Repelled.ivp([0.0], 0.0..=21.0).rtol(1e-14).atol(1e-14);
    let likelihood = ivp.likelihood(&Data::new([(21.0, [0.0])], 1.0), crate::COLLOCATION).with_initial_value();
    assert_near(likelihood.at(&[0.0]).unwrap().information()[0][0].sqrt() / 21.0_f64.exp(), 1.0, 1e-4);
}
