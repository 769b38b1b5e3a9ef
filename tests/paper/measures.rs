//! RMSE, mean χ² and the marginal likelihood. The reference runs check the first two as well.

use pnode::prelude::*;

use crate::models::*;
use crate::textbook::*;

#[test]
fn the_marginal_likelihood_is_that_of_all_residuals_at_once() {
    let start = Affine.derivatives::<3>(0.0, [1.0, 0.5]);
    let exact = Regression::new(Affine, &Sde::iwp(2, 2), start.as_flattened(), &AFFINE_TIMES);
    let ivp = Affine.ivp([1.0, 0.5], 0.0..=1.0).fixed_step(0.25);
    for (calibration, sigma2) in [(Calibration::Fixed(7.0), 7.0), (Calibration::Global, exact.misfit / 8.0)] {
        let solution = ivp.solve(Ekf::<2>::new().calibration(calibration)).unwrap();
        let expected =
            -0.5 * (8.0 * (std::f64::consts::TAU * sigma2).ln() + exact.log_determinant + exact.misfit / sigma2);
        assert_close(solution.diffusion(), sigma2, 1e-9);
        assert_close(solution.log_marginal_likelihood(), expected, 1e-9);
    }
}

#[test]
fn the_measures_average_over_the_saved_times_after_the_start() {
    let ivp = Affine.ivp([1.0, 0.5], 0.0..=1.0).fixed_step(0.25).save_at([0.0, 0.6]);
    let solution = ivp.solve(Ekf::<2>::new().calibration(Calibration::Global)).unwrap();
    let normal = solution.at(0.6).unwrap();
    let truth = |_| [normal.mean()[0] + 3e-3, normal.mean()[1] - 4e-3];
    let [[a, b], [_, c]] = normal.covariance();
    assert_close(solution.rmse(truth), 5e-3, 1e-10);
    assert_close(solution.mean_chi2(truth), 1e-6 * (9.0 * c + 24.0 * b + 16.0 * a) / (a * c - b * b), 1e-10);
}

#[test]
fn the_measures_are_defined_without_spread_and_without_steps() {
    let at_rest = Logistic.solve([0.0], 0.0..=1.0).unwrap();
    assert_eq!((at_rest.rmse(|_| [0.0]), at_rest.mean_chi2(|_| [0.0])), (0.0, 0.0));
    assert!(at_rest.mean_chi2(|_| [1.0]) > 1e30);
    let empty = Logistic.solve([0.1], 0.0..=0.0).unwrap();
    assert_eq!((empty.rmse(logistic_solution), empty.mean_chi2(logistic_solution)), (0.0, 0.0));
}
