//! `Ukf` and `Kersting` with each rule.

use pnode::prelude::*;

use crate::models::*;
use crate::textbook::*;

#[path = "../common/reference.rs"]
mod problems;

/// Weights and nodes for a standard normal vector.
type Rule = Vec<(f64, Vec<f64>)>;

/// The centre, and the points at ±`radius` on the first `axes` of `n` axes.
fn star(n: usize, axes: usize, radius: f64) -> Vec<Vec<f64>> {
    let on_axis = |k: usize| (0..n).map(|i| if i == k / 2 { [radius, -radius][k % 2] } else { 0.0 }).collect();
    [vec![0.0; n]].into_iter().chain((0..2 * axes).map(on_axis)).collect()
}

fn third_degree(n: usize) -> Rule {
    star(n, n, (n as f64).sqrt()).into_iter().skip(1).map(|node| (0.5 / n as f64, node)).collect()
}

/// McNamee and Stenger's rule: the points of {0, ±√3}ⁿ with at most two nonzeros.
fn fifth_degree(n: usize) -> Rule {
    let size = n as f64;
    let weights = [1.0 + (size * size - 7.0 * size) / 18.0, (4.0 - size) / 18.0, 1.0 / 36.0];
    let node = |k: usize| (0..n as u32).map(|i| ((k / 3_usize.pow(i) % 3) as f64 - 1.0) * 3.0_f64.sqrt()).collect();
    let weighted = |node: Vec<f64>| Some((*weights.get(node.iter().filter(|&&x| x != 0.0).count())?, node));
    (0..3_usize.pow(n as u32)).map(node).filter_map(weighted).collect()
}

/// The weights K⁻¹·z in the first two of `n` dimensions.
fn bayesian(n: usize, length: f64) -> Rule {
    let (nodes, square) = (star(n, 2, (n as f64).sqrt()), length * length);
    let kernel = |i: usize, j: usize, square: f64| {
        (-0.5 * nodes[i].iter().zip(&nodes[j]).map(|(a, b)| (a - b) * (a - b)).sum::<f64>() / square).exp()
    };
    let gram = Matrix::from_fn(5, 5, |i, j| kernel(i, j, square));
    let means = Matrix::from_fn(5, 1, |i, _| square / (square + 1.0) * kernel(i, 0, square + 1.0));
    let weights = &whiten(&gram, &Matrix::identity(5, 5)).transpose() * &whiten(&gram, &means);
    weights.as_slice().iter().copied().zip(nodes).collect()
}

/// The sigma-point filter with R = 0.01·I after four steps of 0.25, for a model of two states whose
/// last `d` slopes are measured. The rule integrates the field less its linearisation, which for
/// the polynomial rules is the same as integrating the field.
fn textbook(model: impl Ode<2>, d: usize, start: &[f64], rule: &Rule, cross: bool) -> Gaussian {
    let n = start.len();
    let step = Sde::iwp(d, n / d - 1).transition(0.25);
    [0.25, 0.5, 0.75, 1.0].into_iter().fold(Gaussian::exact(start), |state, t| {
        let state = state.predict(&step);
        let (l, y) = (root(&state.covariance), |x: &Matrix| [x[(0, 0)], x[(1, 0)]]);
        let field = |x: &Matrix| column(&model.field(t, y(x))[2 - d..]);
        let slopes = model.jacobian(t, y(&state.mean));
        let jacobian = Matrix::from_fn(d, n, |i, j| if j < 2 { slopes[2 - d + i][j] } else { 0.0 });
        let (mut mean, mut square, mut slope) = (Matrix::zeros(d, 1), Matrix::zeros(d, d), Matrix::zeros(d, n));
        for (weight, node) in rule {
            let delta = &l * &column(node);
            let r = &(&field(&(&state.mean + &delta)) - &field(&state.mean)) - &(&jacobian * &delta);
            let weighted = &r * *weight;
            mean = &mean + &weighted;
            square = &square + &(&weighted * &r.transpose());
            slope = &slope + &(&weighted * &column(node).transpose());
        }
        let outer = |x: &Matrix| x * &x.transpose();
        let noise = &(&(&square - &outer(&mean)) - &outer(&slope)) + &(Matrix::identity(d, d) * 0.01);
        let (of_slope, of_field) = (block(&l, (2, 0), (d, n)), &(&jacobian * &l) + &slope);
        let (loading, noise) =
            if cross { (&of_slope - &of_field, noise) } else { (of_slope, &noise + &outer(&of_field)) };
        let z = &(&block(&state.mean, (2, 0), (d, 1)) - &field(&state.mean)) - &mean;
        state.condition(&z, &(&outer(&loading) + &noise), &(&loading * &l.transpose()))
    })
}

