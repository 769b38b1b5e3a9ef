//! On a linear field, each solver's distribution is known exactly.

use pnode::Ivp;
use pnode::prelude::*;

use crate::kalman::Kalman;
use crate::models::{DECAY, LOGISTIC, Linear, logistic, polynomial};

const LAMBDA: [[f64; 2]; 2] = [[-0.3, -1.0], [0.6, 0.1]];
const Y0: [f64; 2] = [1.0, 0.5];
const H: f64 = 0.25;
const STEPS: usize = 6;

fn ivp() -> Ivp<Linear, 2> {
    Linear { a: LAMBDA }.ivp(Y0, 0.0..=H * STEPS as f64).fixed_step(H).save_at([])
}

fn kalman(q: usize, sigma2: f64, kappa: f64) -> Kalman {
    Kalman::new(LAMBDA, Y0, q, H, sigma2, kappa)
}

#[test]
fn both_proposals_converge_to_the_kalman_filter_as_the_root_of_the_particles() {
    let exact = kalman(2, 0.7, 2.0).filter(STEPS);
    for proposal in [Proposal::Ek0, Proposal::Ekf] {
        let [few, many] = [100, 6400].map(|count| {
            let filter = ParticleFilter::<2>::new(count).proposal(proposal).kappa(2.0);
            let solve = |seed| ivp().solve(filter.calibration(Calibration::Fixed(0.7)).seed(seed)).unwrap();
            ((0..20).map(|seed| exact.distance(&solve(seed).last()).powi(2)).sum::<f64>() / 20.0).sqrt()
        });
        let rate = (few / many).ln() / 64.0_f64.ln();
        assert!((0.42..0.58).contains(&rate) && many < 0.04, "{proposal:?}: {few} and {many}, a rate of {rate}");
    }
}

#[test]
fn every_proposal_and_threshold_has_the_same_posterior_and_likelihood() {
    fn check<const Q: usize>() {
        let exact = kalman(Q, 2.0, 3.0).filter(STEPS);
        let plain = ParticleFilter::<Q>::new(20_000).calibration(Calibration::Fixed(2.0)).kappa(3.0);
        let filters = [
            plain,
            plain.proposal(Proposal::Ek0),
            plain.inflation(1.5),
            plain.student_t(4.0),
            plain.student_t(9.5).inflation(1.2).proposal(Proposal::Ek0),
            plain.resampling_threshold(1.0),
        ];
        let mut ends = Vec::new();
        for filter in filters {
            let solution = ivp().solve(filter).unwrap();
            let excess = solution.log_marginal_likelihood().unwrap() - exact.log_likelihood;
            let distance = exact.distance(&solution.last());
            // Errors build up over the steps, to a few times that of one sample of the smallest size.
            let unit = solution.min_effective_size().powf(-0.5);
            assert!(
                unit < 0.03 && distance < 4.0 * unit && excess.abs() < 5.0 * unit,
                "{filter:?}: {distance}, {excess}"
            );
            // At order 3 the default threshold already resamples at every step.
            let same_by_right = Q == 3 && filter == plain.resampling_threshold(1.0);
            assert!(same_by_right || !ends.contains(&solution.last()), "{filter:?} changes nothing");
            ends.push(solution.last());
        }
    }
    check::<1>();
    check::<2>();
    check::<3>();
}

#[test]
fn the_ekf_proposal_is_optimal_on_a_linear_field_even_with_a_tiny_kappa() {
    // From one point, the optimal proposal gives every particle the same weight.
    let filter = ParticleFilter::<2>::new(100).calibration(Calibration::Fixed(1.0)).kappa(1e-10);
    let solution = Linear { a: LAMBDA }.ivp(Y0, 0.0..=H).fixed_step(H).solve(filter).unwrap();
    assert!(solution.min_effective_size() > 100.0 - 1e-6);
    let exact = kalman(2, 1.0, 1e-10).filter(1).log_likelihood;
    assert!((solution.log_marginal_likelihood().unwrap() - exact).abs() < 1e-6);
}

#[test]
fn global_calibration_finds_the_largest_marginal_likelihood() {
    for kappa in [1.0, 1000.0] {
        let likelihood = |sigma2: &f64| kalman(2, *sigma2, kappa).filter(STEPS).log_likelihood;
        // ln L = −N·d·ln(σ²)/2 − misfit/(2σ²) + a constant, so two values give the misfit.
        let best = 2.0 * (2.0 * (likelihood(&2.0) - likelihood(&1.0)) / (2 * STEPS) as f64 + 2.0_f64.ln());
        let solution = ivp().solve(ParticleFilter::<2>::new(4000).kappa(kappa).calibration(Calibration::Global));
        let found = solution.unwrap().diffusion();
        assert!((found / best).ln().abs() < 0.35, "κ = {kappa}: {found} for {best}");
    }
}

#[test]
fn chkrebtii_has_the_moments_of_its_recursion() {
    let calibration = Calibration::Fixed(0.7);
    let first = ivp().solve(Chkrebtii::<1>::new(20_000).calibration(calibration).kappa(30.0)).unwrap();
    let second = ivp().solve(Chkrebtii::<2>::new(20_000).calibration(calibration).kappa(30.0)).unwrap();
    for (q, solution) in [(1, first), (2, second)] {
        let distance = kalman(q, 0.7, 30.0).chkrebtii(STEPS).distance(&solution.last());
        assert!(distance < 0.015, "q = {q}: {distance}");
        assert_eq!((solution.min_effective_size(), solution.log_marginal_likelihood()), (20_000.0, None));
    }
}

#[test]
fn conrad_adds_the_papers_variance_to_a_runge_kutta_step() {
    let solver = Conrad::<2>::new(20_000).calibration(Calibration::Fixed(3.0));
    let end = DECAY.ivp([1.0], 0.0..=1.0).fixed_step(H).solve(solver).unwrap().last();
    let (factor, added) = (1.0 - H + H * H / 2.0, 3.0 * H.powi(5) / (4.0 * 4.0));
    let std = (0..4).map(|k| added * factor.powi(2 * k)).sum::<f64>().sqrt();
    assert!((end.mean()[0] - factor.powi(4)).abs() < 0.03 * std && (end.std()[0] / std - 1.0).abs() < 0.02);
}

#[test]
fn conrad_without_noise_converges_at_its_order() {
    fn order<const Q: usize>(h: f64) -> f64 {
        let model = crate::models::Cubic { growth: 1.0, ..polynomial([0.0; 4]) };
        let solver = Conrad::<Q>::new(1).calibration(Calibration::Fixed(0.0));
        let end = |h| model.ivp([1.0], 0.0..=2.0).fixed_step(h).solve(solver).unwrap().last().mean()[0];
        ((end(h) - 2.0_f64.exp()) / (end(h / 2.0) - 2.0_f64.exp())).abs().log2()
    }
    for (q, order) in
        [(1.0, order::<1>(0.01)), (2.0, order::<2>(0.02)), (3.0, order::<3>(0.05)), (7.0, order::<7>(0.1))]
    {
        assert!((order - q).abs() < 0.3, "{order} for q = {q}");
    }
}

#[test]
fn without_noise_every_solver_is_deterministic() {
    for_each_solver!(2, 5, |solver| {
        let ivp = LOGISTIC.ivp([0.1], 0.0..=1.0).fixed_step(0.01);
        let end = ivp.solve(solver.calibration(Calibration::Fixed(0.0))).unwrap().last();
        assert!(end.std() == [0.0] && (end.mean()[0] - logistic(1.0)).abs() < 1e-4, "{solver:?}: {end}");
    });
}
