//! Second-order equations, mass matrices and conserved quantities.

use std::f64::consts::TAU;

use pnode::prelude::*;
use pnode::{ErrorKind, Event, Solution};

use crate::models::*;
use crate::reference::{Reference, Score};
use super::SOLVER;
use crate::{assert_near, assert_refused};

#[track_caller]
fn assert_matches<const D: usize>(reference: &Reference, solution: &Solution<D>, error: f64) {
    let score = reference.score(|t| solution.at(t).unwrap());
    assert!(score.error < error && score.is_honest(), "{score:?}");
}

#[track_caller]
fn assert_follows(solution: &Solution<2>, exact: &dyn Fn(f64) -> [f64; 2], error: f64) {
    let (start, end) = (solution.times()[0], solution.times()[solution.times().len() - 1]);
    let times = (1..=40).map(|k| start + (end - start) * f64::from(k) / 40.0);
    let score = Score::new(1.0, times.map(|t| (solution.at(t).unwrap(), exact(t))));
    assert!(score.error < error && score.is_honest(), "{score:?}");
}

#[test]
fn a_second_order_equation_is_solved_in_either_direction_on_any_grid() {
    let exact = |t: f64| [t.cos(), -t.sin()];
    for end in [10.0, -10.0] {
        let ivp = OSCILLATOR.ivp([1.0, 0.0], 0.0..=end);
        for solution in [ivp.solve(SOLVER), ivp.solve(Ek0::<5>::new()), ivp.clone().fixed_step(0.1).solve(SOLVER)] {
            assert_follows(&solution.unwrap(), &exact, 1e-5);
        }
        assert_near(ivp.solve_final(SOLVER).unwrap().mean()[1], exact(end)[1], 1e-5);
    }
    // Overdamped, with the rates 1 and 1e6.
    let stiff = Spring { stiffness: 1e6, damping: 1e6 + 1.0, gravity: 0.0 }.solve([1.0, -1.0], 0.0..=5.0).unwrap();
    assert_near(stiff.last().mean()[0], (-5.0_f64).exp(), 1e-6);
    assert!(stiff.stats().steps < 200, "{stiff:?}");
}

#[prob_ode(second_order)]
fn pleiades(_t: f64, place: [f64; 14], _speed: [f64; 14]) -> [f64; 14] {
    let mut pull = [0.0; 14];
    for i in 0..7 {
        for j in 0..i {
            let (east, north) = (place[j] - place[i], place[7 + j] - place[7 + i]);
            let inverse_cube = (east * east + north * north).powf(-1.5);
            for (axis, gap) in [(0, east), (7, north)] {
                pull[axis + i] += (j + 1) as f64 * gap * inverse_cube;
                pull[axis + j] -= (i + 1) as f64 * gap * inverse_cube;
            }
        }
    }
    pull
}

#[test]
fn pleiades_in_second_order_form_matches_the_reference() {
    let reference = Reference::load("pleiades");
    assert_matches(&reference, &reference.ivp(Pleiades, 1e-6).solve(SOLVER).unwrap(), 1e-4);
}

#[prob_ode]
fn robertson(_t: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
    [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, a + b + c - 1.0]
}

const ROBERTSON_MASS: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0; 3]];

#[test]
fn robertson_as_a_dae_matches_the_reference() {
    let reference = Reference::load("robertson");
    let solve = |rtol| reference.ivp(Robertson, rtol).max_steps(20_000).mass_matrix(ROBERTSON_MASS).solve(SOLVER).unwrap();
    assert_matches(&reference, &solve(1e-6), 1e-5);
    // At these ends the bars hold the truth but can be over three times too wide. At 1e-9, c's atol
    // is 1e-17, below the round-off in a + b + c.
    for (rtol, error) in [(1e-3, 1e-2), (1e-9, 1e-6)] {
        let solution = solve(rtol);
        let score = reference.score(|t| solution.at(t).unwrap());
        assert!(score.error < error && score.coverage >= 0.9, "{score:?}");
    }
}

#[prob_ode]
fn linear(_t: f64, [x, y]: [f64; 2], a: [[f64; 2]; 2]) -> [f64; 2] {
    [a[0][0] * x + a[0][1] * y, a[1][0] * x + a[1][1] * y]
}

#[test]
fn a_full_mass_matrix_may_be_regular_or_singular_in_any_units() {
    for (end, unit) in [(5.0, 1.0), (-2.0, 1.0), (5.0, 1e-15)] {
        // M·(y, −x), so that the solution is a rotation.
        let regular = Linear { a: [[-1.0, 2.0], [-3.0 * unit, unit]] }.ivp([1.0, 0.0], 0.0..=end);
        let regular = regular.mass_matrix([[2.0, 1.0], [unit, 3.0 * unit]]);
        assert_follows(&regular.solve(SOLVER).unwrap(), &|t| [t.cos(), -t.sin()], 1e-5);
        // (x + y)′ = −3·x = −1.5·y.
        let singular = Linear { a: [[-3.0, 0.0], [0.0, -1.5 * unit]] }.ivp([1.0, 2.0], 0.0..=end);
        let singular = singular.mass_matrix([[1.0, 1.0], [unit, unit]]);
        assert_follows(&singular.solve(SOLVER).unwrap(), &|t| [(-t).exp(), 2.0 * (-t).exp()], 1e-5);
        assert_follows(&singular.fixed_step(0.1).solve(SOLVER).unwrap(), &|t| [(-t).exp(), 2.0 * (-t).exp()], 1e-5);
    }
}

