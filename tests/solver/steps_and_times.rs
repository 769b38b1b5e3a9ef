//! Spans, grids and fields that break other solvers.

use pnode::prelude::*;

use crate::models::*;
use crate::problems::{FitzhughNagumo, Logistic, VanDerPol};
use crate::reference::Reference;
use crate::{assert_near, with_each_solver};

const INVERSE_E: f64 = 0.367_879_441_171_442_33;
const DECAY: Decay = Decay { rate: 1.0 };

#[prob_ode]
fn root_of_decay(_t: f64, [y, _z]: [f64; 2]) -> [f64; 2] {
    [-y, y.sqrt()]
}

#[prob_ode]
fn growth(t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [t * y]
}

#[prob_ode]
fn two_decays(_t: f64, [large, small]: [f64; 2]) -> [f64; 2] {
    [-large, -small]
}

fn root_until_one(t: f64) -> f64 {
    assert!(t <= 1.0, "the field was called at {t}");
    (1.0 - t).sqrt()
}

#[prob_ode]
fn ends_at_one(t: f64, _: [f64; 1]) -> [f64; 1] {
    [root_until_one(t)]
}

#[prob_ode]
fn ends_at_one_in_sight(t: f64, _: [f64; 1]) -> [f64; 1] {
    [(1.0 - t).sqrt()]
}

