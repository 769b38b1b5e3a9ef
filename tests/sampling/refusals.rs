//! Each refusal names its cause, and keeps what was computed.

use std::ops::ControlFlow;

use pnode::prelude::*;
use pnode::{Error, ErrorKind};

use crate::models::*;

#[track_caller]
fn refusal<T: std::fmt::Debug>(result: Result<T, Error>, kind: ErrorKind, words: &[&str]) -> Error {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && words.iter().all(|word| error.to_string().contains(word)), "{error:?}");
    error
}

#[test]
fn bad_problems_are_refused_by_name() {
    let ivp = || DECAY.ivp([1.0], 0.0..=1.0);
    let cases = [
        (DECAY.ivp([f64::NAN], 0.0..=1.0), "`y`"),
        (polynomial([0.0, f64::INFINITY, 0.0, 0.0]).ivp([1.0], 0.0..=1.0), "`c[1]`"),
        (DECAY.ivp([1.0], 0.0..=f64::INFINITY), "span"),
        (BERNOULLI.ivp([1e200], 0.0..=1.0).fixed_step(0.1), "derivative of `y`"),
        (ivp().rtol(-1.0), "rtol"),
        (ivp().rtol(1e-20), "rtol"),
        (ivp().rtol(0.0).atol(0.0), "both 0"),
        (ivp().fixed_step(f64::NAN), "fixed_step"),
        (ivp().save_at([1.5]), "1.5, which lies outside the span 0.0..=1.0"),
    ];
    for_each_solver!(2, 10, |solver| for calibration in [Calibration::default(), Calibration::Fixed(1.0)] {
        let solver = solver.calibration(calibration);
        for (ivp, words) in &cases {
            assert!(refusal(ivp.solve(solver), ErrorKind::InvalidInput, &[words]).partial_particles::<1>().is_none());
        }
        refusal(ivp().fixed_step(1e-300).solve(solver), ErrorKind::StepLimit, &["1000000"]);
        refusal(ivp().mass_matrix([[2.0]]).solve(solver), ErrorKind::Unsupported, &["mass matrix"]);
    });
}

#[test]
fn bad_settings_are_refused_with_their_range() {
    let ivp = DECAY.ivp([1.0], 0.0..=1.0).fixed_step(0.001);
    for (count, words) in [(0, "at least 1"), (usize::MAX, "limit"), (10_000_000, "save_at")] {
        for_each_solver!(2, count, |solver| refusal(ivp.solve(solver), ErrorKind::InvalidInput, &["particles", words]));
    }
    let filter = ParticleFilter::<2>::new(10);
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        for (filter, name) in [
            (filter.kappa(bad), "kappa"),
            (filter.inflation(bad), "inflation"),
            (filter.student_t(bad), "student_t"),
            (filter.resampling_threshold(bad), "resampling_threshold"),
            (filter.calibration(Calibration::Fixed(bad)), "Fixed"),
        ] {
            refusal(ivp.solve(filter), ErrorKind::InvalidInput, &[name, "must"]);
        }
    }
    refusal(ivp.solve(Chkrebtii::<2>::new(10).kappa(0.0)), ErrorKind::InvalidInput, &["kappa", "above 0"]);
}

#[test]
fn extreme_settings_give_finite_numbers_or_an_error() {
    let ivp = LOGISTIC.ivp([0.1], 0.0..=1.0).fixed_step(0.1);
    let filter = ParticleFilter::<2>::new(33);
    let extremes = [f64::MIN_POSITIVE, 1e-30, 1.0, 1e30, f64::MAX];
    let varied = |x| [filter.kappa(x), filter.calibration(Calibration::Fixed(x)), filter.inflation(x).student_t(1.0)];
    for filter in extremes.into_iter().flat_map(varied).chain([ParticleFilter::new(1)]) {
        match ivp.solve(filter) {
            Ok(solution) => {
                let (end, likelihood) = (solution.last(), solution.log_marginal_likelihood().unwrap());
                assert!((end.mean()[0] + end.std()[0] + end.effective_size() + likelihood).is_finite(), "{filter:?}");
            }
            Err(error) => assert!(matches!(error.kind(), ErrorKind::Breakdown | ErrorKind::InvalidInput)),
        }
    }
}

