//! Equilibria, poles, edges of the domain and sharp turns.

use pnode::prelude::*;

use crate::{assert_right, cases};

#[prob_ode]
fn beside_logistic(t: f64, [_x, y]: [f64; 2]) -> [f64; 2] {
    [t.cos() + y, y * (1.0 - y)]
}

/// With no one infected, no one ever is.
#[prob_ode]
fn epidemic(_t: f64, [healthy, ill]: [f64; 2]) -> [f64; 2] {
    [1.0 - healthy - 5.0 * healthy * ill, 5.0 * healthy * ill - ill]
}

#[prob_ode]
fn saturated(_t: f64, [s]: [f64; 1]) -> [f64; 1] {
    [-s / (1e-7 + s)]
}

#[prob_ode]
fn enzyme(_t: f64, [substrate, _product]: [f64; 2]) -> [f64; 2] {
    let rate = 3.0 * substrate / (1e-8 + substrate);
    [-rate, rate]
}

#[prob_ode]
fn repressed(_t: f64, [y, z]: [f64; 2]) -> [f64; 2] {
    [-y, 1.0 / (1.0 + y.powf(2.5)) - z]
}

#[prob_ode]
fn draining(_t: f64, [level, _drained]: [f64; 2]) -> [f64; 2] {
    [-5.0 * level, level.powf(1.5)]
}

#[prob_ode]
fn van_der_pol(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    [v, 1000.0 * (1.0 - x * x) * v - x]
}

/// The fast part of Liénard's form of the same kind of oscillator, with a closed form on its slow branch.
#[prob_ode]
fn relay(t: f64, [x]: [f64; 1]) -> [f64; 1] {
    [1e4 * (x - x * x * x + t.sin())]
}

/// A gate follows a voltage through zero, where a current's formula is 0/0.
#[prob_ode]
fn channel(t: f64, [v, gate, _charge]: [f64; 3]) -> [f64; 3] {
    [t.cos(), 1e6 * (v - gate) + t.cos(), (v / (v.exp() - 1.0) - v / (1.0 - (-v).exp())) * t.cos()]
}

/// The `abs` makes a step end at v = 0, where the other term is 0/0.
#[prob_ode]
fn rectified(_t: f64, [v, _charge]: [f64; 2]) -> [f64; 2] {
    [-1.0, v.abs() + v / (v.exp() - 1.0) - v / (1.0 - (-v).exp())]
}

cases! {
    fn a_restart_may_lie_on_a_removable_singularity(solver: Collocation::new()) {
        for start in (1..=40).map(|k| 0.173 * f64::from(k)) {
            let end = Rectified.ivp([start, 0.0], 0.0..=start + 2.0).solve(solver).unwrap().last();
            assert!((end.mean()[1] - 4.0).abs() < 1e-5, "{end}");
        }
    }

    fn a_removable_singularity_is_no_pole(solver) {
        for rtol in [1e-4, 1e-6, 1e-8] {
            let solution = Channel.ivp([1.0_f64.sin(), 1.0_f64.sin(), 0.0], 1.0..=30.0).rtol(rtol).atol(rtol).solve(solver).unwrap();
            let (v, start) = (30.0_f64.sin(), 1.0_f64.sin());
            // The formula loses digits near v = 0, which no bar can see.
            assert!((solution.last().mean()[2] - 0.5 * (start * start - v * v)).abs() < 10.0 * rtol, "{solution:?}");
            assert!(solution.stats().rejected < 30, "{solution:?}");
        }
    }

    fn a_solution_stays_on_the_unstable_equilibrium_that_it_starts_on(solver) {
        assert_right(&BesideLogistic.ivp([0.0, 0.0], 0.0..=60.0).solve(solver).unwrap().last(), [60.0_f64.sin(), 0.0], 1e-5);
        assert_right(&Epidemic.ivp([0.5, 0.0], 0.0..=100.0).solve(solver).unwrap().last(), [1.0, 0.0], 1e-5);
    }

    fn no_step_crosses_a_pole(solver) {
        assert_right(&Saturated.ivp([1.0], 0.0..=2.0).solve(solver).unwrap().last(), [0.0], 1e-7);
        assert_right(&Enzyme.ivp([2.0, 0.0], 0.0..=5.0).solve(solver).unwrap().last(), [0.0, 2.0], 1e-6);
    }

    fn a_root_of_a_state_that_decays_to_zero_stays_defined(solver) {
        assert_right(&Repressed.ivp([1.0, 0.0], 0.0..=1000.0).solve(solver).unwrap().last(), [0.0, 1.0], 1e-5);
        assert_right(&Draining.ivp([4.0, 0.0], 0.0..=30.0).solve(solver).unwrap().last(), [0.0, 8.0 / 7.5], 1e-5);
    }

    fn bars_are_narrow_again_after_a_sharp_turn(solver) {
        let end = VanDerPol.ivp([0.5, 0.5], 0.0..=3000.0).solve(solver).unwrap().last();
        for ((mean, std), y) in end.mean().into_iter().zip(end.std()).zip([1.679_428_43, -0.000_922_519_06]) {
            let error = (mean - y).abs();
            assert!(error <= 3.0 * std + 1e-8 && std <= (100.0 * error).max(1e-5 * (1.0 + y.abs())), "{end}");
        }
        // At t = 20π it lags behind the root x = −1 by cos t / (4·10⁴).
        let end = Relay.ivp([1.0], 0.0..=20.0 * std::f64::consts::PI).solve(solver).unwrap().last();
        assert!((end.mean()[0] + 1.0 + 2.5e-5).abs() < 1e-5 && end.std()[0] < 2e-5, "{end}");
    }
}
