//! What the paper proves.

use pnode::prelude::*;
use pnode::{GaussianSolver, Solution};

use crate::models::*;
use crate::textbook::*;

const UNIT: Calibration = Calibration::Fixed(1.0);

/// Calls a function for each order.
macro_rules! for_orders {
    ($function:ident: $($q:literal)*) => { $($function::<$q>();)* };
}

#[test]
fn ekf_and_ukf_are_the_kalman_filter_on_an_affine_field() {
    fn solutions(model: impl Ode<2>) -> Vec<Solution<2>> {
        let ivp = model.ivp([1.0, 0.5], 0.0..=1.0).fixed_step(0.25);
        let rules = [Quadrature::ThirdDegree, Quadrature::FifthDegree, Quadrature::Bayesian(1.0)];
        let unscented = rules.map(|rule| ivp.solve(Ukf::<2>::new().calibration(UNIT).quadrature(rule)));
        unscented.into_iter().chain([ivp.solve(Ekf::<2>::new().calibration(UNIT))]).map(Result::unwrap).collect()
    }
    let start = Affine.derivatives::<3>(0.0, [1.0, 0.5]);
    let exact = Regression::new(Affine, &Sde::iwp(2, 2), start.as_flattened(), &AFFINE_TIMES);
    for solution in solutions(Affine).iter().chain(&solutions(Forced { bend: 0.0 })) {
        assert_regression(solution, &exact);
    }
}

#[prob_ode]
fn integrand(t: f64, _y: [f64; 1]) -> [f64; 1] {
    [(3.0 * t).sin() * t]
}

#[test]
fn a_field_of_time_alone_gives_bayesian_quadrature() {
    // Under IWP(1), y′ is Brownian motion from g(0) = 0, with the kernel min(s, t).
    let nodes: Vec<f64> = (1..=8).map(|k| 0.25 * f64::from(k)).collect();
    let quadrature = |end: f64, nodes: &[f64]| {
        let at_nodes = |f: &dyn Fn(f64) -> f64| column(&nodes.iter().map(|&t| f(t)).collect::<Vec<_>>());
        let kernel = Matrix::from_fn(nodes.len(), nodes.len(), |i, j| nodes[i].min(nodes[j]));
        let kernel_mean = at_nodes(&|t| t.min(end) * (end - t.min(end) / 2.0));
        let prior = Gaussian { mean: column(&[0.0]), covariance: column(&[end.powi(3) / 3.0]) };
        prior.condition(&at_nodes(&|t| -integrand(t, [0.0])[0]), &kernel, &kernel_mean)
    };
    let ivp = Integrand.ivp([0.0], 0.0..=2.0).fixed_step(0.25);
    let solver = Ekf::<1>::new().calibration(UNIT);
    let (filtered, smoothed) = (ivp.solve(solver.filter_only()).unwrap(), ivp.solve(solver).unwrap());
    for (k, &end) in nodes.iter().enumerate() {
        assert!(quadrature(end, &nodes[..=k]).distance(0, &filtered.at(end).unwrap()) < 1e-10);
        assert!(quadrature(end - 0.1, &nodes).distance(0, &smoothed.at(end - 0.1).unwrap()) < 1e-10);
    }
}

#[test]
fn the_filters_are_stable_on_any_linear_field_of_full_rank() {
    fn decays<const Q: usize>() {
        // Damped, undamped and even growing solutions: the theorem asks only for full rank.
        for (re, im) in [(-10.0, 0.0), (-1e6, 0.0), (-1e3, 1e3), (0.0, 1e2), (-1.0, 1e5), (1e2, 0.0)] {
            let ivp = Spiral { re, im }.ivp([1.0, 0.0], 0.0..=600.0).fixed_step(1.0);
            let ekf = ivp.solve_final(Ekf::<Q>::new().calibration(Calibration::Global)).unwrap().mean();
            let ukf = ivp.solve_final(Ukf::<Q>::new().calibration(Calibration::Global)).unwrap().mean();
            assert!(ekf.iter().chain(&ukf).all(|y| y.abs() < 1e-20), "{ekf:?} at q = {Q}, λ = {re} + {im}i");
        }
        let explicit = Spiral { re: -10.0, im: 0.0 }.ivp([1.0, 0.0], 0.0..=20.0).fixed_step(1.0);
        assert!(explicit.solve_final(Ek0::<Q>::new().calibration(UNIT)).unwrap().mean()[0].abs() > 1e3);
    }
    for_orders!(decays: 1 2 3 4 5 6);
}

#[test]
fn without_measurement_noise_the_means_do_not_depend_on_the_diffusion() {
    fn compare<S: GaussianSolver>(solver: impl Fn(Calibration) -> S) -> f64 {
        let ivp = FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=4.0).fixed_step(0.02);
        let middle = |sigma2| ivp.solve(solver(Calibration::Fixed(sigma2))).unwrap().at(2.0).unwrap();
        let (small, large) = (middle(1e-6), middle(1e8));
        assert_close(large.std()[0] / small.std()[0], 1e7, 1e-2);
        (large.mean()[0] - small.mean()[0]).abs()
    }
    assert!(compare(|calibration| Ekf::<3>::new().exact_derivatives(2).calibration(calibration)) < 1e-12);
    assert!(compare(|calibration| Ek0::<3>::new().exact_derivatives(2).calibration(calibration)) < 1e-12);
    // The UKF's nodes spread with σ².
    assert!(compare(|calibration| Ukf::<3>::new().calibration(calibration)) > 1e-10);
}

#[test]
fn the_error_falls_with_at_least_the_priors_order() {
    fn order(solver: impl GaussianSolver) -> f64 {
        let solve = |h| Logistic.ivp([0.1], 0.0..=2.5).fixed_step(h).solve(solver.clone()).unwrap();
        (solve(0.025).rmse(logistic_solution) / solve(0.0125).rmse(logistic_solution)).log2()
    }
    fn converges<const Q: usize>() {
        let global = Calibration::Global;
        let orders = [
            order(Ek0::<Q>::new().calibration(global)),
            order(Ekf::<Q>::new().calibration(global)),
            order(Ukf::<Q>::new().calibration(global)),
            order(Kersting::<Q>::new().calibration(global)),
            order(Ekf::<Q>::new()),
        ];
        assert!(orders.iter().all(|&order| order >= Q as f64), "{orders:?} at q = {Q}");
    }
    for_orders!(converges: 1 2 3 4);
}
