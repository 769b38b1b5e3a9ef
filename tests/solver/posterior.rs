//! The questions that a solution answers.

use nalgebra::Matrix3;
use pnode::prelude::*;

use crate::models::*;
use crate::problems::FitzhughNagumo;

const CALIBRATIONS: [Calibration; 3] = [Calibration::Defect, Calibration::Local, Calibration::Global];

#[test]
fn samples_match_the_marginals_and_the_covariance_between_times() {
    let ivp = FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=3.0).rtol(1e-3).jumps_at([1.5]);
    let solutions = CALIBRATIONS.map(|calibration| ivp.solve(Ekf::<3>::new().calibration(calibration)).unwrap());
    for solution in solutions.iter().chain([
        &ivp.solve(Ek0::<3>::new()).unwrap(),
        &ivp.solve(DiagonalEkf::<3>::new()).unwrap(),
        &ivp.solve(Collocation::new()).unwrap(),
    ]) {
        let times = [3.0, 1.0, 1.001, solution.times()[9], 1.5];
        let (paths, marginals) = (solution.samples(times, 10_000, 1).unwrap(), times.map(|t| solution.at(t).unwrap()));
        for (a, b) in (0..25).map(|pair| (pair / 5, pair % 5)) {
            let expected = solution.cross_covariance(times[a], times[b]).unwrap();
            for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let (first, second) = (&marginals[a], &marginals[b]);
                let products = paths.iter().map(|y| (y[a][i] - first.mean()[i]) * (y[b][j] - second.mean()[j]));
                let (found, unit) = (products.sum::<f64>() / 1e4, first.std()[i] * second.std()[j]);
                assert!((found - expected[i][j]).abs() < 0.06 * unit, "{found} against {expected:?} at {a}, {b}");
                assert!(a != b || (expected[i][j] - first.covariance_between(i, j)).abs() < 1e-3 * unit);
            }
        }
        assert_eq!(solution.samples(times, 3, 7).unwrap(), solution.samples(times, 3, 7).unwrap());
        assert_ne!(solution.samples(times, 3, 7).unwrap(), solution.samples(times, 3, 8).unwrap());
    }
}

#[test]
fn covariances_are_positive_semi_definite() {
    for calibration in CALIBRATIONS {
        let solution =
            Lorenz.ivp([1.0, 1.0, 20.0], 0.0..=10.0).solve(Ekf::<5>::new().calibration(calibration)).unwrap();
        for y in (1..200).map(|i| solution.at(f64::from(i) / 20.0).unwrap()) {
            let (covariance, std) = (y.covariance(), y.std());
            let correlation = Matrix3::from_fn(|i, j| covariance[i][j] / (std[i] * std[j]));
            assert!((correlation.trace() - 3.0).abs() < 1e-12 && correlation.symmetric_eigenvalues().min() > -1e-9);
        }
    }
}

#[test]
fn intervals_have_the_normal_quantiles() {
    let y = Spring.solve([0.0, 1.0], 0.0..=1.0).unwrap().last();
    for (level, quantile) in [(0.95, 1.959_964), (0.5, 0.674_490)] {
        let (low, high) = y.interval(level).unwrap()[0];
        assert!(((high - low) / (2.0 * y.std()[0]) - quantile).abs() < 1e-5 && low < y.mean()[0] && y.mean()[0] < high);
    }
    assert!(y.interval(1.0).is_err() && y.interval(f64::NAN).is_err());
}

#[test]
fn derivatives_come_with_bars_that_hold_them() {
    let solution = Spring.solve([0.0, 1.0], 0.0..=10.0).unwrap();
    for k in 0..=3 {
        let holds = |&t: &f64| {
            let (found, truth) =
                (solution.derivative(t, k).unwrap(), (t + k as f64 * std::f64::consts::FRAC_PI_2).sin());
            assert!(found.std()[0] < 1e-6 * 50.0_f64.powi(k as i32), "derivative {k}: {found}");
            (found.mean()[0] - truth).abs() <= 3.0 * found.std()[0]
        };
        assert!((1..=40).map(|i| f64::from(i) / 4.0).filter(holds).count() >= 36, "derivative {k}");
    }
    assert!(solution.derivative(1.0, 6).is_err());
}

#[test]
fn a_quantity_has_the_moments_of_the_plain_formulas() {
    let y = Spring.ivp([0.0, 1.0], 0.0..=10.0).rtol(1e-2).solve(Ekf::<2>::new()).unwrap().last();
    let ([x, v], [[xx, xv], [_, vv]]) = (y.mean(), y.covariance());
    let difference = y.quantity(|[x, v]| 2.0 * x - v);
    assert!((difference.mean()[0] - (2.0 * x - v)).abs() < 1e-12);
    assert!((difference.std()[0] / (4.0 * xx - 4.0 * xv + vv).sqrt() - 1.0).abs() < 1e-9);
    assert!((y.quantity(|[x, v]| x * x + v * v).mean()[0] - (x * x + v * v + xx + vv)).abs() < 1e-12);
}

#[test]
fn a_normal_prints_the_digits_that_mean_something() {
    let y = Spring.solve([0.0, 1.0], 0.0..=1.0).unwrap().last();
    let text = y.to_string();
    let (value, std) = text.strip_prefix("x = ").unwrap().split_once(", v = ").unwrap().0.split_once(" ± ").unwrap();
    assert!((value.parse::<f64>().unwrap() - y.mean()[0]).abs() < y.std()[0] && value.len() < 14, "{text}");
    assert!((std.parse::<f64>().unwrap() / y.std()[0] - 1.0).abs() < 0.1, "{text}");
}
