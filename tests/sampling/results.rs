//! What a particle solution tells.

use pnode::prelude::*;

use crate::models::{DECAY, LOGISTIC, NEURON, logistic, polynomial};

#[test]
fn moments_and_effective_size_follow_from_the_weights() {
    let solution = NEURON.ivp([-1.0, 1.0], 0.0..=2.0).fixed_step(0.1).solve(ParticleFilter::<2>::new(101)).unwrap();
    for (_, cloud) in solution.iter().skip(1) {
        let expect = |f: &dyn Fn(f64, [f64; 2]) -> f64| cloud.iter().map(|(w, y)| w * f(w, y)).sum::<f64>();
        let mean = expect(&|_, [_, w]| w);
        assert!(cloud.iter().len() == 101 && (expect(&|_, _| 1.0) - 1.0).abs() < 1e-14);
        assert!((cloud.mean()[1] - mean).abs() < 1e-14);
        assert!((cloud.std()[1] / expect(&|_, [_, w]| (w - mean).powi(2)).sqrt() - 1.0).abs() < 1e-9);
        assert!((cloud.effective_size() * expect(&|w, _| w) - 1.0).abs() < 1e-12);
    }
    let least = solution.iter().map(|(_, cloud)| cloud.effective_size()).fold(f64::INFINITY, f64::min);
    assert!((solution.min_effective_size() - least).abs() < 1e-9);
    assert_eq!(solution.names(), ["v", "w"]);
    assert_eq!(solution.at(0.0).unwrap().to_string(), "v = -1.0 ± 0, w = 1.0 ± 0");
    assert!(solution.stats().evaluations >= 2 * 101 * 20);
}

#[test]
fn between_steps_the_error_is_no_larger_than_on_them() {
    for_each_solver!(3, 300, |solver| {
        let solution = LOGISTIC.ivp([0.1], 0.0..=2.0).fixed_step(0.1).solve(solver).unwrap();
        let worst = |offset: f64| {
            let times = (0..20).map(|k| 0.1 * (f64::from(k) + offset));
            times.map(|t| (solution.at(t).unwrap().mean()[0] - logistic(t)).abs()).fold(0.0, f64::max)
        };
        assert!(worst(0.4) < 1.5 * worst(1.0), "{solver:?}: {} and {}", worst(0.4), worst(1.0));
    });
}

#[test]
fn trajectories_are_samples_of_the_smoother() {
    let (calibration, ivp) =
        (Calibration::Fixed(1.0), polynomial([0.0, 1.0, 0.0, 0.0]).ivp([1.0], 0.0..=2.0).fixed_step(0.25));
    let smooth = ivp.solve(Ekf::<1>::new().calibration(calibration).measurement_variance(0.25_f64.powi(3))).unwrap();
    let filter = ParticleFilter::<1>::new(10_000).calibration(calibration).resampling_threshold(1.0);
    let solution = ivp.solve(filter).unwrap();
    let paths: Vec<_> = solution.trajectories().collect();
    for (k, (t, exact)) in smooth.iter().enumerate().skip(1) {
        let ([mean], [std]) = (exact.mean(), exact.std());
        let moment = |power| paths.iter().map(|(w, path)| w * ((path[k][0] - mean) / std).powi(power)).sum::<f64>();
        assert!(moment(1).abs() < 0.08 && (moment(2) - 1.0).abs() < 0.1, "{} and {} at {t}", moment(1), moment(2));
    }
    assert!(paths.iter().map(|(w, path)| (*w, path[8])).eq(solution.last().iter()));
    let saved = ivp.save_at([0.5, 1.25]).solve(filter).unwrap();
    assert!(saved.trajectories().eq(paths.iter().map(|(w, path)| (*w, vec![path[2], path[5]]))));
}

#[test]
fn the_threshold_decides_when_to_resample() {
    let ancestors = |threshold| {
        let filter = ParticleFilter::<2>::new(200).resampling_threshold(threshold);
        let solution = DECAY.ivp([1.0], 0.0..=1.0).fixed_step(0.05).solve(filter).unwrap();
        let firsts = solution.trajectories().map(|(_, path)| path[1][0].to_bits());
        firsts.collect::<std::collections::HashSet<_>>().len()
    };
    assert!(ancestors(0.0) == 200 && ancestors(0.5) < 150);
}

#[test]
fn the_density_of_gaussian_particles_is_that_gaussian_widened_by_the_kernel() {
    let ivp = polynomial([0.0; 4]).ivp([2.0], 0.0..=1.0).fixed_step(1.0);
    let solution = ivp.solve(Conrad::<1>::new(20_000).calibration(Calibration::Fixed(2.0))).unwrap();
    let density = solution.last().density(0).unwrap();
    assert!((density.bandwidth() / (0.9 * 20_000_f64.powf(-0.2)) - 1.0).abs() < 0.03);
    assert!(density.range().contains(&-1.0) && !density.range().contains(&9.0));
    for density in [density.clone(), density.with_bandwidth(1.0).unwrap()] {
        let variance = 1.0 + density.bandwidth().powi(2);
        for x in [0.0, 1.5, 2.0, 3.0] {
            let exact = (-0.5 * (x - 2.0_f64).powi(2) / variance).exp() / (std::f64::consts::TAU * variance).sqrt();
            assert!((density.at(x) - exact).abs() < 0.015);
        }
    }
    let spike = solution.at(0.0).unwrap().density(0).unwrap();
    assert!(spike.at(2.0).is_finite() && spike.at(2.0) > 1e12 && spike.at(2.001) == 0.0);
}
