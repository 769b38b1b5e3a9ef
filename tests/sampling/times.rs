//! Steps and times that break other solvers.

use pnode::prelude::*;

use crate::models::*;

const E_INVERSE: f64 = 0.367_879_441_171_442_3;

#[test]
fn a_zero_residual_gives_the_exact_answer_without_noise() {
    let ramp = Cubic { ramp: 2.0, ..polynomial([0.0; 4]) };
    let cases =
        [(LOGISTIC, 0.0, 0.0), (LOGISTIC, 1.0, 1.0), (polynomial([1.0, 0.0, 0.0, 0.0]), 0.0, 3.0), (ramp, 0.0, 9.0)];
    for_each_solver!(2, 50, |solver| for (model, y0, y1) in cases {
        let ivp = model.ivp([y0], 0.0..=3.0);
        let tolerance = if y0 == y1 { 0.0 } else { 1e-12 };
        let adaptive = ivp.solve(solver).unwrap();
        assert!(adaptive.stats().steps < 30);
        assert_near(&adaptive.last(), y1, tolerance);
        for calibration in [Calibration::default(), Calibration::Global] {
            assert_near(
                &ivp.clone().fixed_step(0.1).solve(solver.calibration(calibration)).unwrap().last(),
                y1,
                tolerance,
            );
        }
    });
}

#[test]
fn a_solution_that_comes_to_rest_stays_there() {
    for_each_solver!(2, 50, |solver| {
        let ivp = polynomial([1.0, -1.0, 0.0, 0.0]).ivp([0.0], 0.0..=100.0).fixed_step(0.1);
        let end = ivp.solve(solver).unwrap().last();
        assert!((end.mean()[0] - 1.0).abs() <= 1e-13 + 3.0 * end.std()[0] && end.std()[0] < 1e-2, "{solver:?}: {end}");
    });
}

#[test]
fn fixed_grids_end_exactly_and_slivers_do_no_harm() {
    for_each_solver!(2, 200, |solver| for calibration in [Calibration::default(), Calibration::Fixed(1.0)] {
        let solve = |h, end| DECAY.ivp([1.0], 0.0..=end).fixed_step(h).solve(solver.calibration(calibration)).unwrap();
        for (h, end, steps) in [(0.1, 1.0, 10), (0.3, 1.0, 4), (0.1, 1.0 + 1e-13, 10)] {
            assert_eq!((solve(h, end).stats().steps, solve(h, end).times()[steps]), (steps, end));
        }
        let whole = solve(0.1, 1.0);
        for extra in [1e-13, 1e-8, 1e-3] {
            let longer = solve(0.1, 1.0 + extra);
            assert_near(&longer.last(), E_INVERSE * (-extra).exp(), 5e-3);
            assert!(longer.min_effective_size() > 0.5 * whole.min_effective_size(), "{solver:?}, {extra}");
        }
    });
}

#[test]
fn times_that_coincide_or_nearly_do_are_each_reported_once() {
    let near_one = [1.0_f64.next_down(), 1.0, 1.0_f64.next_up()];
    for_each_solver!(2, 50, |solver| for (jump, save) in near_one.into_iter().flat_map(|a| near_one.map(|b| (a, b))) {
        let ivp = DECAY.ivp([1.0], 0.0..=1.0).rtol(1e-3).jumps_at([jump]).save_at([save, save]);
        for ivp in [ivp.clone(), ivp.fixed_step(0.1)] {
            let solution = ivp.solve(solver).unwrap();
            assert_eq!(solution.times(), [save]);
            assert_near(&solution.at(save).unwrap(), E_INVERSE, 1e-2);
            assert_near(&solution.last(), E_INVERSE, 1e-2);
        }
    });
}

#[test]
fn saving_changes_nothing() {
    let saves = [0.0, 0.31, 0.32, 0.5, 0.5 + 1e-12, 0.97];
    for_each_solver!(2, 100, |solver| for span in [0.0..=1.0, 1.0..=0.0] {
        let ivp = Linear { a: [[0.0, 1.0], [-4.0, 0.0]] }.ivp([-1.0, 1.0], span).fixed_step(0.1);
        let (all, some) = (ivp.solve(solver).unwrap(), ivp.save_at(saves).solve(solver).unwrap());
        assert_eq!((all.last(), all.stats(), saves.len()), (some.last(), some.stats(), some.times().len()));
        for (t, cloud) in some.iter() {
            assert!(saves.contains(&t));
            assert_eq!(cloud, all.at(t).unwrap(), "{solver:?} at {t}");
        }
    });
}

#[test]
fn an_empty_span_gives_the_initial_value() {
    for_each_solver!(2, 9, |solver| for calibration in
        [Calibration::Local, Calibration::Global, Calibration::Fixed(1.0)]
    {
        let ivp = DECAY.ivp([0.3], 2.0..=2.0);
        for ivp in [ivp.clone(), ivp.clone().fixed_step(0.1), ivp.save_at([2.0])] {
            let solution = ivp.solve(solver.calibration(calibration)).unwrap();
            assert_eq!((solution.times(), solution.min_effective_size()), (&[2.0][..], 9.0));
            assert_near(&solution.at(2.0).unwrap(), 0.3, 0.0);
        }
    });
}

