//! The defect's bars on problems that are not among the standard ones, and in each way of solving.

use pnode::prelude::*;
use pnode::{Normal, Solution};

use crate::models::*;
use crate::reference::Score;
use crate::with_each_solver;

/// Prothero and Robinson's problem, whose solution is cos t at any stiffness.
#[prob_ode]
fn attracted(t: f64, [y]: [f64; 1], rate: f64) -> [f64; 1] {
    [-rate * (y - t.cos()) - t.sin()]
}

/// A limit cycle of radius 1.
#[prob_ode]
fn hopf(_t: f64, [x, y]: [f64; 2]) -> [f64; 2] {
    let growth = 1.0 - x * x - y * y;
    [growth * x - y, growth * y + x]
}

fn hopf_at(t: f64) -> [f64; 2] {
    let radius = (1.0 + 99.0 * (-2.0 * t).exp()).powf(-0.5);
    [radius * t.cos(), radius * t.sin()]
}

#[track_caller]
fn assert_honest<const D: usize>(found: impl Iterator<Item = (f64, Normal<D>)>, truth: impl Fn(f64) -> [f64; D]) {
    let score = Score::new(1e-3, found.map(|(t, y)| (y, truth(t))));
    assert!(score.is_honest(), "{score:?}");
}

fn spaced<const D: usize>(solution: &Solution<D>) -> impl Iterator<Item = (f64, Normal<D>)> {
    let (start, end) = (solution.times()[0], solution.times()[solution.times().len() - 1]);
    (1..=40).map(move |i| start + (end - start) * f64::from(i) / 40.0).map(|t| (t, solution.at(t).unwrap()))
}

with_each_solver! {
    fn bars_are_honest_on_any_grid(solver) {
        let forward = Hopf.ivp(hopf_at(0.0), 0.0..=20.0);
        for ivp in [forward.clone(), forward.clone().rtol(1e-4), forward.clone().rtol(1e-8), forward.fixed_step(0.03)] {
            assert_honest(spaced(&ivp.solve(solver).unwrap()), hopf_at);
        }
        assert_honest(spaced(&Hopf.ivp(hopf_at(3.0), 3.0..=-5.0).solve(solver).unwrap()), hopf_at);
        assert_honest(spaced(&Ring.ivp(ring_at(0.0), 0.0..=5.0).solve(solver).unwrap()), ring_at);
    }

    fn bars_are_honest_across_jumps(solver) {
        let ivp = Pulse { closed: true }.ivp([1.0], 0.0..=3.0).jumps_at([1.0, 1.05]);
        assert_honest(spaced(&ivp.solve(solver).unwrap()), pulse_at);
    }
}

#[test]
fn bars_are_honest_at_any_stiffness() {
    for rate in [1.0, 1e2, 1e4, 1e8] {
        assert_honest(spaced(&Attracted { rate }.solve([1.0], 0.0..=10.0).unwrap()), |t| [t.cos()]);
    }
}

#[test]
fn forward_bars_are_honest() {
    for rtol in [1e-4, 1e-7] {
        let (ivp, solver) = (Hopf.ivp(hopf_at(0.0), 0.0..=20.0).rtol(rtol), Ekf::<5>::new());
        assert_eq!(ivp.solve_final(solver).unwrap(), ivp.solve_final(solver.one_pass_bars()).unwrap());
        assert_honest(ivp.steps(solver).map(Result::unwrap), hopf_at);
        assert_honest(spaced(&ivp.solve(solver.filter_only()).unwrap()), hopf_at);
        assert_eq!(ivp.steps(solver).last().unwrap().unwrap().1, ivp.solve_final(solver).unwrap());
        let ivp = Pulse { closed: true }.ivp([1.0], 0.0..=3.0).jumps_at([1.0, 1.05]).rtol(rtol);
        assert_honest(ivp.steps(solver).map(Result::unwrap), pulse_at);
    }
}

#[test]
fn defect_takes_the_steps_of_local_and_keeps_the_filters_means() {
    let ivp = Hopf.ivp(hopf_at(0.0), 0.0..=20.0);
    let (local, defect) = (
        ivp.solve(Ekf::<5>::new().calibration(Calibration::Local).filter_only()).unwrap(),
        ivp.solve(Ekf::<5>::new()).unwrap(),
    );
    assert_eq!(local.times(), defect.times());
    local.iter().zip(defect.iter()).for_each(|((_, local), (_, defect))| assert_eq!(local.mean(), defect.mean()));
}

#[test]
fn bars_cover_round_off() {
    let solution = Spring.ivp([0.0, 1.0], 0.0..=30.0).rtol(1e-15).atol(1e-16).solve(Ekf::<7>::new()).unwrap();
    let holds = |(t, y): &(f64, Normal<2>)| (y.mean()[0] - t.sin()).abs() <= 3.0 * y.std()[0];
    assert!(spaced(&solution).filter(holds).count() >= 36);
}

#[test]
fn past_its_horizon_a_chaotic_run_says_so_and_stays_on_the_attractor() {
    let ivp = Lorenz.ivp([1.0, 1.0, 20.0], 0.0..=300.0);
    assert_eq!(Lorenz.solve([1.0, 1.0, 20.0], 0.0..=5.0).unwrap().rough_after(), None);
    let solution = ivp.solve(Ekf::<5>::new()).unwrap();
    assert!((10.0..40.0).contains(&solution.rough_after().unwrap()), "{:?}", solution.rough_after());
    let late: Vec<_> = (1000..3000).map(|i| solution.at(f64::from(i) / 10.0).unwrap()).collect();
    assert!(late.iter().all(|y| y.std().iter().all(|std| (5.0..100.0).contains(std))));
    // The attractor's mean height is 23.55, and a run that had settled on a fixed point would have 27.
    let height = late.iter().map(|y| y.mean()[2]).sum::<f64>() / late.len() as f64;
    assert!((height - 23.55).abs() < 0.5, "{height}");
    assert!(ivp.solve_final(Ekf::<5>::new()).unwrap().std().iter().all(|std| std.is_finite() && *std > 5.0));
}