#[test]
fn questions_outside_a_solution_are_refused() {
    let (ivp, solver) = (DECAY.ivp([1.0], 0.0..=1.0).fixed_step(0.1), Conrad::<2>::new(10));
    let solution = ivp.solve(solver).unwrap();
    refusal(solution.at(1.5), ErrorKind::InvalidInput, &["1.5", "0.0..=1.0"]);
    refusal(solution.at(f64::NAN), ErrorKind::InvalidInput, &["NaN"]);
    refusal(solution.last().density(1), ErrorKind::InvalidInput, &["component 1"]);
    refusal(solution.last().density(0).unwrap().with_bandwidth(0.0), ErrorKind::InvalidInput, &["bandwidth"]);
    refusal(ivp.save_at([0.5]).solve(solver).unwrap().at(0.4), ErrorKind::InvalidInput, &["0.4", "save_at"]);
}

#[test]
fn a_blow_up_keeps_the_part_before_it() {
    for_each_solver!(2, 50, |solver| {
        let ivp = polynomial([0.0, 0.0, 1.0, 0.0]).ivp([1.0], 0.0..=2.0).rtol(1e-3);
        let error = refusal(ivp.solve(solver), ErrorKind::Breakdown, &["blows up", "`y`"]);
        let partial = error.partial_particles::<1>().unwrap();
        assert!((partial.times().last().unwrap() - 1.0).abs() < 0.05, "{error}");
        assert_near(&partial.at(0.5).unwrap(), 2.0, 0.05);
        assert!(error.partial_particles::<2>().is_none() && error.partial::<1>().is_none());
    });
}

#[test]
fn vanishing_weights_name_the_time_and_what_to_change() {
    for_each_solver!(2, 50, |solver| {
        let ivp = ENDS_AT_ONE.ivp([0.0], 0.0..=2.0).fixed_step(0.4);
        for ivp in [ivp.clone(), ivp.save_at([0.2, 1.9])] {
            let result = ivp.solve(solver.calibration(Calibration::Fixed(0.01)));
            let error = refusal(result, ErrorKind::Breakdown, &["t = 1.", "domain", "shorter steps"]);
            let partial = error.partial_particles::<1>().unwrap();
            assert_near(&partial.at(0.2).unwrap(), (1.0 - 0.8_f64.powf(1.5)) / 1.5, 0.01);
            assert_near(&partial.last(), 0.65, 0.1);
        }
    });
    let ivp = NEURON.ivp([-1.0, 1.0], 0.0..=20.0).fixed_step(0.05);
    refusal(ivp.solve(ParticleFilter::<7>::new(10)), ErrorKind::Breakdown, &["t = "]);
}

#[test]
fn the_step_limit_keeps_the_steps_taken() {
    for_each_solver!(2, 10, |solver| for calibration in [Calibration::default(), Calibration::Fixed(1.0)] {
        let ivp = DECAY.ivp([1.0], 0.0..=1.0).max_steps(4);
        for ivp in [ivp.clone(), ivp.fixed_step(0.25).jumps_at([0.1])] {
            let error = refusal(ivp.solve(solver.calibration(calibration)), ErrorKind::StepLimit, &["limit of 4"]);
            assert_eq!(error.partial_particles::<1>().unwrap().times().len(), 5);
        }
    });
}

#[test]
fn cancelling_keeps_the_steps_taken() {
    let ivp = DECAY.ivp([1.0], 0.0..=1.0).fixed_step(0.125);
    for_each_solver!(2, 40, |solver| for ivp in [ivp.clone(), ivp.clone().save_at([0.5, 0.9])] {
        let mut seen = Vec::new();
        let result = ivp.solve_with_progress(solver, |progress| {
            seen.push((progress.steps, progress.fraction));
            if progress.t < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let partial = refusal(result, ErrorKind::Cancelled, &["0.5"]).partial_particles::<1>().unwrap();
        assert_eq!(seen, [(1, 0.125), (2, 0.25), (3, 0.375), (4, 0.5)]);
        assert_eq!(partial.last(), ivp.solve(solver).unwrap().at(0.5).unwrap());
    });
    let searching = ParticleFilter::<2>::new(40).calibration(Calibration::Global);
    refusal(ivp.solve_with_progress(searching, |_| ControlFlow::Break(())), ErrorKind::Cancelled, &[]);
}
