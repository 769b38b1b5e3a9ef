//! The likelihood's value, and fits.

use nalgebra::{DMatrix, DVector};
use pnode::prelude::*;
use pnode::{Data, ErrorKind, Event, GaussianSolver, Ivp};

use crate::models::*;
use crate::{EKF, assert_near, assert_refused, noise};

pub fn log_density(residuals: DVector<f64>, covariance: DMatrix<f64>) -> f64 {
    let root = covariance.cholesky().unwrap().unpack();
    let whitened = root.solve_lower_triangular(&residuals).unwrap();
    -0.5 * whitened.norm_squared() - root.diagonal().map(|x| (x * std::f64::consts::TAU.sqrt()).ln()).sum()
}

#[test]
fn zero_solver_variance_leaves_the_noise() {
    let (data, rest) = (Data::new([(0.0, [2.0]), (1.0, [0.0])], 1.0), Affine { rate: 0.0, inflow: 0.0 });
    for ivp in [rest.ivp([0.0], 0.0..=1.0), rest.ivp([0.0], 0.0..=1.0).fixed_step(0.3)] {
        for calibration in [Calibration::Defect, Calibration::Global] {
            let likelihood = ivp.likelihood(&data, EKF.calibration(calibration)).with_initial_value();
            let fit = likelihood.at(&likelihood.guess()).unwrap();
            assert_near(likelihood.value(&likelihood.guess()).unwrap(), -3.837_877_066_4, 1e-9);
            assert_near(fit.log_likelihood(), -3.837_877_066_4, 1e-9);
            fit.gradient().iter().zip([0.0, 0.0, 2.0]).for_each(|(&found, slope)| assert_near(found, slope, 1e-12));
        }
    }
}

/// With an IWP(1) prior from an exact start, y(t) − y₀ − y₀′·t is σ·∫W. Conditioning that process
/// on the ODE at the grid, all at once, uses nothing of the solver.
#[test]
fn equals_the_dense_computation_from_the_prior() {
    let (rate, sigma2, std) = (0.7, 0.4, 0.02);
    let observed = [(1.3, 0.45), (0.0, 1.01), (0.6, 0.6), (2.0, 0.2), (0.6, 0.64), (0.9, 0.5), (1.0, 0.52)];
    // Each quantity is a·y(t) + b·y′(t).
    let quantities: Vec<[f64; 3]> =
        (1..=4).map(|k| [0.5 * f64::from(k), rate, 1.0]).chain(observed.map(|(t, _)| [t, 1.0, 0.0])).collect();
    let covariance = DMatrix::from_fn(11, 11, |i, j| {
        let ([s, a, b], [t, c, d]) = (quantities[i], quantities[j]);
        let m = s.min(t);
        let value = m.powi(3) / 3.0 + (s - t).abs() * m * m / 2.0;
        let noise = if i == j && i >= 4 { std * std } else { 0.0 };
        sigma2 * (a * c * value + a * d * m * (s - m / 2.0) + b * c * m * (t - m / 2.0) + b * d * m) + noise
    });
    let residuals = DVector::from_fn(11, |i, _| {
        let [t, a, b] = quantities[i];
        i.checked_sub(4).map_or(0.0, |k| observed[k].1) - (a * (1.0 - rate * t) - b * rate)
    });
    let ode = log_density(residuals.rows(0, 4).into(), covariance.view((0, 0), (4, 4)).into());
    let expected = log_density(residuals, covariance) - ode;

    let ivp = Affine { rate, inflow: 0.0 }.ivp([1.0], 0.0..=2.0).fixed_step(0.5);
    let solver = Ekf::<1>::new().calibration(Calibration::Fixed(sigma2));
    assert_near(ivp.log_likelihood(&Data::component(0, observed, std), solver).unwrap(), expected, 1e-11);
}

