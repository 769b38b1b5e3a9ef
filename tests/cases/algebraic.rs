//! How a DAE gets through jumps and kinks.

use pnode::prelude::*;

use crate::{assert_right, cases};

#[prob_ode]
fn diode(t: f64, [v]: [f64; 1]) -> [f64; 1] {
    let source = if t < 1.0 { 0.0 } else { 2.0 };
    [(source - v) / 1000.0 - 1e-12 * ((v / 0.025).exp() - 1.0)]
}

/// Newton's full step on an arctangent overshoots from far away.
#[prob_ode]
fn valve(t: f64, [_filled, u]: [f64; 2]) -> [f64; 2] {
    let target = if t < 1.0 { 0.0 } else { 30.0 };
    [u, (u - target).atan()]
}

#[prob_ode]
fn follower(t: f64, [x, u]: [f64; 2]) -> [f64; 2] {
    [t.cos(), (100.0 * (x - u)).clamp(-0.5, 0.5) - u]
}

#[prob_ode]
fn rectifier(t: f64, [_charge, current]: [f64; 2]) -> [f64; 2] {
    [current, (t.sin() - 9.0 * current).max(0.0) - current]
}

const SECOND_IS_ALGEBRAIC: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 0.0]];

cases! {
    fn an_algebraic_variable_is_found_again_after_a_jump(solver: Collocation::new(), Ekf::<5>::new()) {
        let end = Diode.ivp([0.0], 0.0..=2.0).mass_matrix([[0.0]]).solve(solver).unwrap().last();
        assert!((end.mean()[0] - 0.527_751_4).abs() < 1e-7 && end.std()[0] < 1e-6, "{end}");
        assert_right(&Valve.ivp([0.0, 0.0], 0.0..=2.0).mass_matrix(SECOND_IS_ALGEBRAIC).solve(solver).unwrap().last(), [30.0, 30.0], 1e-6);
    }

    fn an_algebraic_equation_may_have_end_stops(solver: Collocation::new(), Ekf::<5>::new()) {
        let solution = Follower.ivp([0.0, 0.0], 0.0..=10.0).mass_matrix(SECOND_IS_ALGEBRAIC).solve(solver).unwrap();
        for t in [3.0_f64, 6.5, 10.0] {
            assert_right(&solution.at(t).unwrap(), [t.sin(), (t.sin() * 100.0 / 101.0).clamp(-0.5, 0.5)], 1e-4);
        }
        assert_eq!(solution.rough_after(), None);
        let end = Rectifier.ivp([0.0, 0.0], 0.0..=14.0).mass_matrix(SECOND_IS_ALGEBRAIC).solve(solver).unwrap().last();
        assert_right(&end, [0.1 * (5.0 - 14.0_f64.cos()), 0.1 * 14.0_f64.sin()], 1e-4);
    }
}
