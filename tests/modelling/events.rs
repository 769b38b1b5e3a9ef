//! Events: crossings and known times that are recorded, stop the solve or reset the state.

use std::f64::consts::{LN_2, PI};

use pnode::prelude::*;
use pnode::{ErrorKind, Event, Ivp, Solution};

use crate::models::*;
use crate::reference::Score;
use super::SOLVER;
use crate::{assert_near, assert_refused};

#[track_caller]
fn assert_times<const D: usize>(solution: &Solution<D>, times: &[f64], tolerance: f64) {
    let found: Vec<f64> = solution.events().iter().map(|event| event.time()).collect();
    assert_eq!(found.len(), times.len(), "{found:?}");
    found.iter().zip(times).for_each(|(&found, &time)| assert_near(found, time, tolerance));
}

/// Asserts 20 events a `period` apart, whose stds hold the truth and are at most three times too wide.
#[track_caller]
fn assert_honest_times<const D: usize>(solution: &Solution<D>, period: f64) {
    let misses =
        (1..).zip(solution.events()).map(|(k, event)| (event.time() - f64::from(k) * period, event.time_std()));
    let pairs: Vec<(f64, f64)> = misses.collect();
    let (errors, stds) = pairs.iter().fold((0.0, 0.0), |(a, b), (error, std)| (error.hypot(a), std.hypot(b)));
    let covered = pairs.iter().filter(|(error, std)| error.abs() <= 3.0 * std).count();
    assert!(pairs.len() == 20 && covered >= 18 && errors >= stds / 3.0, "{pairs:?}");
}

fn ball(end: f64) -> Ivp<Spring, 2> {
    BALL.ivp([10.0, 0.0], 0.0..=end).event(Event::crossing(GROUND).falling().reset(BOUNCE))
}

#[test]
fn several_in_one_step_come_in_order() {
    for (span, y0, order) in [(0.0..=1.0, 0.0, [1, 2, 0]), (1.0..=0.0, 1.0, [0, 2, 1])] {
        let (ivp, levels) = (RAMP.ivp([y0], span).fixed_step(1.0), [0.33, 0.31, 0.32]);
        let solution = levels.iter().fold(ivp, |ivp, &at| ivp.event(Event::crossing(Level { at }))).solve(SOLVER).unwrap();
        assert_times(&solution, &order.map(|event| levels[event]), 1e-12);
        assert!(solution.events().iter().map(|event| event.event()).eq(order));
        assert_eq!(solution.stats().steps, 1);
    }
}

#[test]
fn one_on_a_grid_point_is_reported_once() {
    for k in 1..10 {
        let (at, ivp) = (f64::from(k) / 10.0, RAMP.ivp([0.0], 0.0..=1.0).fixed_step(0.1));
        let crossing = Event::crossing(Level { at });
        for event in [crossing.clone(), crossing.clone().stop(), crossing.reset(Dose { keep: 1.0, add: 0.0 })] {
            assert_times(&ivp.clone().event(event).solve(SOLVER).unwrap(), &[at], 1e-12);
        }
    }
}

#[test]
fn directions_go_by_the_order_of_the_solve_and_a_start_at_zero_is_no_crossing() {
    for sign in [1.0, -1.0] {
        let solve = |event| OSCILLATOR.ivp([0.0, sign], 0.0..=10.0 * sign).event(event).solve(SOLVER).unwrap();
        assert_times(&solve(Event::crossing(GROUND)), &[1.0, 2.0, 3.0].map(|k| sign * k * PI), 1e-5);
        assert_times(&solve(Event::crossing(GROUND).falling()), &[sign * PI, sign * 3.0 * PI], 1e-5);
        assert_times(&solve(Event::crossing(GROUND).rising()), &[sign * 2.0 * PI], 1e-5);
    }
}

#[test]
fn a_ball_bounces_and_never_falls_through() {
    for ivp in [ball(5.0), ball(5.0).fixed_step(0.1), ball(5.0).fixed_step(5.0), ball(5.0).rtol(1e-2)] {
        let solution = ivp.solve(SOLVER).unwrap();
        assert_times(&solution, &[1.427_843_122_9, 3.712_392_119_6], 1e-9);
        assert!((0..=100).all(|k| solution.at(0.05 * f64::from(k)).unwrap().mean()[0] > 0.0));
        assert!(solution.iter().all(|(_, state)| state.mean()[0] > -1e-12));
        let first = &solution.events()[0];
        assert_near(solution.at(first.time()).unwrap().mean()[1], -0.8 * first.state().mean()[1], 1e-9);
    }
}

