//! Limits on memory and on the real error.

use pnode::ErrorKind;
use pnode::prelude::*;

use crate::cases;

#[prob_ode]
fn spring(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    [v, -x]
}

/// Every error grows as eᵗ, while the solution is sin t.
#[prob_ode]
fn repelled(t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [y - t.sin() + t.cos()]
}

cases! {
    fn the_memory_limit_keeps_the_part_already_solved(solver) {
        let ivp = Spring.ivp([0.0, 1.0], 0.0..=1e5).max_memory(200_000);
        let mut outcome = None;
        let peak = allocation_counter::measure(|| outcome = ivp.solve(solver).err()).bytes_max;
        let error = outcome.unwrap();
        assert_eq!(error.kind(), ErrorKind::MemoryLimit, "{error}");
        // The counting allocator holds both the old and the new copy while a vector grows.
        assert!(peak < 400_000, "{peak}");
        let partial = error.partial::<2>().unwrap();
        let (t, end) = partial.iter().next_back().unwrap();
        assert!(t > 50.0 && (end.mean()[0] - t.sin()).abs() < 3.0 * end.std()[0], "{t}: {end}");
        assert!(Spring.ivp([0.0, 1.0], 0.0..=1.0).max_memory(200_000).solve(solver).is_ok());
        assert_eq!(ivp.max_memory(0).solve(solver).unwrap_err().kind(), ErrorKind::MemoryLimit);
    }

    fn a_global_tolerance_bounds_the_real_error(solver) {
        let plain = Repelled.ivp([0.0], 0.0..=16.0).rtol(1e-4).atol(1e-4);
        let is_within = |(t, y): (f64, pnode::Normal<1>)| (y.mean()[0] - t.sin()).abs() <= 1e-4 * (1.0 + t.sin().abs());
        assert!(!plain.solve(solver).unwrap().iter().all(is_within));
        let ivp = plain.global_tolerance();
        assert!(ivp.solve(solver).unwrap().iter().all(is_within));
        assert!(ivp.steps(solver).map(Result::unwrap).all(is_within));
        assert!(is_within((16.0, ivp.solve_final(solver).unwrap())));
    }

    fn a_global_tolerance_out_of_reach_says_how_far_it_held(solver) {
        let ivp = Repelled.ivp([0.0], 0.0..=40.0).rtol(1e-4).atol(1e-4).global_tolerance();
        let error = ivp.solve(solver).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::ToleranceNotMet, "{error}");
        let held: f64 = error.to_string().split("t = ").nth(1).unwrap().split(',').next().unwrap().parse().unwrap();
        let best = error.partial::<1>().unwrap().at(held).unwrap();
        assert!((18.0..32.0).contains(&held) && (best.mean()[0] - held.sin()).abs() < 2e-4, "{error}: {best}");
        assert_eq!(ivp.solve_final(solver).unwrap_err().kind(), ErrorKind::ToleranceNotMet);
        assert_eq!(ivp.steps(solver).last().unwrap().unwrap_err().kind(), ErrorKind::ToleranceNotMet);
    }
}

#[test]
fn a_global_tolerance_is_refused_where_nothing_measures_the_error() {
    let ivp = Spring.ivp([0.0, 1.0], 0.0..=1.0).global_tolerance();
    let refusals = [
        ivp.solve(Ekf::<5>::new().calibration(Calibration::Local)).err(),
        ivp.clone().fixed_step(0.1).solve_final(Collocation::new()).err(),
        ivp.simulation(Collocation::new()).err(),
        ivp.solve(Conrad::<2>::new(10)).err(),
    ];
    refusals.into_iter().for_each(|error| assert_eq!(error.unwrap().kind(), ErrorKind::Unsupported));
}

#[test]
fn particles_count_against_the_memory_limit() {
    let ivp = Spring.ivp([0.0, 1.0], 0.0..=100.0).fixed_step(0.1).max_memory(1_000_000);
    let error = ivp.solve(Conrad::<2>::new(1000)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MemoryLimit, "{error}");
    assert!(error.partial_particles::<2>().unwrap().times().len() > 10);
    assert!(ivp.save_at([100.0]).solve(Conrad::<2>::new(1000)).is_ok());
}
