//! Bad input gets an error that names its cause.

use pnode::prelude::*;
use pnode::{Error, ErrorKind};

use crate::models::*;
use crate::problems::{Robertson, VanDerPol};
use crate::reference::Reference;
use crate::{assert_near, with_each_solver};

#[prob_ode]
fn dilution(_t: f64, [_salt, volume]: [f64; 2], inflow: [f64; 2]) -> [f64; 2] {
    [inflow[0] / volume, inflow[1]]
}

#[track_caller]
fn assert_names<T: std::fmt::Debug>(result: Result<T, Error>, words: &[&str]) -> Error {
    let error = result.unwrap_err();
    assert!(words.iter().all(|word| error.to_string().contains(word)), "`{error}` lacks one of {words:?}");
    error
}

with_each_solver! {
    fn numbers_that_are_not_finite_are_named(solver) {
        for bad in [f64::NAN, f64::INFINITY] {
            let model = Dilution { inflow: [1.0, 1.0] };
            assert_names(model.ivp([0.0, bad], 0.0..=1.0).solve(solver), &["volume"]);
            assert_names(Dilution { inflow: [1.0, bad] }.ivp([0.0, 1.0], 0.0..=1.0).solve_final(solver), &["inflow[1]"]);
            assert_names(model.ivp([0.0, 1.0], 0.0..=bad).solve(solver), &["span"]);
            assert_names(model.ivp([0.0, 1.0], bad..=1.0).steps(solver).next().unwrap(), &["span"]);
            assert_names(model.ivp([0.0, 1.0], 0.0..=1.0).jumps_at([bad]).solve(solver), &["jumps_at"]);
            assert_names(model.ivp([0.0, 0.0], 0.0..=1.0).solve(solver), &["salt"]);
        }
    }

    fn settings_out_of_range_are_named(solver) {
        let ivp = || Spring.ivp([1.0, 0.0], 0.0..=1.0);
        for bad in [-1.0, f64::NAN] {
            assert_names(ivp().rtol(bad).solve(solver), &["rtol", "at least"]);
            assert_names(ivp().atol([1.0, bad]).solve(solver), &["atol", "`v`", "at least 0"]);
            assert_names(ivp().fixed_step(bad).solve(solver), &["fixed_step", "above 0"]);
            assert_names(ivp().max_step(bad).solve_final(solver), &["max_step", "above 0"]);
        }
        assert_names(ivp().rtol(0.0).atol(0.0).solve(solver), &["rtol and atol"]);
        assert_names(ivp().rtol(1e-17).solve(solver), &["rtol", "round-off"]);
        assert_names(ivp().fixed_step(1e-300).solve(solver), &["fixed_step", "1000000"]);
        assert_names(ivp().max_steps(0).solve(solver), &["max_steps"]);
    }

    fn a_blow_up_keeps_what_was_solved(solver) {
        let error = assert_names(Square.ivp([1.0], 0.0..=2.0).solve(solver), &["blows up", "`y`"]);
        let partial = error.partial::<1>().unwrap();
        assert!((partial.times().last().unwrap() - 1.0).abs() < 1e-3, "{error}");
        assert_near(&partial.at(0.5).unwrap(), [2.0], 1e-5);
        assert!(partial.iter().all(|(_, y)| y.mean()[0].is_finite() && y.std()[0].is_finite()));
        assert!(error.partial::<2>().is_none());
    }

    fn the_step_limit_keeps_what_was_solved(solver) {
        let error = assert_names(Spring.ivp([1.0, 0.0], 0.0..=1e3).max_steps(50).solve(solver), &["50", "max_steps"]);
        assert_eq!((error.kind(), error.partial::<2>().unwrap().stats().steps), (ErrorKind::StepLimit, 50));
    }

    fn times_outside_the_span_are_named(solver) {
        let ivp = Spring.ivp([1.0, 0.0], 0.0..=1.0);
        assert_names(ivp.solve(solver).unwrap().at(1.5), &["1.5", "0.0..=1.0"]);
        assert_names(ivp.solve(solver).unwrap().at(f64::NAN), &["NaN"]);
        assert_names(ivp.clone().save_at([-0.5]).solve(solver), &["-0.5", "0.0..=1.0"]);
        assert_names(ivp.save_at([0.5]).solve(solver).unwrap().at(0.25), &["0.25", "save_at"]);
    }
}

#[test]
fn an_explicit_solver_on_a_stiff_problem_points_to_the_ekf() {
    let words = ["step limit", "t = ", "Ekf", "stiff"];
    assert_names(Reference::load("robertson").ivp(Robertson, 1e-6).solve(Ek0::<3>::new()), &words);
    assert_names(Reference::load("van_der_pol").ivp(VanDerPol, 1e-6).solve_final(Ek0::<5>::new()), &words);
}

#[test]
fn settings_that_conflict_are_refused() {
    let (ivp, solver) = (Spring.ivp([1.0, 0.0], 0.0..=1.0), Ekf::<3>::new());
    assert_names(ivp.solve(solver.measurement_variance(1e-3)), &["measurement_variance", "Fixed"]);
    assert_names(ivp.solve(solver.calibration(Calibration::Fixed(-1.0))), &["Fixed", "above 0"]);
    assert_names(ivp.solve_final(solver.calibration(Calibration::Local).one_pass_bars()), &["one_pass_bars"]);
}
