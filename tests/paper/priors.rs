//! Priors other than the plain IWP.

use std::array::from_fn;

use pnode::prelude::*;
use pnode::{GaussianSolver, Prior, Solution};

use crate::models::*;
use crate::textbook::*;

const UNIT: Calibration = Calibration::Fixed(1.0);

fn general<const N: usize, const M: usize>(sde: &Sde) -> Prior {
    let (f, l) = (from_fn(|i| from_fn(|j| sde.f[(i, j)])), from_fn(|i| from_fn(|j| sde.l[(i, j)])));
    Prior::linear_sde::<N, M>(f, from_fn(|i| sde.u[(i, 0)]), l)
}

/// The prior at q = 2 for two components, whose y‴ is this combination of y, y′ and y″.
fn with_feedback(weights: [f64; 3]) -> Sde {
    let mut sde = Sde::iwp(2, 2);
    (0..6).for_each(|j| sde.f[(4 + j % 2, j)] = weights[j / 2]);
    sde
}

/// Each kind of prior at q = 2 for two components, and its matrices.
fn priors() -> [(Prior, Sde); 4] {
    let lambda = 5.0_f64.sqrt() / 2.0;
    let gamma = [[4.0, -1.0], [-1.0, 0.5]];
    let mut correlated = Sde::iwp(2, 2);
    correlated.l = &correlated.l * &root(&Matrix::from_fn(2, 2, |i, j| gamma[i][j]));
    let mut any = with_feedback([0.3, -2.0, -0.5]);
    (any.f[(4, 1)], any.u[(5, 0)], any.l[(5, 0)]) = (0.7, 1.5, -0.4);
    [
        (Prior::ornstein_uhlenbeck(3.0), with_feedback([0.0, 0.0, -3.0])),
        (Prior::matern(2.0), with_feedback([-lambda.powi(3), -3.0 * lambda * lambda, -3.0 * lambda])),
        (Prior::wiener(gamma), correlated),
        (general::<6, 2>(&any), any),
    ]
}

#[test]
fn each_prior_gives_its_gaussian_process_regression() {
    let ivp = Affine.ivp([1.0, 0.5], 0.0..=1.0).fixed_step(0.25);
    let start = Affine.derivatives::<3>(0.0, [1.0, 0.5]);
    for (prior, sde) in priors() {
        let exact = Regression::new(Affine, &sde, start.as_flattened(), &AFFINE_TIMES);
        let solution = ivp.solve(Ekf::<2>::new().calibration(UNIT).prior(prior)).unwrap();
        assert_regression(&solution, &exact);
        let expected = -0.5 * (8.0 * std::f64::consts::TAU.ln() + exact.log_determinant + exact.misfit);
        assert_close(solution.log_marginal_likelihood(), expected, 1e-9);
    }
}

#[prob_ode]
fn of_time(t: f64, _y: [f64; 2]) -> [f64; 2] {
    [(3.0 * t).sin(), (-t).exp()]
}

#[test]
fn each_solver_is_exact_under_each_prior_where_the_field_ignores_the_state() {
    let ivp = OfTime.ivp([1.0, 0.5], 0.0..=1.0).fixed_step(0.25);
    let start = OfTime.derivatives::<3>(0.0, [1.0, 0.5]);
    for (k, (prior, sde)) in priors().into_iter().enumerate() {
        let exact = Regression::new(OfTime, &sde, start.as_flattened(), &AFFINE_TIMES);
        assert_regression(&ivp.solve(Ek0::<2>::new().calibration(UNIT).prior(prior.clone())).unwrap(), &exact);
        assert_regression(&ivp.solve(Kersting::<2>::new().calibration(UNIT).prior(prior.clone())).unwrap(), &exact);
        match ivp.solve(DiagonalEkf::<2>::new().calibration(UNIT).prior(prior)) {
            solution if k < 2 => assert_regression(&solution.unwrap(), &exact),
            refusal => assert_refused(refusal, "ties them together"),
        }
    }
}

#[track_caller]
fn assert_same(found: &Solution<2>, expected: &Solution<2>, times: [f64; 2]) {
    let (found, expected) = (found.at(times[0]).unwrap(), expected.at(times[1]).unwrap());
    for i in 0..2 {
        assert_close(found.mean()[i], expected.mean()[i], 1e-9);
        assert_close(found.std()[i], expected.std()[i], 1e-5);
    }
}

#[test]
fn the_general_prior_with_the_iwps_matrices_gives_the_iwps_results() {
    fn compare(plain: impl GaussianSolver, with_prior: impl GaussianSolver) {
        let ivp = FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=1.01).fixed_step(0.02);
        let (expected, found) = (ivp.solve(plain).unwrap(), ivp.solve(with_prior).unwrap());
        assert_close(found.diffusion(), expected.diffusion(), 1e-5);
        [0.01, 0.5, 0.777, 1.01].into_iter().for_each(|t| assert_same(&found, &expected, [t, t]));
    }
    macro_rules! compare {
        ($($solver:ident)*) => {$(
            let solver = $solver::<3>::new().calibration(Calibration::Global).exact_derivatives(2);
            compare(solver, solver.prior(general::<8, 2>(&Sde::iwp(2, 3))));
        )*};
    }
    compare!(Ekf Ukf Ek0 Kersting);
    let high = Ekf::<6>::new().calibration(Calibration::Global);
    compare(high, high.prior(general::<14, 2>(&Sde::iwp(2, 6))));
    compare(Ekf::<3>::new(), Ekf::<3>::new().prior(Prior::ornstein_uhlenbeck(0.0)));
}

