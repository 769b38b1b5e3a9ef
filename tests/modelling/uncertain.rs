//! Uncertain initial values and parameters.

use pnode::prelude::*;
use pnode::{Data, ErrorKind, Event, GaussianSolver, Normal};

use crate::models::*;
use crate::{COLLOCATION, EKF, assert_near, assert_refused, noise};

#[test]
fn an_initial_std_decays_at_every_tolerance_even_at_rest() {
    for (y0, rtol) in [1.0, 0.0].into_iter().flat_map(|y0| [1e-2, 1e-3, 1e-6, 1e-9, 1e-12].map(|rtol| (y0, rtol))) {
        let solution = DECAY.ivp([y0], 0.0..=10.0).rtol(rtol).uncertain().initial_std(0.1).solve(EKF).unwrap();
        assert_near(solution.at(1.0).unwrap().std()[0], 0.036_787_944_1, 1e-5);
        for t in [0.0, 0.37, 1.0, 6.1, 10.0_f64] {
            assert_near(solution.input_part(t).unwrap().std()[0] / (-t).exp(), 0.1, 1e-6);
        }
    }
}

#[test]
fn holds_when_stiff_backward_tiny_or_oscillating_at_rest() {
    let stiff = Affine { rate: 1e9, inflow: 0.0 }.ivp([0.0], 0.0..=1e3).uncertain().std("y", 1.0).std("inflow", 2e9);
    let stiff = stiff.solve(EKF).unwrap();
    assert_near(stiff.at(1e-9).unwrap().std()[0], (-1.0_f64).exp().hypot(2.0 * (-1.0_f64).exp_m1()), 1e-5);
    assert_near(stiff.last().std()[0], 2.0, 1e-5);
    let backward = DECAY.ivp([1.0], 1.0..=0.0).fixed_step(0.5).uncertain().initial_std(1e-170).solve(EKF).unwrap();
    assert_near(backward.input_part(0.0).unwrap().std()[0] * 1e170, 1.0_f64.exp(), 1e-5);
    let spring = OSCILLATOR.ivp([0.0; 2], 0.0..=100.0).uncertain().initial_std([1.0, 0.0]).solve(EKF).unwrap();
    assert_near(spring.last().covariance_between(0, 1), -0.5 * 200.0_f64.sin(), 1e-5);
}

#[test]
fn the_parts_add_up_and_saved_times_are_kept() {
    let ivp = WOODS.ivp([1.0, 1.0], 0.0..=3.0).rtol(1e-3).save_at([2.0, 1.0]);
    for uncertain in [ivp.uncertain().std("k", 1e-4), ivp.uncertain().std("k", 1e-4).cubature(9)] {
        let solution = uncertain.solve(EKF).unwrap();
        let parts = [solution.at(2.0), solution.solver_part(2.0), solution.input_part(2.0)];
        let [total, solver, inputs] = parts.map(|part| part.unwrap().covariance_between(0, 1));
        assert_near(solver + inputs, total, 1e-12 * inputs.abs());
        assert!(solver != 0.0 && inputs != 0.0);
        assert_eq!(solution.times(), [1.0, 2.0]);
        assert_eq!(solution.iter().last().unwrap(), (2.0, solution.at(2.0).unwrap()));
    }
    let (certain, plain) = (ivp.uncertain().solve(EKF).unwrap(), ivp.solve(EKF).unwrap());
    assert_eq!(certain.last().to_string(), plain.last().to_string());
}

/// How far a Gaussian is from the moments of 2,000 solves, in its own stds.
fn distance_from_monte_carlo(std: f64, normals: &[Normal<2>]) -> Vec<f64> {
    let mut draw = noise(5);
    let solve = |[a, b, c]: [f64; 3]| {
        let ivp = LotkaVolterra { k: [1.5 + a, 3.0 + 0.6 * a + 0.8 * b] }.ivp([1.0 + c, 1.0], 0.0..=3.0);
        ivp.rtol(1e-4).solve_final(EKF).unwrap().mean()
    };
    let samples: Vec<_> = (0..2000).map(|_| solve([(); 3].map(|()| std * draw()))).collect();
    let average = |of: &dyn Fn(&[f64; 2]) -> f64| samples.iter().map(of).sum::<f64>() / 2000.0;
    let mean = [0, 1].map(|i| average(&|y| y[i]));
    let distance = |normal: &Normal<2>| {
        let misses = [(0, 0), (0, 1), (1, 1)].map(|(i, j)| {
            let (covariance, stds) = (average(&|y| (y[i] - mean[i]) * (y[j] - mean[j])), normal.std());
            let spread = (covariance - normal.covariance_between(i, j)) / (2.0 * stds[i] * stds[j]);
            spread.abs().max((mean[i] - normal.mean()[i]).abs() / stds[i])
        });
        misses.into_iter().fold(0.0, f64::max)
    };
    normals.iter().map(distance).collect()
}