#[test]
fn every_way_to_solve_sees_the_same_events() {
    let ivp = ball(5.0).fixed_step(0.3);
    let (solution, saved) = (ivp.solve(SOLVER).unwrap(), ivp.clone().save_at([2.0]).solve(SOLVER).unwrap());
    let steps: Vec<_> = ivp.steps(SOLVER).map(Result::unwrap).collect();
    assert_eq!(ivp.solve_final(SOLVER).unwrap().mean(), solution.last().mean());
    assert!(steps.iter().map(|(t, _)| t).eq(&solution.times()[1..]));
    assert_eq!(steps[steps.len() - 1].1.mean(), solution.last().mean());
    assert_eq!((saved.at(2.0).unwrap(), saved.events()), (solution.at(2.0).unwrap(), solution.events()));
}

#[test]
fn a_stop_ends_the_span() {
    let ivp = DECAY.ivp([1.0], 0.0..=5.0).event(Event::crossing(Level { at: 0.5 }).stop());
    for solution in [ivp.solve(SOLVER).unwrap(), ivp.solve(Ek0::<3>::new()).unwrap()] {
        assert_times(&solution, &[LN_2], 1e-5);
        assert_near(solution.last().mean()[0], 0.5, 1e-12);
        assert_refused(solution.at(0.7), ErrorKind::InvalidInput, &["outside"]);
    }
    assert_near(ivp.solve_final(SOLVER).unwrap().mean()[0], 0.5, 1e-12);
    assert_near(ivp.steps(SOLVER).last().unwrap().unwrap().0, LN_2, 1e-5);
    assert_eq!(ivp.clone().save_at([0.5, 1.0]).solve(SOLVER).unwrap().times(), [0.5]);
    assert_eq!(ivp.event(Event::at([0.25]).stop()).solve(SOLVER).unwrap().times().last(), Some(&0.25));
}

#[test]
fn spikes_have_honest_times_and_states() {
    // y = 2 − 2·e⁻ᵗ reaches 1 after each ln 2.
    let spike = Event::crossing(Level { at: 1.0 }).rising().reset(Dose { keep: 0.0, add: 0.0 });
    for rtol in [1e-3, 1e-6, 1e-9] {
        let ivp = Affine { rate: 1.0, inflow: 2.0 }.ivp([0.0], 0.0..=14.0).rtol(rtol).atol(rtol);
        let solution = ivp.event(spike.clone()).solve(SOLVER).unwrap();
        assert_honest_times(&solution, LN_2);
        let times = (1..=40).map(|k| 0.347 * f64::from(k) - 0.1);
        let score = Score::new(1.0, times.map(|t| (solution.at(t).unwrap(), [2.0 - 2.0 * (-(t % LN_2)).exp()])));
        assert!(score.is_honest(), "{score:?} at {rtol}");
    }
}

#[test]
fn recorded_times_have_honest_stds() {
    for rtol in [1e-3, 1e-6, 1e-9] {
        let ivp = OSCILLATOR.ivp([0.0, 1.0], 0.0..=63.0).rtol(rtol).atol(rtol).event(Event::crossing(GROUND));
        assert_honest_times(&ivp.solve(SOLVER).unwrap(), PI);
    }
}

#[test]
fn doses_at_known_times_add_up() {
    let (times, dose) = ([2.5, 0.0, 1.0, 3.0, 7.0], Dose { keep: 1.0, add: 1.0 });
    let exact = |t: f64| times.iter().filter(|&&given| given <= t).map(|given| (given - t).exp()).sum::<f64>();
    let ivp = DECAY.ivp([0.0], 0.0..=3.0).event(Event::at(times).reset(dose));
    for ivp in [ivp.clone(), ivp.fixed_step(0.07)] {
        let solution = ivp.solve(SOLVER).unwrap();
        assert_times(&solution, &[0.0, 1.0, 2.5, 3.0], 0.0);
        [0.0, 0.5, 1.0, 2.7, 3.0]
            .into_iter()
            .for_each(|t| assert_near(solution.at(t).unwrap().mean()[0], exact(t), 1e-5));
        assert_near(solution.events()[3].state().mean()[0], exact(3.0) - 1.0, 1e-5);
        assert_near(ivp.solve_final(SOLVER).unwrap().mean()[0], exact(3.0), 1e-5);
    }
    let backward = DECAY.ivp([1.0], 1.0..=0.0).event(Event::at([0.5]).reset(dose));
    assert_near(backward.solve_final(SOLVER).unwrap().mean()[0], 1.0_f64.exp() + 0.5_f64.exp(), 1e-5);
}

