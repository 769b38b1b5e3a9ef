//! Observed functions, noise, several experiments and their starts.

use std::f64::consts::TAU;

use pnode::ErrorKind::{Breakdown, InvalidInput, Unsupported};
use pnode::prelude::*;
use pnode::{Data, Event, GaussianSolver, Likelihood, Noise};

use crate::gradient::assert_differences;
use crate::models::*;
use crate::{COLLOCATION, EKF, assert_near, assert_refused};

#[state_fn]
fn signal(_t: f64, [y]: [f64; 1], gain: f64, background: f64) -> f64 {
    gain * y + background
}

#[state_fn]
fn share(t: f64, [a, b]: [f64; 2], gain: f64, on: f64) -> f64 {
    gain * a / (a + b) + on * t
}

/// It keeps a + b. At rest, a is (a + b)·off/(on·(1 + t²) + off).
#[prob_ode]
fn exchange(t: f64, [a, b]: [f64; 2], on: f64, off: f64, push: f64) -> [f64; 2] {
    let flux = (on + push) * (1.0 + t * t) * a - off * b;
    [-flux, flux]
}

#[prob_ode]
fn reactions(_t: f64, [a, b, c]: [f64; 3], slow: f64) -> [f64; 3] {
    [1e4 * b * c - slow * a, slow * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]
}

#[prob_ode]
fn stages(_t: f64, [a, b, c]: [f64; 3], fast: f64, slow: f64) -> [f64; 3] {
    let (first, second) = (fast * (a - 3.0 * b), slow * (b - c));
    [-first, first - second, second]
}

const CELL: Exchange = Exchange { on: 1.0, off: 3.0, push: 0.0 };

fn log_normal(residual: f64, std: f64) -> f64 {
    -0.5 * (residual / std).powi(2) - (std * TAU.sqrt()).ln()
}

#[track_caller]
fn assert_gradient<M: Ode<D>, S: GaussianSolver, const D: usize>(likelihood: Likelihood<M, S, D>, names: &[&str]) {
    let likelihood = likelihood.unknowns(names).unwrap();
    let fit = likelihood.at(&likelihood.guess()).unwrap();
    assert_eq!(fit.log_likelihood(), likelihood.value(&fit.values()).unwrap());
    assert!(fit.gradient().iter().all(|&slope| slope != 0.0), "{:?}", fit.gradient());
    assert_differences(&|x| likelihood.value(x).unwrap(), &fit.values(), fit.gradient());
}

#[test]
fn each_noise_has_its_density() {
    let (ivp, model) = (DECAY.ivp([1.0], 0.0..=1.0).rtol(1e-10), 3.0 * (-1.0_f64).exp() + 0.5);
    let (floor, cv) = (Noise::additive("floor", 0.3), Noise::proportional("cv", 0.25));
    for (noise, expected) in [
        (0.3.into(), log_normal(2.0 - model, 0.3)),
        (floor.clone(), log_normal(2.0 - model, 0.3)),
        (cv.clone(), log_normal(2.0 - model, 0.25 * model)),
        (cv.plus(floor), log_normal(2.0 - model, (0.25 * model).hypot(0.3))),
        (Noise::log_normal("sigma", 0.2), log_normal((2.0 / model).ln(), 0.2) - 2.0_f64.ln()),
    ] {
        let data = Data::observed(Signal { gain: 3.0, background: 0.5 }, [(1.0, 2.0)], noise);
        assert_near(ivp.log_likelihood(&data, COLLOCATION).unwrap(), expected, 1e-9);
        assert_near(ivp.log_likelihood(&data, EKF).unwrap(), expected, 1e-8);
    }
}