/// The noise is as small as the solver's error, so that both count.
#[track_caller]
fn assert_equals_dense<M: Ode<2>>(ivp: &Ivp<M, 2>, solver: impl GaussianSolver) {
    let solution = ivp.solve(solver.clone()).unwrap();
    let (start, end) = (solution.times()[0], solution.times()[solution.times().len() - 1]);
    let shares = [0.52, 0.0, 1.0, 0.5, 0.51, 0.52, 0.013, 0.25, 0.99];
    let (std, mut draw) = (solution.last().std()[0] / 2.0, noise(1));
    let rows: Vec<(f64, usize, f64)> = (0..14)
        .map(|k| (start + (end - start) * shares[k % 9], k % 2))
        .map(|(t, i)| (t, i, solution.at(t).unwrap().mean()[i] + 2.0 * std * draw()))
        .collect();
    let covariance = DMatrix::from_fn(14, 14, |a, b| {
        let ((s, i, _), (t, j, _)) = (rows[a], rows[b]);
        if a < b { 0.0 } else { solution.cross_covariance(s, t).unwrap()[i][j] + f64::from(a == b) * std * std }
    });
    let residuals = rows.iter().map(|&(t, i, y)| y - solution.at(t).unwrap().mean()[i]);
    let data = Data::new(rows.iter().map(|&(t, i, y)| (t, [0, 1].map(|j| (i == j).then_some(y)))), std);
    let expected = log_density(DVector::from_iterator(14, residuals), covariance);
    assert_near(ivp.clone().save_at([end]).log_likelihood(&data, solver).unwrap(), expected, 1e-6);
}

#[test]
fn equals_the_dense_computation_from_the_solution() {
    let woods = WOODS.ivp([1.0, 1.0], 0.0..=2.0).rtol(1e-3);
    assert_equals_dense(&woods, EKF);
    assert_equals_dense(&woods, Ek0::<3>::new());
    assert_equals_dense(&woods.clone().fixed_step(0.1).jumps_at([1.0]), EKF.calibration(Calibration::Global));
    assert_equals_dense(&woods.event(Event::at([1.0]).reset(Scale { by: [0.5, 2.0] })), EKF);
    assert_equals_dense(&OSCILLATOR.ivp([1.0, 0.0], 4.0..=0.0).rtol(1e-3), EKF);
}

#[test]
fn missing_values_and_empty_spans_count_for_nothing() {
    let ivp = WOODS.ivp([1.0, 1.0], 0.0..=1.0);
    let gaps = Data::new([(0.5, [1.3, f64::NAN]), (7.0, [f64::NAN; 2])], [0.1, 0.0]);
    assert_eq!(gaps, Data::component(0, [(0.5, Some(1.3)), (0.7, None)], 0.1));
    assert_eq!(ivp.log_likelihood(&Data::default(), EKF).unwrap(), 0.0);
    let still = DECAY.ivp([1.0], 2.0..=2.0).likelihood(&Data::new([(2.0, [3.0])], 1.0), EKF).with_initial_value();
    assert_eq!(still.at(&still.guess()).unwrap().gradient(), [0.0, 0.0, 2.0]);
}

#[test]
fn bad_data_are_refused_by_name() {
    let ivp = WOODS.ivp([1.0, 1.0], 0.0..=1.0);
    let refused = |data, words| assert_refused(ivp.log_likelihood(&data, EKF), ErrorKind::InvalidInput, words);
    refused(Data::component(1, [(1.5, 1.0)], 0.1), &["`predators`", "t = 1.5", "0.0..=1.0"]);
    refused(Data::component(1, [(f64::NAN, 1.0)], 0.1), &["t = NaN"]);
    refused(Data::component(0, [(0.5, f64::INFINITY)], 0.1), &["`prey`", "finite"]);
    refused(Data::component(0, [(0.5, 1.0)], 0.0), &["`prey`", "above 0"]);
    refused(Data::component(2, [(0.5, 1.0)], 0.1), &["component 2"]);
    let likelihood = ivp.likelihood(&Data::default(), EKF);
    assert_refused(likelihood.value(&[1.0]), ErrorKind::InvalidInput, &["k[0], k[1]"]);
    assert_refused(likelihood.at(&[1.0, f64::NAN]), ErrorKind::InvalidInput, &["`k[1]`"]);
    assert_refused(likelihood.clone().unknowns(["pre"]), ErrorKind::InvalidInput, &["`pre`", "k, prey, predators"]);
    assert_refused(likelihood.unknowns(["k", "k[1]"]), ErrorKind::InvalidInput, &["`k[1]`", "twice"]);
}

