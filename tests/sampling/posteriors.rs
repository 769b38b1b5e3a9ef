//! Nonlinear and large problems, seeds and threads.

use pnode::prelude::*;
use pnode::{Ivp, ParticleSolution};

use crate::models::{BERNOULLI, LOGISTIC, Linear, NEURON, Neuron, assert_near, logistic, polynomial};

#[test]
fn the_bernoulli_posterior_has_mass_at_both_stable_states() {
    for_each_solver!(1, 1000, |solver| {
        let ivp = BERNOULLI.ivp([0.0], 0.0..=5.0).fixed_step(0.1);
        let end = ivp.solve(solver.calibration(Calibration::Fixed(1.0))).unwrap().last();
        for mode in [-1.0, 1.0] {
            let mass: f64 = end.iter().filter(|(_, [y])| (y - mode).abs() < 0.5).map(|(weight, _)| weight).sum();
            assert!(mass > 0.2, "{solver:?} has {mass} near {mode}");
        }
    });
}

/// The root mean square of the error in stds, at 40 times.
fn error_in_stds(ivp: &Ivp<Neuron, 2>, solution: &ParticleSolution<2>) -> f64 {
    let truth = ivp.clone().fixed_step(0.01).solve(Ekf::<5>::new()).unwrap();
    let squares = (1..=40).map(|k| 0.4999 * f64::from(k)).flat_map(|t| {
        let (cloud, y) = (solution.at(t).unwrap(), truth.at(t).unwrap().mean());
        [0, 1].map(|i| ((cloud.mean()[i] - y[i]) / cloud.std()[i]).powi(2))
    });
    (squares.sum::<f64>() / 80.0).sqrt()
}

#[test]
fn the_default_filter_follows_fitzhugh_nagumo_with_honest_bars() {
    let ivp = NEURON.ivp([-1.0, 1.0], 0.0..=20.0).rtol(1e-9).atol(1e-11).fixed_step(0.05);
    let second = ivp.solve(ParticleFilter::<2>::new(1000).seed(7)).unwrap();
    let third = ivp.solve(ParticleFilter::<3>::new(1000).seed(7)).unwrap();
    for solution in [second, third] {
        let error = error_in_stds(&ivp, &solution);
        assert!((0.1..2.0).contains(&error) && solution.min_effective_size() > 100.0, "{error} stds in {solution:?}");
    }
}

#[test]
fn without_a_fixed_step_the_filter_takes_the_steps_of_the_ekf() {
    let ivp = LOGISTIC.ivp([0.1], 0.0..=2.0).rtol(1e-4);
    let solution = ivp.solve(ParticleFilter::<2>::new(200)).unwrap();
    assert_eq!(solution.times(), ivp.solve(Ekf::<2>::new()).unwrap().times());
    for_each_solver!(2, 200, |solver| {
        assert_near(&ivp.solve(solver).unwrap().last(), logistic(2.0), 1e-3);
        for calibration in [Calibration::Global, Calibration::Fixed(1.0)] {
            assert_near(&ivp.solve(solver.calibration(calibration)).unwrap().last(), logistic(2.0), 1e-2);
        }
    });
}

#[test]
fn the_filter_takes_long_steps_on_a_stiff_problem_and_the_others_stable_ones() {
    let ivp = Linear { a: [[-1.0, 0.0], [1e4, -1e4]] }.ivp([1.0, 1.0], 0.0..=1.0).rtol(1e-4);
    let solution = ivp.solve(ParticleFilter::<1>::new(200)).unwrap();
    assert!(solution.stats().steps < 1000 && (solution.last().mean()[1] - (-1.0_f64).exp()).abs() < 1e-3);
    let ivp = polynomial([100.0, -100.0, 0.0, 0.0]).ivp([0.0], 0.0..=3.0).rtol(1e-3);
    assert_near(&ivp.solve(Conrad::<2>::new(20)).unwrap().last(), 1.0, 1e-2);
    assert_near(&ivp.solve(Chkrebtii::<2>::new(20)).unwrap().last(), 1.0, 1e-2);
}

#[test]
fn a_seed_gives_one_run_at_any_simd_level() {
    let ivp = NEURON.ivp([-1.0, 1.0], 0.0..=1.0).fixed_step(0.1);
    for_each_solver!(2, 77, |solver| {
        let end = |ivp: &Ivp<_, 2>, seed| ivp.solve(solver.seed(seed)).unwrap().last();
        assert_eq!(end(&ivp, 1), end(&ivp, 1));
        assert_ne!(end(&ivp, 1).mean(), end(&ivp, 2).mean());
        let (best, portable) = (end(&ivp, 1), end(&ivp.clone().portable(), 1));
        assert!(best.iter().zip(portable.iter()).all(|(a, b)| (a.0 - b.0).abs() + (a.1[0] - b.1[0]).abs() < 1e-8));
    });
}

#[cfg(feature = "rayon")]
#[test]
fn the_number_of_threads_changes_nothing() {
    let ivp = NEURON.ivp([-1.0, 1.0], 0.0..=0.5).fixed_step(0.1);
    for_each_solver!(2, 10_001, |solver| {
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| ivp.solve(solver).unwrap().last())
        });
        assert!(one == two && one == five, "{solver:?}");
    });
}

#[prob_ode]
fn ring(_t: f64, y: [f64; 256]) -> [f64; 256] {
    std::array::from_fn(|i| y[(i + 1) % 256] - 2.0 * y[i])
}

#[test]
fn a_large_model_fits_a_small_stack() {
    let solve = || {
        let ivp = Ring.ivp([1.0; 256], 0.0..=0.02).fixed_step(0.01);
        for_each_solver!(2, 3, |solver| {
            let end = ivp.solve(solver).unwrap().last().mean();
            assert!(end.iter().all(|y| (y - (-0.02_f64).exp()).abs() < 1e-5), "{solver:?}");
        });
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(solve).unwrap().join().unwrap();
}

#[prob_ode(second_order)]
fn spring(_t: f64, [x]: [f64; 1], [v]: [f64; 1]) -> [f64; 1] {
    [-4.0 * x - 0.5 * v]
}

#[test]
fn a_second_order_model_is_sampled_as_its_first_order_form() {
    for_each_solver!(2, 100, |solver| {
        let first = Linear { a: [[0.0, 1.0], [-4.0, -0.5]] }.ivp([1.0, 0.3], 0.0..=1.0).fixed_step(0.05).solve(solver);
        let second = Spring.ivp([1.0, 0.3], 0.0..=1.0).fixed_step(0.05).solve(solver);
        let (first, second) = (first.unwrap().last(), second.unwrap().last());
        assert!((0..2).all(|i| (first.mean()[i] - second.mean()[i]).abs() < 1e-6 * first.std()[i]), "{solver:?}");
    });
}