/// With noise as small as the solver's error, the density of a + b·y must be that of y.
#[test]
fn the_solvers_error_counts_in_an_observed_function() {
    #[state_fn]
    fn mixture(_t: f64, [prey, predators]: [f64; 2]) -> f64 {
        2.0 * prey - predators
    }
    fn check(solver: impl GaussianSolver, times: &[f64]) {
        let ivp = WOODS.ivp([1.0, 1.0], 0.0..=2.0).rtol(1e-3);
        let (solution, weights) = (ivp.solve(solver.clone()).unwrap(), [2.0, -1.0]);
        let (std, n) = (solution.last().std()[0] / 2.0, times.len());
        let covariance = nalgebra::DMatrix::from_fn(n, n, |a, b| {
            let cross = solution.cross_covariance(times[a], times[b]).unwrap();
            let entries = (0..4).map(|k| weights[k / 2] * cross[k / 2][k % 2] * weights[k % 2]);
            entries.sum::<f64>() + f64::from(a == b) * std * std
        });
        let rows = times.iter().map(|&t| (t, solution.at(t).unwrap().mean())).map(|(t, [x, y])| (t, 2.0 * x - y + std));
        let expected = crate::likelihood::log_density(nalgebra::DVector::repeat(n, std), covariance);
        assert_near(ivp.log_likelihood(&Data::observed(Mixture, rows, std), solver).unwrap(), expected, 1e-6);
    }
    check(EKF, &[0.3, 1.9, 2.0, 1.0, 1.01]);
    check(COLLOCATION, &[0.3, 1.9, 2.0, 1.0, 1.01]);
    check(Ek0::<3>::new(), &[1.9]);
}

#[test]
fn bad_noise_and_bad_names_are_refused() {
    let ivp = DECAY.ivp([0.0], 0.0..=1.0);
    let at = |value: f64, noise: Noise| ivp.log_likelihood(&Data::state("y", [(1.0, value)], noise), COLLOCATION);
    assert_refused(at(1.0, Noise::additive("sd", -1.0)), InvalidInput, &["`y`", "`sd` = -1.0", "above 0"]);
    assert_refused(at(-1.0, Noise::log_normal("sd", 1.0)), InvalidInput, &["-1.0", "log-normal"]);
    assert_refused(at(1.0, Noise::log_normal("sd", 1.0)), Breakdown, &["model's `y` is 0.0", "log-normal"]);
    assert_refused(at(1.0, Noise::proportional("cv", 1.0)), Breakdown, &["t = 1.0", "proportional"]);
    assert_refused(at(1.0, Noise::log_normal("sd", 1.0).plus(0.1)), Unsupported, &["log-normal"]);
    assert_refused(ivp.log_likelihood(&Data::state("x", [(1.0, 1.0)], 1.0), EKF), InvalidInput, &["`x`", "are y"]);

    let data = Data::observed(Signal { gain: 1.0, background: 0.0 }, [(1.0, 1.0)], 1.0);
    let late = Data::state("y", [(2.0, 1.0)], Noise::additive("sd", 1.0));
    let both = ivp.likelihood(&data, COLLOCATION).and(&ivp, &late);
    for (names, words) in [
        (["rate", "rate@1"], ["`rate`", "twice"]),
        (["rate", "y@2"], ["`y@2`", "0 to 1"]),
        (["rate", "y@"], ["`y@`", "0 to 1"]),
        (["rate", "sd@0"], ["`sd`", "rate, inflow, y, gain, background"]),
    ] {
        assert_refused(both.clone().unknowns(names), InvalidInput, &words);
    }
    assert_refused(both.clone().bounds("gain", 0.0..=1.0), InvalidInput, &["`gain`", "rate, inflow"]);
    assert_refused(both.clone().bounds("rate", 0.0..=f64::NAN), InvalidInput, &["`rate`", "NaN"]);
    assert_refused(both.value(&[2.5, 0.0]), InvalidInput, &["experiment 1", "rate = 2.5, inflow = 0.0", "t = 2.0"]);
}

#[test]
fn a_name_is_one_number_wherever_it_appears() {
    #[state_fn]
    fn refill(_t: f64, [level]: [f64; 1], rate: f64, y: f64, gain: f64) -> [f64; 1] {
        [level + rate + y + gain]
    }
    let refill = Event::at([1.0]).reset(Refill { rate: 10.0, y: 20.0, gain: 40.0 });
    let ivp = RAMP.ivp([0.5], 0.0..=2.0).initial(Dose { keep: 2.0, add: 3.0 }).event(refill);
    let data = Data::observed(Signal { gain: 0.5, background: 7.0 }, [(2.0, 0.0)], Noise::additive("add", 2.0));
    let predicted = |names: &[&str], guess: &[f64]| {
        let likelihood = ivp.likelihood(&data, COLLOCATION).unknowns(names).unwrap();
        assert_eq!(likelihood.guess(), guess);
        likelihood.at(guess).unwrap().chi_squared().sqrt()
    };
    assert_eq!(ivp.likelihood(&data, COLLOCATION).names(), ["rate", "inflow"]);
    // The start is 4, the ramp adds 2, and the event 70.
    assert_near(predicted(&["rate", "y", "event[0].rate", "event[0].y"], &[0.0, 0.5, 10.0, 20.0]), 45.0 / 2.0, 1e-9);
    assert_near(predicted(&["gain"], &[0.5]), 25.25 / 2.0, 1e-9);
    assert_near(predicted(&["add"], &[3.0]), 45.0 / 3.0, 1e-9);
}