#[test]
fn agrees_with_monte_carlo_on_lotka_volterra() {
    let both_ways = |std: f64| {
        let covariance = [[1.0, 0.6], [0.6, 1.0]].map(|row| row.map(|x| x * std * std));
        let ivp = WOODS.ivp([1.0, 1.0], 0.0..=3.0).uncertain().covariance(["k"], covariance).std("prey", std);
        distance_from_monte_carlo(std, &[ivp.clone(), ivp.cubature(125)].map(|ivp| ivp.solve(EKF).unwrap().last()))
    };
    // The samples' own error is about 0.022.
    let (narrow, wide) = (both_ways(0.005), both_ways(0.15));
    assert!(narrow[0] < 0.07 && narrow[1] < 0.07, "{narrow:?}");
    assert!(wide[0] > 0.2 && wide[1] < 0.07, "{wide:?}");
}

#[test]
fn cubature_finds_the_lognormal_and_any_rule_is_exact_when_linear() {
    let ivp = DECAY.ivp([1.0], 0.0..=1.0).rtol(1e-9).uncertain();
    let (end, mean) = (ivp.clone().std("rate", 0.5).cubature(50).solve(EKF).unwrap().last(), (-0.875_f64).exp());
    assert_near(end.mean()[0], mean, 1e-8);
    assert_near(end.std()[0], mean * 0.25_f64.exp_m1().sqrt(), 1e-6);
    for solves in [4, 9, 16, 25, 36, 49] {
        let end = ivp.clone().std("y", 1.0).std("inflow", 2.0).cubature(solves).solve(EKF).unwrap().last();
        assert_near(end.std()[0], (-1.0_f64).exp().hypot(2.0 * (-1.0_f64).exp_m1()), 1e-7);
    }
}

#[test]
fn passes_through_a_bounce_and_spreads_its_time() {
    // The bounce is at T = √(2·h/g); after it v = 0.8·g·T − g·(t − T), and dT/dh = 1/(g·T).
    let ivp = BALL.ivp([10.0, 0.0], 0.0..=2.0).event(Event::crossing(GROUND).falling().reset(BOUNCE));
    let (ivp, time) = (ivp.uncertain().std("x", 0.01), (20.0_f64 / 9.81).sqrt());
    let solution = ivp.solve(EKF).unwrap();
    assert_near(solution.events().unwrap()[0].time_std(), 0.01 / (9.81 * time), 1e-9);
    assert_near(solution.last().std()[1], 0.018 / time, 1e-8);
    assert_near(ivp.cubature(3).solve(EKF).unwrap().last().std()[1], 0.018 / time, 1e-8);
}

#[test]
fn an_algebraic_variable_follows_the_uncertain_inputs() {
    // z = gain/(1 + gain·t)².
    let ivp = Sink { gain: 1.0, onset: 9.0 }.ivp([1.0, 1.0], 0.0..=2.0).mass_matrix(SEMI_EXPLICIT);
    for ivp in [ivp.uncertain().std("gain", 1e-3), ivp.uncertain().std("gain", 1e-3).cubature(3)] {
        let solution = ivp.solve(EKF).unwrap();
        assert_near(solution.at(0.0).unwrap().std()[1], 1e-3, 1e-9);
        assert_near(solution.last().std()[1], 1e-3 / 27.0, 1e-7);
    }
}

#[test]
fn bad_inputs_and_unsupported_combinations_are_refused() {
    use ErrorKind::{InvalidInput, Unsupported};
    let ivp = DECAY.ivp([1.0], 0.0..=1.0).uncertain();
    assert_refused(ivp.clone().initial_std(-1.0).solve(EKF), InvalidInput, &["`y`", "at least 0"]);
    assert_refused(ivp.clone().std("speed", 1.0).solve(EKF), InvalidInput, &["`speed`", "rate, inflow, y"]);
    assert_refused(ivp.clone().covariance(["rate", "y"], [[1.0]]).solve(EKF), InvalidInput, &["2 rows"]);
    for rows in [[[1.0, 2.0], [2.0, 1.0]], [[1.0, 0.5], [0.0, 1.0]], [[-1.0, 0.0], [0.0, 1.0]]] {
        assert_refused(ivp.clone().covariance(["rate", "y"], rows).solve(EKF), InvalidInput, &["semi-definite"]);
    }
    assert_refused(ivp.std("y", 1.0).cubature(1).solve(EKF), InvalidInput, &["at least 2"]);
    let stops = DECAY.ivp([1.0], 0.0..=1.0).event(Event::crossing(Level { at: 0.5 }).stop());
    assert_refused(stops.uncertain().std("y", 0.1).cubature(3).solve(EKF), Unsupported, &["stops"]);
    let slides = Switch { onset: 9.0, level: 0.5, speed: -1.0, on: true }.ivp([0.0], 0.0..=0.6).fixed_step(0.01);
    assert_refused(slides.uncertain().std("on", 0.1).solve(EKF), InvalidInput, &["`on`"]);
    assert_refused(slides.uncertain().std("level", 0.1).solve(EKF), Unsupported, &["slides"]);
}