#[test]
fn time_can_run_backward_or_start_late() {
    for_each_solver!(2, 100, |solver| {
        let backward = Cubic { growth: 1.0, ..polynomial([0.0; 4]) }.ivp([1.0], 1.0..=0.0);
        for (ivp, truth) in [(backward, 0.606_530_659_7), (DECAY.ivp([1.0], 1e9..=1e9 + 1.0), E_INVERSE)] {
            assert_near(&ivp.solve(solver).unwrap().last(), truth, 1e-4);
            assert_near(&ivp.fixed_step(0.005).solve(solver).unwrap().last(), truth, 1e-5);
        }
    });
}

#[test]
fn the_units_of_time_and_state_do_not_matter() {
    for_each_solver!(2, 100, |solver| {
        let solve = |time: f64, unit: [f64; 2]| {
            let ivp = Neuron { time, unit }.ivp([-unit[0], unit[1]], 0.0..=time).atol(unit.map(|unit| 1e-9 * unit));
            let end = ivp.fixed_step(0.05 * time).solve(solver).unwrap().last();
            [0, 1].map(|i| (end.mean()[i] / unit[i], end.std()[i] / unit[i]))
        };
        let plain = solve(1.0, [1.0; 2]);
        for scaled in [solve(1e-11, [1.0; 2]), solve(1e7, [1e12, 1e-12]), solve(1.0, [1e-200, 1e-180])] {
            for ((mean, std), other) in plain.into_iter().zip(scaled) {
                assert!((mean - other.0).abs() + (std - other.1).abs() < 1e-5 * std, "{solver:?}");
            }
        }
        let steps = |rate: f64| {
            polynomial([0.0, -rate, 0.0, 0.0])
                .ivp([1.0], 0.0..=1.0 / rate)
                .rtol(1e-4)
                .solve(solver)
                .unwrap()
                .stats()
                .steps
        };
        assert!(steps(1.0).abs_diff(steps(1e11)) <= 1);
    });
}

#[test]
fn a_component_can_stay_at_zero_with_no_absolute_tolerance() {
    for_each_solver!(2, 100, |solver| {
        let ivp = Linear { a: [[-1.0, 0.0], [0.0, -2.0]] }.ivp([1.0, 0.0], 0.0..=1.0).rtol(1e-5).atol(0.0);
        let [decayed, zero] = ivp.solve(solver).unwrap().last().mean();
        assert!((decayed - E_INVERSE).abs() < 1e-3 && zero.abs() < 1e-12, "{solver:?}");
    });
}

#[test]
fn a_field_may_be_singular_at_either_end_of_the_span() {
    for_each_solver!(2, 100, |solver| for model in [ENDS_AT_ONE, ROOT_OF_TIME] {
        let ivp = model.ivp([0.0], 0.0..=1.0).rtol(1e-5).atol(1e-7);
        assert_near(&ivp.solve(solver).unwrap().last(), 2.0 / 3.0, 1e-3);
        assert_near(&ivp.fixed_step(0.01).solve(solver).unwrap().last(), 2.0 / 3.0, 3e-3);
    });
}

#[test]
fn a_declared_pulse_is_met_on_any_grid() {
    for_each_solver!(2, 100, |solver| for model in [OPEN_PULSE, CLOSED_PULSE] {
        let ivp = model.ivp([1.0], 0.0..=2.0).jumps_at([1.0, 1.05]);
        assert_near(&ivp.solve(solver).unwrap().last(), 0.512_566_928_9, 1e-4);
        for h in [0.01, 0.013, 0.019_999_9] {
            for calibration in [Calibration::default(), Calibration::Fixed(100.0)] {
                let solution = ivp.clone().fixed_step(h).solve(solver.calibration(calibration)).unwrap();
                assert_near(&solution.last(), 0.512_566_928_9, 1e-3);
            }
        }
    });
}

#[test]
fn adaptive_steps_find_a_pulse_that_was_not_declared() {
    for_each_solver!(2, 100, |solver| {
        assert_near(&OPEN_PULSE.ivp([1.0], 0.0..=2.0).solve(solver).unwrap().last(), 0.512_566_928_9, 1e-4);
    });
}

#[test]
fn particles_that_leave_the_domain_lose_their_weight() {
    for_each_solver!(1, 5000, |solver| {
        let ivp = DRAIN.ivp([1.0], 0.0..=1.5).fixed_step(0.1);
        let end = ivp.solve(solver.calibration(Calibration::Fixed(1.0))).unwrap().last();
        assert!(end.iter().any(|(weight, _)| weight == 0.0), "{solver:?}");
        assert!(end.iter().all(|(weight, [y])| weight.is_finite() && y.is_finite()));
        assert_near(&end, 0.0625, 0.1);
    });
}

#[test]
fn noise_that_underflows_does_not_stop_the_measurements() {
    let ivp = polynomial([0.0, -1e140, 0.0, 0.0]).ivp([1.0], 0.0..=1e-140).fixed_step(1e-142);
    let solver = Chkrebtii::<2>::new(10).calibration(Calibration::Fixed(1.0));
    assert_near(&ivp.solve(solver).unwrap().last(), E_INVERSE, 1e-4);
}