with_each_solver! {
    fn a_zero_residual_gives_the_exact_solution(solver) {
        let runs = [
            (Logistic.ivp([0.0], 0.0..=3.0).solve(solver), 0.0),
            (Logistic.ivp([1.0], 0.0..=3.0).solve(solver), 1.0),
            (Ramp { constant: 1.0, slope: 0.0 }.ivp([0.0], 0.0..=3.0).solve(solver), 3.0),
            (Ramp { constant: 0.0, slope: 2.0 }.ivp([0.0], 0.0..=3.0).solve(solver), 9.0),
        ];
        for (solution, expected) in runs {
            let solution = solution.unwrap();
            assert_near(&solution.last(), [expected], 1e-12);
            assert!(solution.last().std()[0] < 1e-12 && solution.at(1.3).unwrap().std()[0] < 1e-12, "{solution:?}");
            assert!(solution.stats().steps < 20, "{solution:?}");
        }
    }

    fn a_step_that_leaves_the_domain_is_retried(solver) {
        let end = RootOfDecay.ivp([1.0, 0.0], 0.0..=10.0).rtol(1e-3).solve(solver).unwrap().last();
        assert_near(&end, [0.0, 2.0 - 2.0 * (-5.0_f64).exp()], 1e-3);
    }

    fn a_fixed_grid_ends_exactly(solver) {
        for (h, end, steps) in [(0.1, 1.0, 10), (0.3, 1.0, 4), (0.1, 1.0 + 1e-13, 10), (0.1, -0.7, 7), (5.0, 1.0, 1)] {
            let solution = DECAY.ivp([1.0], 0.0..=end).fixed_step(h).solve(solver).unwrap();
            assert_eq!((solution.stats().steps, solution.times().len()), (steps, steps + 1));
            assert_eq!(solution.times()[steps], end);
        }
    }

    fn a_sliver_of_a_last_step_costs_no_accuracy(solver) {
        let error = |end: f64| {
            let found = DECAY.ivp([1.0], 0.0..=end).fixed_step(0.1).solve(solver).unwrap().last();
            (found.mean()[0] - (-end).exp()).abs()
        };
        for sliver in [1e-13, 1e-9, 1e-6, 1e-4, 1e-3] {
            assert!(error(1.0 + sliver) <= 2.0 * error(1.0), "{sliver}");
        }
    }

    fn times_that_nearly_coincide_are_reported_once(solver) {
        let near = [1.0_f64.next_down(), 1.0, 1.0_f64.next_up()];
        for (jump, end) in near.into_iter().flat_map(|jump| near.map(|end| (jump, end))) {
            let ivp = DECAY.ivp([1.0], 0.0..=end).jumps_at([jump, 0.5, 0.5_f64.next_up()]);
            for ivp in [ivp.clone(), ivp.clone().fixed_step(0.02), ivp.save_at([0.5, 1.0, 1.0])] {
                let solution = ivp.solve(solver).unwrap();
                assert!(solution.times().is_sorted_by(|a, b| a < b));
                solution.iter().for_each(|(t, y)| assert_near(&y, [(-t).exp()], 1e-5));
            }
        }
    }

    fn saving_changes_nothing(solver) {
        let ivp = FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=5.0);
        let whole = ivp.solve(solver).unwrap();
        let knot = whole.times()[17];
        let times = [0.0, knot.next_down(), knot, knot.next_up(), 2.5, 4.999];
        let saved = ivp.clone().save_at(times).solve(solver).unwrap();
        assert_eq!((saved.times(), saved.stats()), (times.as_slice(), whole.stats()));
        saved.iter().for_each(|(t, y)| assert_eq!(y, whole.at(t).unwrap()));
        assert_eq!(ivp.solve_final(solver).unwrap().mean(), whole.last().mean());
        assert!(ivp.steps(solver).map(|step| step.unwrap().0).eq(whole.times()[1..].iter().copied()));
    }

    fn an_empty_span_gives_the_initial_value(solver) {
        let ivp = DECAY.ivp([3.0], 2.0..=2.0);
        let solution = ivp.solve(solver).unwrap();
        assert_eq!(solution.times(), [2.0]);
        for y in [solution.last(), solution.at(2.0).unwrap(), ivp.solve_final(solver).unwrap()] {
            assert_eq!((y.mean(), y.std()), ([3.0], [0.0]));
        }
        assert_eq!(ivp.steps(solver).count(), 0);
    }

    fn time_runs_backward(solver) {
        let solution = Growth.ivp([1.0], 1.0..=0.0).solve(solver).unwrap();
        assert!(solution.times().is_sorted_by(|a, b| a > b));
        for t in [0.0_f64, 0.37] {
            assert_near(&solution.at(t).unwrap(), [((t * t - 1.0) / 2.0).exp()], 1e-5);
        }
    }

    fn the_unit_and_origin_of_time_do_not_matter(solver) {
        let usual = DECAY.ivp([1.0], 0.0..=1.0).solve(solver).unwrap().stats().steps;
        for (rate, start) in [(1e11, 0.0), (1e-11, 0.0), (1e100, 0.0), (1.0, 1e9), (1.0, -1e9)] {
            let solution = Decay { rate }.ivp([1.0], start..=start + 1.0 / rate).solve(solver).unwrap();
            assert_near(&solution.last(), [INVERSE_E], 1e-5);
            assert!(solution.stats().steps.abs_diff(usual) <= 1, "{solution:?}");
        }
    }

    fn the_units_of_the_state_do_not_matter(solver) {
        for unit in [1e12, 1e150] {
            let ivp = TwoDecays.ivp([unit, 1.0 / unit], 0.0..=1.0).atol([1e-9 * unit, 1e-9 / unit]);
            for end in [ivp.solve(solver).unwrap().last(), ivp.solve_final(solver).unwrap()] {
                let ([large, small], [wide, narrow]) = (end.mean(), end.std());
                assert!((large / unit - INVERSE_E).abs() < 1e-6 && (small * unit - INVERSE_E).abs() < 1e-6);
                assert!((wide / large / (narrow / small) - 1.0).abs() < 1e-3, "{end}");
            }
        }
    }

    fn the_field_is_taken_only_on_the_span(solver) {
        assert_near(&EndsAtOne.ivp([0.0], 0.0..=1.0).solve(solver).unwrap().last(), [2.0 / 3.0], 1e-5);
        assert_near(&EndsAtOneInSight.ivp([0.0], 0.0..=1.0).solve(solver).unwrap().last(), [2.0 / 3.0], 1e-5);
        assert_near(&EndsAtOne.ivp([0.0], 1.0..=0.0).solve(solver).unwrap().last(), [-2.0 / 3.0], 1e-5);
    }

    fn a_short_pulse_is_not_missed(solver) {
        for closed in [false, true] {
            let forward = Pulse { closed }.ivp([1.0], 0.0..=2.0);
            let declared = forward.clone().jumps_at([1.0, 1.05]);
            for ivp in [declared.clone(), declared.fixed_step(0.013)] {
                assert_near(&ivp.solve(solver).unwrap().last(), pulse_at(2.0), 1e-5);
            }
            let backward = Pulse { closed }.ivp(pulse_at(2.0), 2.0..=0.0).jumps_at([1.0, 1.05]);
            assert_near(&backward.solve(solver).unwrap().last(), [1.0], 1e-5);
        }
    }

    fn a_component_may_rest_at_zero_without_atol(solver) {
        assert_near(&TwoDecays.ivp([1.0, 0.0], 0.0..=1.0).atol(0.0).solve(solver).unwrap().last(), [INVERSE_E, 0.0], 1e-5);
        assert_near(&TwoDecays.ivp([0.0, 0.0], 0.0..=1.0).atol(0.0).solve(solver).unwrap().last(), [0.0, 0.0], 0.0);
        let end = Spring.ivp([0.0, 1.0], 0.0..=7.0).atol(0.0).solve(solver).unwrap().last();
        assert_near(&end, [7.0_f64.sin(), 7.0_f64.cos()], 1e-5);
    }

    fn max_step_holds(solver) {
        let ivp = DECAY.ivp([1.0], 0.0..=1.0).rtol(1e-3).max_step(0.01);
        for ivp in [ivp.clone(), ivp.fixed_step(0.5)] {
            assert!(ivp.solve(solver).unwrap().times().windows(2).all(|pair| pair[1] - pair[0] <= 0.010_000_001));
        }
    }
}