#[test]
fn a_reset_scales_the_uncertainty() {
    let solve = |keep| {
        let ivp = DECAY.ivp([1.0], 0.0..=2.0).fixed_step(0.25).event(Event::at([1.0]).reset(Dose { keep, add: 0.0 }));
        let solution = ivp.solve(crate::EKF.calibration(Calibration::Fixed(1.0))).unwrap();
        solution.at(1.0).unwrap().std()[0] / solution.events()[0].state().std()[0]
    };
    assert_near(solve(-3.0), 3.0, 1e-9);
    assert_near(solve(0.0), 0.0, 1e-9);
}

#[test]
fn chatter_ends_in_an_error_that_keeps_the_solution() {
    // The bounces take 9 times the first fall in all.
    for ivp in [ball(20.0), ball(20.0).fixed_step(0.1)] {
        let error = ivp.solve(SOLVER).unwrap_err();
        let partial = error.partial::<2>().unwrap();
        assert_near(*partial.times().last().unwrap(), 9.0 * 1.427_843_122_9, 1e-6);
        assert!(partial.iter().all(|(_, state)| state.mean()[0] > -1e-9));
        assert_refused(Err::<(), _>(error), ErrorKind::Breakdown, &["event 0 chatters", "t = 12.85"]);
    }
}

#[test]
fn a_ball_that_comes_to_rest_never_falls_through() {
    for (height, restitution) in (1..=20).flat_map(|i| [0.0, 1e-3, 0.1, 0.5, 0.8].map(|e| (0.5 * f64::from(i), e))) {
        for at in [0.0, 0.1, -1.0, 100.0] {
            let floor =
                Event::crossing(Component { second: false, at }).falling().reset(Scale { by: [1.0, -restitution] });
            let ivp = BALL.ivp([at + height, 0.0], 0.0..=15.0).event(floor);
            for ivp in [ivp.clone(), ivp.fixed_step(0.1)] {
                let outcome = ivp.solve_final(SOLVER);
                assert!(outcome.is_err(), "it fell from {height} through {at}, with the restitution {restitution}");
                assert_refused(outcome, ErrorKind::Breakdown, &["chatters"]);
            }
        }
    }
}

#[test]
fn no_crossing_is_lost_however_many_a_step_holds() {
    #[state_fn]
    fn wave(_t: f64, [y]: [f64; 1]) -> f64 {
        (PI * y).sin()
    }
    for count in [300, 1000, 3000] {
        let solution = RAMP.ivp([0.0], 0.0..=f64::from(count) + 0.5).event(Event::crossing(Wave)).solve(SOLVER).unwrap();
        assert_times(&solution, &(1..=count).map(f64::from).collect::<Vec<_>>(), 1e-9);
    }
}

#[test]
fn a_condition_may_change_sign_by_a_jump_or_a_pole() {
    #[state_fn]
    fn abrupt(_t: f64, [y]: [f64; 1], pole: bool) -> f64 {
        if pole { 1.0 / (y - 1.5) } else { (y - 1.5).signum() }
    }
    for pole in [false, true] {
        let solution = RAMP.ivp([0.0], 0.0..=4.0).event(Event::crossing(Abrupt { pole })).solve(SOLVER).unwrap();
        assert_times(&solution, &[1.5], 1e-12);
    }
}

#[test]
fn a_crossing_that_is_only_the_forecasts_has_a_wide_bar() {
    let ivp = Affine { rate: 1.0, inflow: 1.0 }.ivp([0.0], 0.0..=20.0).event(Event::crossing(Level { at: 1.0 }));
    assert!(ivp.solve(SOLVER).unwrap().events().iter().all(|event| event.time_std() > 0.01));
}

#[test]
fn bad_events_are_refused() {
    use ErrorKind::{InvalidInput, Unsupported};
    let (ivp, dose) = (|event| DECAY.ivp([1.0], 0.0..=1.0).event(event), Dose { keep: 1.0, add: 1.0 });
    assert_refused(ivp(Event::at([f64::NAN])).solve(SOLVER), InvalidInput, &["Event::at"]);
    assert_refused(ivp(Event::crossing(Level { at: f64::NAN })).solve(SOLVER), InvalidInput, &["`at`"]);
    assert_refused(ivp(Event::at([0.5]).rising()).solve(SOLVER), Unsupported, &["direction"]);
    assert_refused(ivp(Event::at([0.5]).reset(dose).stop()).solve(SOLVER), Unsupported, &["both"]);
    assert_refused(ivp(Event::at([0.5]).reset(dose)).solve(Ek0::<3>::new()), Unsupported, &["use Ekf"]);
}