#[test]
fn backward_in_time_a_prior_runs_away_from_the_start() {
    for (prior, _) in priors() {
        let solver = Ekf::<2>::new().calibration(UNIT).prior(prior);
        let solve =
            |model: Spiral, end| model.ivp([1.0, 0.5], 0.0..=end).fixed_step(0.1).solve(solver.clone()).unwrap();
        let (backward, mirrored) =
            (solve(Spiral { re: 0.5, im: 2.0 }, -1.0), solve(Spiral { re: -0.5, im: -2.0 }, 1.0));
        [0.33, 1.0].into_iter().for_each(|t| assert_same(&backward, &mirrored, [-t, t]));
    }
}

#[test]
fn default_settings_give_accurate_means_and_honest_bars_under_each_prior() {
    let truth = fitzhugh_nagumo_solution();
    let ivp = FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=3.0).rtol(1e-4).save_at((1..=10).map(|k| 0.3 * f64::from(k)));
    let mut loud = Sde::iwp(2, 3);
    loud.l = &loud.l * 1e6;
    let gamma = [[4.0, -1.0], [-1.0, 0.5]];
    for prior in [Prior::ornstein_uhlenbeck(3.0), Prior::matern(2.0), Prior::wiener(gamma), general::<8, 2>(&loud)] {
        let solutions = [
            ivp.solve(Ekf::<3>::new().prior(prior.clone())),
            ivp.solve(Ukf::<3>::new().prior(prior.clone())),
            ivp.solve(Ek0::<3>::new().prior(prior.clone())),
        ];
        for solution in solutions.map(Result::unwrap) {
            let (rmse, steps) = (solution.rmse(&truth), solution.stats().steps);
            let standard = |(t, y): (f64, pnode::Normal<2>)| ((y.mean()[0] - truth(t)[0]) / y.std()[0]).abs();
            let widest = solution.iter().map(standard).fold(0.0, f64::max);
            assert!(rmse < 1e-3 && steps < 500 && (0.3..4.0).contains(&widest), "{prior:?}: {rmse} {steps} {widest}");
        }
    }
}

#[test]
fn a_block_that_is_no_derivative_starts_unknown() {
    // y′ is driven by a latent force that decays.
    let prior =
        Prior::linear_sde([[0.0, 1.0, 0.0], [0.0, -1.0, 2.0], [0.0, 0.0, -1.0]], [0.0; 3], [[0.0], [0.0], [1.0]]);
    let solution = Logistic.ivp([0.1], 0.0..=2.0).solve(Ekf::<2>::new().prior(prior)).unwrap();
    assert!(solution.rmse(logistic_solution) < 1e-5);
    assert_refused(solution.derivative(1.0, 2), "holds only 1");
}

#[test]
fn a_second_order_equation_takes_a_prior_with_one_more_block() {
    let ivp = Pendulum.ivp([1.0, 0.0], 0.0..=1.0).fixed_step(0.05);
    let solver = Ekf::<2>::new().calibration(Calibration::Global);
    let found = ivp.solve(solver.prior(general::<4, 1>(&Sde::iwp(1, 3)))).unwrap();
    assert_same(&found, &ivp.solve(solver).unwrap(), [0.52; 2]);
}

#[test]
fn priors_that_do_not_fit_are_refused() {
    let (shift, noise) = ([[0.0, 1.0], [0.0, 0.0]], [[0.0], [1.0]]);
    for (prior, words) in [
        (Prior::linear_sde([[0.0, 2.0], [0.0, 0.0]], [0.0; 2], noise), "derivative of its first"),
        (Prior::linear_sde([[-1.0, 1.0], [0.0, 0.0]], [0.0; 2], noise), "derivative of its first"),
        (Prior::linear_sde(shift, [1.0, 0.0], noise), "derivative of its first"),
        (Prior::linear_sde(shift, [0.0; 2], [[1.0], [1.0]]), "derivative of its first"),
        (Prior::linear_sde(shift, [0.0; 2], [[0.0], [0.0]]), "L is zero"),
        (Prior::linear_sde(shift, [0.0, f64::NAN], noise), "finite"),
        (general::<3, 1>(&Sde::iwp(1, 2)), "has 3 states"),
        (Prior::wiener([[1.0, 0.0], [0.0, 1.0]]), "Γ is 2 × 2"),
        (Prior::wiener([[-1.0]]), "positive definite"),
        (Prior::wiener([[f64::NAN]]), "positive definite"),
        (Prior::ornstein_uhlenbeck(-1.0), "rate"),
        (Prior::matern(0.0), "length scale"),
        (Prior::matern(f64::NAN), "length scale"),
    ] {
        assert_refused(Logistic.ivp([0.1], 0.0..=1.0).solve(Ekf::<1>::new().prior(prior)), words);
    }
    let ivp = Affine.ivp([1.0, 0.5], 0.0..=1.0);
    assert_refused(ivp.solve(Ekf::<2>::new().prior(Prior::wiener([[1.0, 0.5], [0.0, 1.0]]))), "symmetric");
    let mut silent = Sde::iwp(2, 2);
    silent.l[(5, 1)] = 0.0;
    assert_refused(ivp.solve(Ekf::<2>::new().prior(general::<6, 2>(&silent))), "never reaches");
}
