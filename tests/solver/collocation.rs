//! What only `Collocation` does: sparse factors, pivots, long steps and bars of rank one.

use std::f64::consts::PI;

use pnode::prelude::*;

use crate::models::*;
use crate::reference::Score;

const SIDE: usize = 6;

/// Heat on a square with cold edges, whose factors fill in.
#[prob_ode]
fn plate(_t: f64, u: [f64; SIDE * SIDE], rate: f64) -> [f64; SIDE * SIDE] {
    std::array::from_fn(|k| {
        let along = (if k % SIDE > 0 { u[k - 1] } else { 0.0 }) + if k % SIDE + 1 < SIDE { u[k + 1] } else { 0.0 };
        let across =
            (if k >= SIDE { u[k - SIDE] } else { 0.0 }) + if k + SIDE < SIDE * SIDE { u[k + SIDE] } else { 0.0 };
        rate * (along + across - 4.0 * u[k])
    })
}

/// x and y chase cos t and sin t through a matrix with nothing on its diagonal.
#[prob_ode]
fn crossed(t: f64, [x, y, z]: [f64; 3], rate: f64) -> [f64; 3] {
    let (a, b, c) = (x - t.cos(), y - t.sin(), z - 1.0);
    [rate * b - t.sin(), rate * c + t.cos(), -rate * (a + 3.0 * b + 3.0 * c)]
}

#[prob_ode]
fn swapped(t: f64, [_x, y]: [f64; 2]) -> [f64; 2] {
    [y - t.cos(), y]
}

#[prob_ode]
fn oscillating(t: f64, [x, v]: [f64; 2], rate: f64) -> [f64; 2] {
    [rate * (v - t.sin()) - t.sin(), -rate * (x - t.cos()) + t.cos()]
}

#[track_caller]
fn assert_follows<const D: usize>(solution: &pnode::Solution<D>, truth: impl Fn(f64) -> [f64; D], most_steps: usize) {
    let end = *solution.times().last().unwrap();
    let score =
        Score::new(1.0, (1..=40).map(|k| end * f64::from(k) / 40.0).map(|t| (solution.at(t).unwrap(), truth(t))));
    assert!(score.is_honest() && score.error < 1e-5 && solution.stats().steps <= most_steps, "{score:?}, {solution:?}");
}

#[test]
fn it_is_the_default_for_a_large_stiff_model() {
    let (rate, angle) = (1e3, PI / (SIDE + 1) as f64);
    let mode = |n: f64, t: f64, k: usize| {
        let wave = |i: usize| (n * angle * (i + 1) as f64).sin();
        wave(k % SIDE) * wave(k / SIDE) * (-4.0 * rate * (1.0 - (n * angle).cos()) * t).exp()
    };
    let truth = |t: f64| std::array::from_fn(|k| mode(1.0, t, k) + mode(6.0, t, k));
    let solution = Plate { rate }.solve(truth(0.0), 0.0..=0.02).unwrap();
    assert_follows(&solution, truth, 30);
    assert_eq!(solution.last(), Plate { rate }.ivp(truth(0.0), 0.0..=0.02).solve(Collocation::new()).unwrap().last());
}

#[test]
fn stiffness_off_the_diagonal_takes_long_steps_too() {
    for rate in [1e3, 1e6, 1e9] {
        let chain = Crossed { rate }.ivp([1.0, 0.0, 1.0], 0.0..=10.0).solve(Collocation::new()).unwrap();
        assert_follows(&chain, |t| [t.cos(), t.sin(), 1.0], 200);
        let ring = Oscillating { rate }.ivp([1.0, 0.0], 0.0..=10.0).solve(Collocation::new()).unwrap();
        assert_follows(&ring, |t| [t.cos(), t.sin()], 200);
    }
}

#[test]
fn equations_in_another_order_than_their_states_are_pivoted() {
    // 0 = y − cos t, and then x′ = y.
    let ivp = Swapped.ivp([0.0, 1.0], 0.0..=10.0).mass_matrix([[0.0, 0.0], [1.0, 0.0]]);
    assert_follows(&ivp.solve(Collocation::new()).unwrap(), |t| [t.sin(), t.cos()], 40);
}

#[test]
fn every_way_of_solving_reports_the_same_nodes() {
    let (ivp, solver, mut watched) = (Spring.ivp([0.0, 1.0], 0.0..=10.0), Collocation::new(), Vec::new());
    let watch = |progress: pnode::Progress| {
        watched.push(progress.t);
        std::ops::ControlFlow::Continue(())
    };
    let solution = ivp.solve_with_progress(solver, watch).unwrap();
    assert_eq!(solution.times().len(), 8 * solution.stats().steps + 1);
    assert_eq!(watched, solution.times()[1..]);
    assert!(ivp.steps(solver).map(Result::unwrap).eq(solution.iter().skip(1)));
    assert_eq!(ivp.solve_final(solver).unwrap(), solution.last());
    assert!(solution.diffusion().is_finite() && solution.log_marginal_likelihood().is_finite());
}

#[test]
fn its_correlations_are_those_of_the_real_error() {
    let (mut products, mut predicted, mut real) = (0.0, 0.0, 0.0);
    for start in 1..=10 {
        let ivp = Lorenz.ivp([f64::from(start), 1.0, 20.0], 0.0..=8.0);
        let solution = ivp.solve(Collocation::new()).unwrap();
        let truth = ivp.rtol(1e-13).atol(1e-13).solve(Ekf::<8>::new()).unwrap();
        let error = |t: f64, i: usize| solution.at(t).unwrap().mean()[i] - truth.at(t).unwrap().mean()[i];
        let covariance = solution.cross_covariance(7.0, 8.0).unwrap();
        for (i, j) in (0..9).map(|k| (k / 3, k % 3)).filter(|(i, j)| i != j) {
            let unit = solution.at(7.0).unwrap().std()[i] * solution.at(8.0).unwrap().std()[j];
            let (a, b) = (covariance[i][j] / unit, (error(7.0, i) * error(8.0, j) / unit).clamp(-1.0, 1.0));
            (products, predicted, real) = (products + a * b, predicted + a * a, real + b * b);
        }
    }
    // Correlations that knew nothing of the error would give about 0.
    let agreement = products / f64::sqrt(predicted * real);
    assert!(agreement > 0.85, "{agreement}");
}

#[test]
fn saving_keeps_its_memory_flat() {
    let peak = |end: f64| {
        let ivp = Spring.ivp([0.0, 1.0], 0.0..=end).save_at([0.0, 1.0, end / 2.0]);
        allocation_counter::measure(|| {
            assert!((ivp.solve(Collocation::new()).unwrap().at(1.0).unwrap().mean()[0] - 1.0_f64.sin()).abs() < 1e-6)
        })
        .bytes_max
    };
    assert!(peak(1000.0) <= peak(100.0) * 11 / 10);
}