#[test]
fn algebraic_variables_follow_jumps_resets_and_crossings() {
    let ivp = Sink { gain: 1.0, onset: 1.02 }.ivp([1.0, 1.0], 0.0..=2.0).mass_matrix(SEMI_EXPLICIT);
    let exact = |t: f64| {
        if t < 1.02 {
            [1.0 / (1.0 + t), (1.0 + t).powi(-2)]
        } else {
            [1.0 / (2.0 * t - 0.02), 2.0 / (2.0 * t - 0.02).powi(2)]
        }
    };
    assert_follows(&ivp.clone().jumps_at([1.02]).solve(SOLVER).unwrap(), &exact, 1e-5);
    assert_follows(&ivp.solve(SOLVER).unwrap(), &exact, 1e-5);
    // Each time that z has fallen to 1/4, y is back at 1.
    let refill = Event::crossing(Component { second: true, at: 0.25 }).falling().reset(Scale { by: [2.0, 1.0] });
    let ivp = Sink { gain: 1.0, onset: 9.0 }.ivp([1.0, 1.0], 0.0..=3.3).mass_matrix(SEMI_EXPLICIT).event(refill);
    assert_follows(&ivp.solve(SOLVER).unwrap(), &|t| [1.0 / (1.0 + t % 1.0), (1.0 + t % 1.0).powi(-2)], 1e-5);
}

#[test]
fn bad_daes_are_refused() {
    use ErrorKind::{InvalidInput, Unsupported};
    let inconsistent = Robertson.ivp([1.0, 0.0, 0.1], 0.0..=1.0).mass_matrix(ROBERTSON_MASS);
    assert_refused(inconsistent.solve(SOLVER), InvalidInput, &["inconsistent", "equation 2", "`c`", "1.000e-1"]);
    let ivp = |mass| Linear { a: [[0.0, 1.0], [1.0, 0.0]] }.ivp([0.0, 0.0], 0.0..=1.0).mass_matrix(mass);
    assert_refused(ivp(SEMI_EXPLICIT).solve(SOLVER), Unsupported, &["index"]);
    assert_refused(ivp([[f64::NAN; 2]; 2]).solve(SOLVER), InvalidInput, &["mass matrix"]);
    let spring = OSCILLATOR.ivp([1.0, 0.0], 0.0..=1.0).mass_matrix(SEMI_EXPLICIT);
    assert_refused(spring.solve(SOLVER), Unsupported, &["first-order"]);
    assert_refused(spring.solve(Ek0::<5>::new()), Unsupported, &["needs Ekf"]);
}

#[prob_ode(second_order)]
fn kepler(_t: f64, [x, y]: [f64; 2], [_u, _v]: [f64; 2]) -> [f64; 2] {
    [x, y].map(|side| -side / x.hypot(y).powi(3))
}

#[state_fn]
fn energy(_t: f64, [x, y, u, v]: [f64; 4]) -> f64 {
    0.5 * (u * u + v * v) - 1.0 / x.hypot(y)
}

#[test]
fn a_kepler_orbit_keeps_its_energy_over_100_revolutions() {
    let ivp = Kepler.ivp([0.5, 0.0, 0.0, 3.0_f64.sqrt()], 0.0..=100.0 * TAU);
    let orbit = ivp.clone().conserve(Energy).solve(SOLVER).unwrap();
    for t in orbit.times().iter().copied().step_by(37).chain((0..=300).map(|k| f64::from(k) * TAU / 3.0)) {
        assert_near(energy(t, orbit.at(t).unwrap().mean()), -0.5, 1e-10);
    }
    // A drift in energy is a drift in phase, which only conditioning at each step can stop.
    let (lag, free_lag) = (orbit.last().mean()[1].abs(), ivp.solve_final(SOLVER).unwrap().mean()[1].abs());
    assert!(lag < 1e-3 && lag < 0.1 * free_lag, "{lag:e} against {free_lag:e}");
}

#[test]
fn a_conserved_quantity_leaves_honest_bars_and_may_repeat() {
    let reference = Reference::load("detest_d3");
    for rtol in [1e-3, 1e-6, 1e-9] {
        assert_matches(&reference, &reference.ivp(Kepler, rtol).conserve(Energy).solve(SOLVER).unwrap(), 50.0 * rtol);
    }
    assert_matches(
        &reference,
        &reference.ivp(Kepler, 1e-6).conserve(Energy).conserve(Energy).solve(SOLVER).unwrap(),
        5e-5,
    );
}

#[state_fn]
fn radius(_t: f64, [x, v]: [f64; 2]) -> f64 {
    x * x + v * v
}

#[test]
fn a_conserved_quantity_takes_its_new_value_after_a_reset_and_may_be_flat() {
    let ivp =
        OSCILLATOR.ivp([1.0, 0.0], 0.0..=-9.0).conserve(Radius).event(Event::at([-4.0]).reset(Scale { by: [2.0; 2] }));
    for ivp in [ivp.clone(), ivp.fixed_step(0.1)] {
        assert_near(radius(0.0, ivp.solve_final(SOLVER).unwrap().mean()), 4.0, 1e-10);
    }
    assert_eq!(OSCILLATOR.ivp([0.0; 2], 0.0..=1.0).conserve(Radius).solve_final(SOLVER).unwrap().mean(), [0.0; 2]);
}

#[test]
fn a_quantity_that_is_not_conserved_is_refused() {
    let damped = Spring { damping: 0.1, ..OSCILLATOR }.ivp([1.0, 0.0], 0.0..=10.0).conserve(Radius);
    for ivp in [damped.clone(), damped.fixed_step(0.1)] {
        assert_refused(ivp.solve(SOLVER), ErrorKind::InvalidInput, &["conserved quantity 0", "does not keep"]);
    }
}
