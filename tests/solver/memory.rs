//! What the ways of solving allocate.

use allocation_counter::measure;
use pnode::prelude::*;

use crate::models::*;
use crate::problems::FitzhughNagumo;
use crate::with_each_solver;

with_each_solver! {
    fn a_small_model_allocates_nothing(solver) {
        let (neuron, pulse) = (FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=20.0), Pulse { closed: true }.ivp([1.0], 0.0..=2.0));
        assert_eq!(measure(|| _ = neuron.solve_final(solver).unwrap()).count_total, 0);
        assert_eq!(measure(|| _ = pulse.solve_final(solver).unwrap()).count_total, 0);
        assert_eq!(measure(|| assert!(neuron.steps(solver).all(|step| step.is_ok()))).count_total, 0);
    }

    fn a_large_model_allocates_nothing_in_a_step(solver) {
        let count = |end| measure(|| _ = Ring.ivp(ring_at(0.0), 0.0..=end).fixed_step(0.01).solve_final(solver).unwrap());
        assert_eq!(count(0.02).count_total, count(1.0).count_total);
    }
}

#[test]
fn saving_keeps_memory_flat_and_the_posterior_the_same() {
    fn check(solver: impl pnode::GaussianSolver + Copy) {
        let ivp = |h| FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=10.0).fixed_step(h).jumps_at([4.0]);
        let times = [0.0, 1.2345, 4.0, 5.0, 5.001];
        let peak = |h| measure(|| _ = ivp(h).save_at(times).solve(solver).unwrap()).bytes_max;
        assert!(peak(0.002) <= peak(0.02) * 11 / 10);

        let (whole, saved) = (ivp(0.02).solve(solver).unwrap(), ivp(0.02).save_at(times).solve(solver).unwrap());
        for (t, found) in saved.iter() {
            let expected = whole.at(t).unwrap();
            assert!((0..2).all(|i| (found.mean()[i] - expected.mean()[i]).abs() < 1e-13));
            assert!((0..2).all(|i| (found.std()[i] - expected.std()[i]).abs() <= 1e-6 * expected.std()[i]));
        }
    }
    check(Ekf::<3>::new().calibration(Calibration::Local));
    check(Ek0::<3>::new().calibration(Calibration::Local));
    check(DiagonalEkf::<2>::new().calibration(Calibration::Global));
}

#[test]
fn a_tighter_run_that_does_not_fit_says_so_and_leaves_the_best_one() {
    let ivp = Lorenz.ivp([1.0, 1.0, 1.0], 0.0..=20.0).rtol(1e-3).atol(1e-3).global_tolerance();
    let errors = (0..40)
        .map(|k| 1e4 * 1.2_f64.powi(k))
        .filter_map(|bytes| ivp.clone().max_memory(bytes as usize).solve(Collocation::new()).err());
    let ends: Vec<_> = errors
        .map(|error| (error.kind(), error.partial::<3>().and_then(|best| best.times().last().copied())))
        .collect();
    assert!(ends.iter().all(|(kind, _)| *kind == pnode::ErrorKind::MemoryLimit), "{ends:?}");
    assert!(ends.iter().any(|(_, end)| *end == Some(20.0)), "{ends:?}");
}