#[prob_ode]
fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2], a: f64, b: f64, c: f64) -> [f64; 2] {
    [c * (v - v.powi(3) / 3.0 + w), -(v - a + b * w) / c]
}

#[test]
fn the_fit_recovers_fitzhugh_nagumo_with_honest_standard_errors() {
    let truth = FitzhughNagumo { a: 0.2, b: 0.2, c: 3.0 }.ivp([-1.0, 1.0], 0.0..=20.0).rtol(1e-9).solve(EKF).unwrap();
    let guess = FitzhughNagumo { a: 0.4, b: 0.4, c: 2.5 }.ivp([-0.8, 0.8], 0.0..=20.0).rtol(1e-5);
    let mut misses = Vec::new();
    for seed in 0..6 {
        let mut draw = noise(seed);
        let times = (0..=40).map(|k| 0.5 * f64::from(k));
        let data = Data::new(times.map(|t| (t, truth.at(t).unwrap().mean().map(|y| y + 0.1 * draw()))), 0.1);
        let fit = guess.likelihood(&data, EKF).with_initial_value().maximise().unwrap();
        assert_near(fit.chi_squared(), 77.0, 3.0 * 154.0_f64.sqrt());
        let estimates = fit.values().into_iter().zip(fit.standard_errors().unwrap());
        misses.extend(estimates.zip([0.2, 0.2, 3.0, -1.0, 1.0]).map(|((value, error), truth)| (value - truth) / error));
    }
    assert!(misses.iter().all(|miss| miss.abs() < 3.0), "{misses:?}");
    assert_near(DVector::from_vec(misses).norm() / 30.0_f64.sqrt(), 1.0, 0.4);
}

#[test]
fn a_straight_line_has_the_textbook_estimates() {
    // x̄ = 1.5 and Sxx = 5, so the slope is 4.9/5 ± 0.5/√5.
    let data = Data::component(0, [(0.0, 1.1), (1.0, 1.9), (2.0, 3.0), (3.0, 4.0)], 0.5);
    for ivp in [RAMP.ivp([0.0], 0.0..=3.0), RAMP.ivp([0.0], 0.0..=3.0).fixed_step(0.4)] {
        let fit = ivp.likelihood(&data, EKF).unknowns(["y", "inflow"]).unwrap().maximise().unwrap();
        assert_eq!(fit.to_string(), "y = 1.03 ± 0.42, inflow = 0.98 ± 0.22");
        assert_near(fit.model().inflow, 0.98, 1e-4);
        assert_near(fit.initial_value()[0], 1.03, 1e-4);
        assert_near(fit.information()[0][1], 24.0, 1e-9);
        assert_near(fit.covariance().unwrap()[0][1], -0.075, 1e-9);
        assert_near(fit.uncertain().unwrap().solve(EKF).unwrap().at(1.5).unwrap().std()[0], 0.25, 1e-9);
    }
}

#[test]
fn an_unknown_that_the_data_leave_open_is_named() {
    let ivp = DECAY.ivp([1.0], 0.0..=1.0);
    let fit = ivp.likelihood(&Data::new([(1.0, [0.5])], 0.1), EKF).maximise().unwrap();
    assert_near(fit.chi_squared(), 0.0, 1e-6);
    assert_refused(fit.standard_errors(), ErrorKind::InvalidInput, &["`inflow`"]);
}

#[test]
fn an_unknown_without_effect_does_not_stop_the_search() {
    let ivp = Switch { onset: 0.3, level: 99.0, speed: 2.0, on: true }.ivp([0.0], 0.0..=2.0);
    let fit = ivp.likelihood(&Data::component(0, [(1.0, 2.0), (2.0, 5.0)], 0.1), EKF).maximise().unwrap();
    assert_eq!(fit.names(), ["onset", "level", "speed"]);
    fit.values().into_iter().zip([0.5, 99.0, 3.0]).for_each(|(found, value)| assert_near(found, value, 1e-4));
    assert!(fit.to_string().contains("do not determine `level`"), "{fit}");
}