#[test]
fn names_pick_exactly_their_inputs() {
    #[prob_ode]
    fn drift(_t: f64, [_, y]: [f64; 2], k: [[[f64; 2]; 1]; 2]) -> [f64; 2] {
        [k[0][0][1], k[1][0][0] + 0.0 * y]
    }
    let uncertain = Drift { k: [[[1.0; 2]]; 2] }.ivp([0.0; 2], 0.0..=1.0).uncertain();
    for (uncertain, expected) in [
        (uncertain.clone().std("y", 0.1), [0.0, 0.1]),
        (uncertain.clone().initial_std([0.1, 0.2]), [0.1, 0.2]),
        (uncertain.clone().std("k[1]", 0.3), [0.0, 0.3]),
        (uncertain.std("k[0][0][1]", 0.4), [0.4, 0.0]),
    ] {
        let found = uncertain.solve(EKF).unwrap().last().std();
        (0..2).for_each(|i| assert_near(found[i], expected[i], 1e-9));
    }
}

#[test]
fn the_parameters_of_events_and_of_the_start_can_be_uncertain() {
    // y = ((keep·y₀ + add)·e⁻¹ + add)·e⁻¹, with one `add` for both doses.
    let dose = Dose { keep: 1.0, add: 2.0 };
    let ivp = DECAY.ivp([1.0], 0.0..=2.0).initial(dose).event(Event::at([1.0]).reset(dose)).uncertain().std("add", 0.1);
    for ivp in [ivp.clone(), ivp.cubature(3)] {
        assert_near(ivp.solve(COLLOCATION).unwrap().last().std()[0], 0.1 * ((-1.0_f64).exp() + (-2.0_f64).exp()), 1e-7);
    }
    // The level is reached at −ln(at).
    let stops = DECAY.ivp([1.0], 0.0..=2.0).event(Event::crossing(Level { at: 0.5 }).stop());
    let event = &stops.uncertain().std("at", 0.01).solve(COLLOCATION).unwrap().events().unwrap()[0];
    assert_near(event.time_std(), 0.02, 1e-6);
    assert_near(event.state().std()[0], 0.01, 1e-6);
}

fn events_keep_the_inputs_uncertainty(solver: impl GaussianSolver) {
    // After the onset y = speed·t − (speed − 1)·onset, whatever else happens at that time.
    let switch = Switch { onset: 0.98, level: 99.0, speed: 0.0, on: true }.ivp([0.0], 0.0..=2.0);
    let idle = switch.event(Event::at([0.98]).reset(Dose { keep: 1.0, add: 0.0 }));
    assert_near(idle.uncertain().std("onset", 0.1).solve(solver.clone()).unwrap().last().std()[0], 0.1, 1e-7);

    // The ball lands at T = √(2·h/g) with v = −g·T, whatever its height h.
    let (ivp, time) = (BALL.ivp([1.0, 0.0], 0.0..=0.8), (2.0_f64 / 9.81).sqrt());
    let lands = ivp.clone().event(Event::crossing(GROUND).falling().stop());
    let solution = lands.uncertain().initial_std([0.2, 0.0]).solve(solver.clone()).unwrap();
    for state in [&solution.last(), solution.events().unwrap()[0].state()] {
        assert_near(state.std()[0], 0.0, 1e-8);
        assert_near(state.std()[1], 0.2 / time, 1e-8);
    }

    #[state_fn]
    fn is_above(_t: f64, [x, _v]: [f64; 2]) -> f64 {
        if x > 0.0 { 1.0 } else { -1.0 }
    }
    let bounces = ivp.event(Event::crossing(IsAbove).falling().reset(Scale { by: [1.0, -0.7] }));
    let solution = bounces.uncertain().initial_std([0.01, 0.0]).solve(solver.clone()).unwrap();
    solution
        .last()
        .std()
        .into_iter()
        .zip([0.006_120_2, 0.037_650_3])
        .for_each(|(found, std)| assert_near(found, std, 1e-7));
    // The state that is asked for at the bounce is the one after it.
    let after = solution.at(solution.events().unwrap()[0].time()).unwrap();
    assert_near(after.std()[1], 0.017 / time, 1e-7);
    let likelihood = bounces.likelihood(&Data::new([(0.8, [0.0, 0.0])], 1.0), solver).unknowns(["gravity"]).unwrap();
    assert_near(likelihood.at(&[9.81]).unwrap().gradient()[0], -0.126_042_8, 1e-7);
}

#[test]
fn events_hide_no_uncertainty_of_the_inputs() {
    events_keep_the_inputs_uncertainty(EKF);
    events_keep_the_inputs_uncertainty(COLLOCATION);
}
