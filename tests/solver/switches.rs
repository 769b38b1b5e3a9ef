//! Kinks and jumps that the user did not declare.

use pnode::prelude::*;

use crate::models::*;
use crate::{assert_near, with_each_solver};

fn step_up(t: f64) -> f64 {
    f64::from(t > 0.7)
}

/// The macro cannot see this jump.
#[prob_ode]
fn hidden_jump(t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [step_up(t) - y]
}

#[prob_ode]
fn kinks(t: f64, [_x, y]: [f64; 2]) -> [f64; 2] {
    [t.sin().abs(), if y < 1.0 { 2.0 } else { 0.5 }]
}

/// The solution slides along y = 0 from t = 1 on.
#[prob_ode]
fn friction(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [-y.signum()]
}

#[prob_ode]
fn square_wave(t: f64, _: [f64; 1], duty: f64) -> [f64; 1] {
    [if t.fract() < duty { 1.0 } else { 0.0 }]
}

with_each_solver! {
    fn undeclared_kinks_and_jumps_are_crossed(solver) {
        assert_near(&HiddenJump.ivp([0.0], 0.0..=2.0).solve(solver).unwrap().last(), [1.0 - (-1.3_f64).exp()], 1e-5);
        let end = Kinks.ivp([0.0, 0.0], 0.0..=10.0).solve(solver).unwrap().last();
        assert_near(&end, [7.0 + 10.0_f64.cos(), 5.75], 1e-5);
    }

    fn every_pulse_of_a_square_wave_counts(solver) {
        assert_near(&SquareWave { duty: 0.5 }.ivp([0.0], 0.0..=100.0).solve(solver).unwrap().last(), [50.0], 1e-5);
        assert_near(&SquareWave { duty: 0.1 }.ivp([0.0], 0.0..=500.0).solve_final(solver).unwrap(), [50.0], 1e-5);
    }

    fn sliding_along_a_switch_is_a_quick_error(solver) {
        let error = Friction.ivp([1.0], 0.0..=2.0).solve(solver).unwrap_err();
        let partial = error.partial::<1>().unwrap();
        assert!(error.to_string().contains("slides") && partial.stats().steps < 5000, "{error}");
        assert_near(&partial.at(0.9).unwrap(), [0.1], 1e-5);
    }
}

/// A capacitor that a diode charges at each peak of the mains.
#[prob_ode]
fn rectifier(t: f64, [v]: [f64; 1], resistance: f64, capacity: f64) -> [f64; 1] {
    let supply = 5.0 * (100.0 * std::f64::consts::PI * t).sin();
    [((supply - v - 0.7).max(0.0) / resistance - v / 1e3) / capacity]
}

#[test]
fn short_phases_that_the_macro_can_see_are_not_stepped_over() {
    assert_near(&Pulse { closed: false }.solve([1.0], 0.0..=2.0).unwrap().last(), pulse_at(2.0), 1e-5);
    // By the tenth cycle the voltage is periodic, so a missed peak would show in a later one.
    for rectifier in [Rectifier { resistance: 10.0, capacity: 1e-4 }, Rectifier { resistance: 1.0, capacity: 1e-3 }] {
        let solution = rectifier.solve([0.0], 0.0..=6.0).unwrap();
        let settled = rectifier.ivp([0.0], 0.0..=0.2).max_step(1e-4).solve_final(Ekf::<5>::new()).unwrap();
        (10..=300).for_each(|cycle| assert_near(&solution.at(f64::from(cycle) / 50.0).unwrap(), settled.mean(), 1e-4));
    }
}

/// A heater under a saturating PID controller, whose target drops at t = 50.
#[prob_ode]
fn oven(t: f64, [temperature, heater, integral]: [f64; 3]) -> [f64; 3] {
    let error = if t < 50.0 { 80.0 } else { 50.0 } - temperature;
    let warming = (heater - temperature + 20.0) / 10.0;
    let wanted = 4.0 * error + integral - 2.0 * warming;
    let power = wanted.clamp(0.0, 100.0);
    [warming, (power - heater) / 2.0, error + power - wanted]
}

#[test]
fn a_kink_on_a_fixed_grid_does_not_spoil_the_times_before_it() {
    fn check<const Q: usize>() {
        let ivp = Oven.ivp([20.0, 0.0, 0.0], 0.0..=100.0).jumps_at([50.0]);
        let (fine, coarse) = (ivp.solve(Ekf::<5>::new()).unwrap(), ivp.fixed_step(0.1).solve(Ekf::<Q>::new()).unwrap());
        (1..40)
            .map(|i| 2.5 * f64::from(i))
            .for_each(|t| assert_near(&coarse.at(t).unwrap(), fine.at(t).unwrap().mean(), 0.5));
    }
    [check::<3>, check::<4>, check::<5>].iter().for_each(|check| check());
}

#[prob_ode]
fn stimulated(t: f64, [y]: [f64; 1], centre: f64) -> [f64; 1] {
    [1.0 - y + (-(t - centre).powi(2)).exp()]
}

#[prob_ode]
fn diode(t: f64, [v]: [f64; 1]) -> [f64; 1] {
    [1e-8 * ((5.0 * (100.0 * std::f64::consts::PI * t).sin() - v) / 0.026).exp() - 10.0 * v]
}

#[test]
fn smooth_pulses_are_not_stepped_over() {
    // 1 + e^(−3/4)·√π·(1 + erf ½)/2, one unit of time after the centre.
    let expected = 1.0 + (-0.75_f64).exp() * std::f64::consts::PI.sqrt() * (1.0 + 0.520_499_877_813_046_5) / 2.0;
    for (centre, end, y0) in [(20.0, 40.0, 1.0), (100.0, 105.0, 1.0), (77.0, 300.0, 0.0)] {
        let solution = Stimulated { centre }.solve([y0], 0.0..=end).unwrap();
        assert_near(&solution.at(centre + 1.0).unwrap(), [expected], 1e-5);
    }
    let last = Stimulated { centre: 0.0 }.ivp([1.0], -100.0..=6.0);
    let ends = last.ensemble([(Stimulated { centre: 0.0 }, [1.0])]).solve_final(Ekf::<5>::new());
    assert_near(ends[0].as_ref().unwrap(), [1.0 + (-5.75_f64).exp() * std::f64::consts::PI.sqrt()], 1e-5);

    let settled = Diode.ivp([0.0], 0.0..=0.2).max_step(1e-4).rtol(1e-9).solve_final(Ekf::<5>::new()).unwrap();
    for rtol in [1e-3, 1e-4, 1e-5, 2e-6, 2e-7] {
        let solution = Diode.ivp([0.0], 0.0..=1.0).rtol(rtol).solve(Ekf::<5>::new()).unwrap();
        (10..=50).for_each(|cycle| assert_near(&solution.at(f64::from(cycle) / 50.0).unwrap(), settled.mean(), 0.05));
    }
}