fn check_rules(model: impl Ode<2>, d: usize, start: &[f64]) {
    let (ivp, n) = (model.ivp([start[0], start[1]], 0.0..=1.0).fixed_step(0.25), start.len());
    let ekf = Ekf::<1>::new().calibration(Calibration::Fixed(1.0)).measurement_variance(0.01);
    let ukf = Ukf::<1>::new().calibration(Calibration::Fixed(1.0)).measurement_variance(0.01);
    let kersting = Kersting::<1>::new().calibration(Calibration::Fixed(1.0)).measurement_variance(0.01);
    for (quadrature, rule) in [
        (Quadrature::ThirdDegree, third_degree(n)),
        (Quadrature::FifthDegree, fifth_degree(n)),
        (Quadrature::Bayesian(2.0), bayesian(n, 2.0)),
    ] {
        let (with_cross, without) = (textbook(model, d, start, &rule, true), textbook(model, d, start, &rule, false));
        let distances = [
            with_cross.distance(0, &ivp.solve_final(ukf.quadrature(quadrature)).unwrap()),
            without.distance(0, &ivp.solve_final(kersting.quadrature(quadrature)).unwrap()),
        ];
        assert!(distances.iter().all(|&distance| distance < 1e-8), "{quadrature:?}: {distances:?}");
        assert!(with_cross.distance(0, &ivp.solve_final(ekf).unwrap()) > 1e-3);
    }
}

#[test]
fn each_rule_gives_the_textbook_filter() {
    let model = Forced { bend: 0.5 };
    check_rules(model, 2, model.derivatives::<2>(0.0, [1.0, 0.5]).as_flattened());
}

#[test]
fn each_rule_gives_the_textbook_filter_at_second_order() {
    check_rules(Pendulum, 1, &[1.0, 0.5, Pendulum.field(0.0, [1.0, 0.5])[1]]);
}

#[test]
fn a_step_takes_the_stated_evaluations() {
    let ivp = Forced { bend: 0.5 }.ivp([1.0, 0.5], 0.0..=1.0).fixed_step(0.1);
    let ekf = ivp.solve(Ekf::<2>::new().filter_only()).unwrap().stats().evaluations;
    for (rule, further) in [(Quadrature::ThirdDegree, 4), (Quadrature::FifthDegree, 8)] {
        let ukf = ivp.solve(Ukf::<2>::new().filter_only().quadrature(rule)).unwrap();
        assert_eq!(ukf.stats().evaluations, ekf + 10 * further);
    }
}

#[test]
fn nodes_closer_than_round_off_do_no_harm() {
    let ivp = Logistic.ivp([0.1], 0.0..=0.5).fixed_step(1e-3);
    let errors = [
        ivp.solve_final(Ukf::<4>::new().calibration(Calibration::Global)),
        ivp.solve_final(Ukf::<10>::new().calibration(Calibration::Global)),
        ivp.solve_final(Ukf::<10>::new().calibration(Calibration::Global).quadrature(Quadrature::FifthDegree)),
        ivp.solve_final(Ukf::<6>::new()),
    ]
    .map(|end| end.unwrap().mean()[0] - logistic_solution(0.5)[0]);
    assert!(errors.iter().all(|error| error.abs() < 1e-12), "{errors:?}");
}