#[test]
fn experiments_share_some_unknowns_and_not_others() {
    // Three lines through exact points: one slope for the first two, and an intercept each.
    let line = |start: f64, slope: f64| Data::state("y", [0.0, 1.0, 2.0].map(|t| (t, start + slope * t)), 0.5);
    let ivp = RAMP.ivp([0.0], 0.0..=2.0);
    let all = ivp.likelihood(&line(1.0, 2.0), COLLOCATION).and(&ivp, &line(-3.0, 2.0)).and(&ivp, &line(-3.0, 5.0));
    let fit = all.unknowns(["inflow@1,0", "inflow@2", "y@0", "y@1,2"]).unwrap().maximise().unwrap();
    assert_eq!(fit.names(), ["inflow@0,1", "inflow@2", "y@0", "y@1,2"]);
    fit.values().into_iter().zip([2.0, 5.0, 1.0, -3.0]).for_each(|(found, value)| assert_near(found, value, 1e-4));
    assert_eq!((fit.value("inflow@2").unwrap(), fit.model().inflow), (fit.values()[1], fit.values()[0]));
    assert_refused(fit.value("inflow"), InvalidInput, &["inflow@0,1, inflow@2"]);
    let expected = [[10.0, 0.0, 3.0, 3.0], [0.0, 5.0, 0.0, 3.0], [3.0, 0.0, 3.0, 0.0], [3.0, 3.0, 0.0, 6.0]];
    fit.information()
        .concat()
        .into_iter()
        .zip(expected.concat())
        .for_each(|(found, sum)| assert_near(found, 4.0 * sum, 1e-9));
    let c = fit.covariance().unwrap();
    let forecast = fit.uncertain().unwrap().solve(COLLOCATION).unwrap().at(1.0).unwrap();
    assert_near(forecast.std()[0], (c[0][0] + 2.0 * c[0][2] + c[2][2]).sqrt(), 1e-9);
}

#[test]
fn the_gradient_reaches_functions_noises_and_starts() {
    let rows = [(0.0, 1.9), (0.4, 1.1), (0.45, 1.4), (1.0, 0.8)];
    let noise = Noise::proportional("cv", 0.2).plus(Noise::additive("floor", 0.1));
    let data = Data::observed(Share { gain: 2.0, on: 1.0 }, rows, noise);
    let more = Data::state("b", rows, Noise::log_normal("cv", 0.2));
    let pushed = Exchange { push: 2.0, ..CELL }.ivp([1.0, 1.0], 0.0..=1.0).rtol(1e-11).atol(1e-12);
    let (scaled, rested) = (pushed.clone().initial(Scale { by: [2.0, 0.5] }), pushed.from_steady_state(CELL));
    let both = scaled.clone().from_steady_state(CELL);
    let names = ["on", "off@0", "off@1", "a", "by", "gain", "cv", "floor"];
    assert_gradient(both.likelihood(&data, COLLOCATION).and(&rested, &more), &names);
    assert_gradient(scaled.likelihood(&data, EKF).and(&rested, &more), &names);
    let [both, rested] = [both, rested].map(|ivp| ivp.fixed_step(0.25));
    assert_gradient(both.likelihood(&data, Ekf::<2>::new()).and(&rested, &more), &names);
    assert_gradient(both.fixed_step(0.05).likelihood(&data, COLLOCATION).and(&rested.fixed_step(0.05), &more), &names);
}

#[test]
fn the_gradient_reaches_doses_thresholds_and_restitutions() {
    let data = Data::new([0.5, 1.0, 2.0].map(|t| (t, [1.0])), 0.3);
    let tank = DECAY.ivp([1.0], 0.0..=2.0).rtol(1e-11).atol(1e-12);
    let refill = Event::crossing(Level { at: 0.5 }).falling().reset(Dose { keep: 0.9, add: 0.7 });
    let tank = tank.event(Event::at([0.0, 1.0]).reset(Dose { keep: 0.9, add: 0.7 })).event(refill);
    assert_gradient(tank.likelihood(&data, COLLOCATION), &["rate", "at", "keep", "add"]);
    let ball = BALL.ivp([2.0, 0.0], 0.0..=2.0).event(Event::crossing(GROUND).falling().reset(BOUNCE));
    let data = Data::new([0.5, 1.0, 2.0].map(|t| (t, [1.0; 2])), 0.3);
    assert_gradient(ball.rtol(1e-11).atol(1e-12).likelihood(&data, EKF), &["gravity", "at", "by[1]"]);
}