#[test]
fn smoothing_at_high_order_does_no_harm() {
    fn check<const Q: usize>(reference: &Reference) {
        let error = |solver: Ekf<Q>| {
            let solution = reference.ivp(VanDerPol, 1e-6).solve(solver).unwrap();
            reference.score(|t| solution.at(t).unwrap()).error
        };
        let (smoothed, filtered) = (error(Ekf::<Q>::new()), error(Ekf::<Q>::new().filter_only()));
        assert!(smoothed <= 1.05 * filtered && smoothed < 1e-4, "q = {Q}: {smoothed} against {filtered}");
    }
    let reference = Reference::load("van_der_pol");
    check::<6>(&reference);
    check::<7>(&reference);
    check::<8>(&reference);
}

#[test]
fn every_order_solves() {
    fn check<const Q: usize>() {
        let ivp = Spring.ivp([0.0, 1.0], 0.0..=10.0);
        for end in [ivp.solve(Ekf::<Q>::new()).unwrap().last(), ivp.solve_final(Ukf::<Q>::new()).unwrap()] {
            assert_near(&end, [10.0_f64.sin(), 10.0_f64.cos()], 1e-4);
        }
        assert_near(&Logistic.ivp([0.5], 0.0..=1.0).solve(Ek0::<Q>::new()).unwrap().last(), [0.952_574_126_8], 1e-4);
    }
    [
        check::<1>,
        check::<2>,
        check::<3>,
        check::<4>,
        check::<5>,
        check::<6>,
        check::<7>,
        check::<8>,
        check::<9>,
        check::<10>,
    ]
    .iter()
    .for_each(|check| check());
}

#[test]
fn residuals_made_of_round_off_do_no_harm_at_high_order() {
    fn check<const Q: usize>() {
        for h in [1e-2, 1e-3, 1e-4] {
            let end = Logistic.ivp([0.5], 0.0..=1.0).fixed_step(h).solve(Ekf::<Q>::new()).unwrap().last();
            assert_near(&end, [1.0 / (1.0 + (-3.0_f64).exp())], 1e-9);
        }
    }
    [check::<6>, check::<8>, check::<9>, check::<10>].iter().for_each(|check| check());
}

#[test]
fn a_fixed_step_longer_than_the_span_is_one_step() {
    let solve = |h| DECAY.ivp([1.0], 0.0..=1.0).fixed_step(h).solve(Ekf::<5>::new()).unwrap().last();
    [1e4, 1e300].into_iter().for_each(|h| assert_eq!(solve(h), solve(1.0)));
}

#[test]
fn a_fixed_step_may_be_far_longer_than_a_stiff_transient() {
    #[prob_ode]
    fn relax(_t: f64, [y]: [f64; 1], rate: f64, target: f64) -> [f64; 1] {
        [rate * (target - y)]
    }
    fn check(solver: impl pnode::GaussianSolver + Copy) {
        for (rate, target) in [1e3, 1e4, 1e6, 1e9].into_iter().flat_map(|rate| [(rate, 0.0), (rate, 1.0)]) {
            let ivp = Relax { rate, target }.ivp([1.0 - target], 0.0..=1.0).fixed_step(0.01);
            let solution = ivp.solve(solver).unwrap();
            assert_eq!(solution.at(0.0).unwrap().mean(), [1.0 - target]);
            solution.iter().skip(1).for_each(|(_, y)| assert_near(&y, [target], 0.5));
            assert_near(&solution.last(), [target], 1e-5);
        }
    }
    check(Ekf::<2>::new());
    check(Ekf::<5>::new());
    check(Ukf::<5>::new());
    check(DiagonalEkf::<4>::new());
}