#[prob_ode]
fn draining(_t: f64, [y, _z]: [f64; 2]) -> [f64; 2] {
    [-y, y.sqrt()]
}

#[test]
fn a_node_outside_the_domain_is_left_to_the_linearisation() {
    let (ivp, solver) = (Draining.ivp([1e-6, 0.0], 0.0..=1.0).fixed_step(0.1), Ukf::<2>::new());
    let end = ivp.solve_final(solver.calibration(Calibration::Fixed(1.0))).unwrap();
    assert!(end.std()[0] > 100.0 * end.mean()[0]);
    let linearised = ivp.solve_final(Ekf::<2>::new().calibration(Calibration::Fixed(1.0))).unwrap();
    assert_close(end.mean()[1], linearised.mean()[1], 1e-12);
}

#[prob_ode]
fn robertson(_t: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
    [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]
}

#[prob_ode]
fn kepler(_t: f64, [x, y, u, v]: [f64; 4]) -> [f64; 4] {
    let cube = (x * x + y * y).powf(1.5);
    [u, v, -x / cube, -y / cube]
}

#[test]
fn adaptive_ukf_keeps_up_with_ekf_where_the_bars_are_wide_or_the_field_stiff() {
    fn compare<const D: usize>(model: impl Ode<D>, name: &str, rtol: f64) {
        let reference = problems::Reference::load(name);
        let ivp = reference.ivp(model, rtol).max_steps(10_000);
        let [ekf, ukf] = [ivp.solve(Ekf::<5>::new()), ivp.solve(Ukf::<5>::new())].map(|solution| {
            let solution = solution.unwrap();
            (solution.stats().steps, reference.score(|t| solution.at(t).unwrap()).error)
        });
        assert!(2 * ukf.0 < 3 * ekf.0 && ukf.1 < (3.0 * ekf.1).max(100.0 * rtol), "{name}: {ukf:?} against {ekf:?}");
    }
    compare(FitzhughNagumo, "fitzhugh_nagumo", 1e-3);
    compare(Kepler, "detest_d5", 1e-6);
    compare(Robertson, "robertson", 1e-6);
}

#[prob_ode]
fn switched(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [if y < 1.0 { 1.0 } else { -y * y + 4.0 }]
}

#[test]
fn defaults_work_backward_at_rest_and_across_a_switch() {
    fn check(solver: impl pnode::GaussianSolver + Copy) {
        let backward = Logistic.ivp(logistic_solution(1.0), 1.0..=0.0).solve(solver).unwrap();
        assert!(backward.rmse(logistic_solution) < 1e-5 && backward.mean_chi2(logistic_solution) < 9.0);
        assert_eq!(Logistic.ivp([1.0], 0.0..=1.0).solve_final(solver).unwrap().mean(), [1.0]);
        let end = Switched.ivp([0.0], 0.0..=1.5).solve_final(solver).unwrap();
        assert_close(end.mean()[0], 2.0 * (1.0 + 0.5_f64.atanh()).tanh(), 1e-5);
    }
    check(Ukf::<4>::new());
    check(Kersting::<4>::new());
}

#[test]
fn bad_settings_are_refused() {
    let ivp = Logistic.ivp([0.1], 0.0..=1.0);
    for length in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(ivp.solve(Ukf::<2>::new().quadrature(Quadrature::Bayesian(length))), "length scale");
    }
    for length in [1e-300, 1e300] {
        assert!(
            ivp.solve(Ukf::<4>::new().quadrature(Quadrature::Bayesian(length))).unwrap().rmse(logistic_solution) < 1e-5
        );
    }
    assert_refused(ivp.solve(Kersting::<2>::new().measurement_variance(0.1)), "Calibration::Fixed");
    assert_refused(ivp.mass_matrix([[2.0]]).solve(Ukf::<2>::new()), "Ekf");
}