#[test]
fn every_way_of_solving_starts_from_the_steady_state() {
    // At t₀ = 2 the rates are 5 and 3, and the total is 2·1 + 3·2.
    let ivp = CELL.ivp([1.0, 2.0], 2.0..=2.0 + 1e-9).initial(Scale { by: [2.0, 3.0] }).from_steady_state(CELL);
    let ends = [
        ivp.solve(EKF).unwrap().last().mean(),
        ivp.solve_final(COLLOCATION).unwrap().mean(),
        ivp.clone().global_tolerance().solve_final(COLLOCATION).unwrap().mean(),
        ivp.steps(COLLOCATION).next().unwrap().unwrap().1.mean(),
        ivp.simulation(COLLOCATION).unwrap().advance_to(2.0).unwrap().mean(),
        ivp.ensemble([(CELL, [2.5, 1.0])]).solve_final(EKF)[0].clone().unwrap().mean(),
        ivp.uncertain().solve(COLLOCATION).unwrap().last().mean(),
        ivp.likelihood(&Data::default(), COLLOCATION).at(&[1.0, 3.0, 0.0]).unwrap().initial_value(),
    ];
    ends.iter()
        .flat_map(|end| end.iter().zip([3.0, 5.0]))
        .for_each(|(&found, at_rest)| assert_near(found, at_rest, 1e-8));
    // a = 8·off/(5 + off).
    let solution = ivp.uncertain().std("off", 0.1).solve(COLLOCATION).unwrap();
    assert_near(solution.at(2.0).unwrap().std()[0], 0.1 * 40.0 / 64.0, 1e-7);
}

#[test]
fn rest_is_found_at_any_pace_and_never_made_up() {
    for rate in [1e-12, 1.0, 1e12] {
        let tank = Affine { rate, inflow: 2.0 * rate };
        for y0 in [0.0, 2.0] {
            let start =
                DECAY.ivp([y0], 0.0..=0.0).from_steady_state(tank).uncertain().std("inflow", rate).solve(COLLOCATION);
            let start = start.unwrap().last();
            assert_near(start.mean()[0], 2.0, 1e-8);
            assert_near(start.std()[0], 1.0, 1e-5);
        }
    }
    // The fast exchange leaves b at a quarter of what the slow one has not taken: c = (1 − c)/4.
    let stages = Stages { fast: 1e6, slow: 1e-6 };
    let end = stages.ivp([1.0, 0.0, 0.0], 0.0..=0.0).from_steady_state(stages).solve(COLLOCATION).unwrap().last();
    assert_near(end.mean()[2], 0.2, 1e-5);

    // Robertson's reactions turn all into c, ever more slowly.
    let reactions = Reactions { slow: 0.04 };
    let ivp = reactions.ivp([1.0, 0.0, 0.0], 0.0..=0.0).from_steady_state(reactions);
    let end = ivp.uncertain().std("a", 0.1).std("slow", 0.01).solve(COLLOCATION).unwrap().last();
    assert_near(end.mean()[2], 1.0, 1e-8);
    assert_near(end.std()[2], 0.1, 1e-6);

    let from = |model| DECAY.ivp([1.0], 0.0..=1.0).from_steady_state(model).solve(COLLOCATION);
    assert_refused(from(RAMP), Breakdown, &["does not come to rest", "`y`"]);
    assert_refused(from(Affine { rate: -1.0, inflow: 0.0 }), Breakdown, &["no steady state"]);
    let swing = OSCILLATOR.ivp([1.0, 0.0], 0.0..=1.0).max_steps(500);
    assert_refused(
        swing.clone().from_steady_state(OSCILLATOR).solve(COLLOCATION),
        Breakdown,
        &["does not come to rest"],
    );
    let hanging = swing.from_steady_state(Spring { stiffness: 2.0, damping: 0.5, gravity: 1.0 });
    assert_near(hanging.solve(COLLOCATION).unwrap().at(0.0).unwrap().mean()[0], -0.5, 1e-8);
}
