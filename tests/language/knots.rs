//! Solves that cross the rows of a `Table`.

use std::sync::OnceLock;

use pnode::prelude::*;
use pnode::{Data, Event, GaussianSolver, Ivp, Normal, Table};

use crate::tables::CURVES;

#[prob_ode]
fn area(t: f64, [_y]: [f64; 1], table: Table, gain: f64) -> [f64; 1] {
    [gain * table.at(t)]
}

#[prob_ode]
fn delayed(t: f64, [_y]: [f64; 1], table: Table, lag: f64) -> [f64; 1] {
    [table.at(t - lag)]
}

/// The integral over the rows. Gauss's rule of two points is exact for each cubic.
fn integral(table: Table, xs: &[f64]) -> f64 {
    let over = |row: &[f64]| {
        let (middle, half) = (row[0].midpoint(row[1]), (row[1] - row[0]) / 2.0);
        half * (table.at(middle - half / 3f64.sqrt()) + table.at(middle + half / 3f64.sqrt()))
    };
    xs.windows(2).map(over).sum()
}

/// Rough rows, among them some that lie too close together for any step to sample.
fn rough_rows(count: i32) -> (&'static [f64], &'static [f64]) {
    let xs = (0..count).map(|i| f64::from(i) + if i % 10 == 1 { -0.999 } else { 0.0 }).collect::<Vec<_>>().leak();
    (xs, xs.iter().map(|x| (x * x).sin() + 2.0).collect::<Vec<_>>().leak())
}

/// Checks that the first component is within the default tolerance of `exact`, and within its bars.
#[track_caller]
fn assert_holds<const D: usize>(end: &Normal<D>, exact: f64) {
    let (error, size) = ((end.mean()[0] - exact).abs(), exact.abs());
    // Near 100, round-off alone moves a row by 1e-11 of the narrowest gap.
    assert!(error < 1e-6 * size && error < 4.0 * end.std()[0] + 1e-10 * size, "{end}, not {exact}");
}

fn end<const D: usize>(ivp: &Ivp<impl Ode<D>, D>, solver: impl GaussianSolver) -> Normal<D> {
    ivp.solve(solver).unwrap().last()
}

#[test]
fn every_gaussian_solver_finds_every_row() {
    let (xs, ys) = rough_rows(40);
    for table in CURVES.map(|curve| curve(xs, ys).unwrap()) {
        let (exact, model) = (integral(table, xs), Area { table, gain: 1.0 });
        for (ivp, exact) in [(model.ivp([0.0], 0.0..=39.0), exact), (model.ivp([0.0], 39.0..=0.0), -exact)] {
            assert_holds(&end(&ivp, Ekf::<5>::new()), exact);
            assert_holds(&end(&ivp, Ukf::<4>::new()), exact);
            assert_holds(&end(&ivp, Ek0::<4>::new()), exact);
            assert_holds(&end(&ivp, DiagonalEkf::<4>::new()), exact);
            assert_holds(&end(&ivp, Kersting::<4>::new()), exact);
            assert_holds(&end(&ivp, Collocation::new()), exact);
            assert_holds(&end(&ivp.clone().fixed_step(0.3), Ekf::<5>::new()), exact);
            assert_holds(&end(&ivp.fixed_step(5.0), Collocation::new()), exact);
        }
        let delayed = Delayed { table, lag: 0.5 }.ivp([0.0], 0.5..=39.5);
        assert_holds(&end(&delayed, Ekf::<5>::new()), exact);
        assert_holds(&end(&delayed, Collocation::new()), exact);
    }
}

#[test]
fn every_sampling_solver_finds_every_row() {
    let (xs, ys) = rough_rows(13);
    for table in CURVES.map(|curve| curve(xs, ys).unwrap()) {
        let ivp = Area { table, gain: 1.0 }.ivp([0.0], 0.0..=12.0).rtol(1e-4);
        let means = [
            ivp.solve(ParticleFilter::<3>::new(16)).unwrap().last().mean()[0],
            ivp.solve(Chkrebtii::<3>::new(16)).unwrap().last().mean()[0],
            ivp.solve(Conrad::<4>::new(16)).unwrap().last().mean()[0],
        ];
        let exact = integral(table, xs);
        assert!(means.iter().all(|mean| (mean - exact).abs() < 1e-3 * exact), "{table:?}: {means:?}, not {exact}");
    }
}

#[test]
fn stopping_at_the_rows_costs_no_accuracy() {
    static TABLE: OnceLock<Table> = OnceLock::new();
    fn hidden(t: f64) -> f64 {
        TABLE.get().unwrap().at(t)
    }
    #[prob_ode]
    fn blind(t: f64, [y]: [f64; 1]) -> [f64; 1] {
        [hidden(t) * y]
    }
    #[prob_ode]
    fn seeing(t: f64, [y]: [f64; 1], rate: Table) -> [f64; 1] {
        [rate.at(t) * y]
    }
    let xs = (0..=200).map(|i| f64::from(i) / 20.0).collect::<Vec<_>>().leak();
    let rate = *TABLE.get_or_init(|| Table::smooth(xs, xs.iter().map(|x| x.sin()).collect::<Vec<_>>().leak()).unwrap());
    let (blind, seeing) = (Blind.ivp([1.0], 0.0..=10.0), Seeing { rate }.ivp([1.0], 0.0..=10.0));
    let exact = integral(rate, xs).exp();
    for [with, without] in [
        [end(&seeing, Ekf::<5>::new()), end(&blind, Ekf::<5>::new())],
        [end(&seeing, Collocation::new()), end(&blind, Collocation::new())],
    ] {
        assert_holds(&with, exact);
        assert!(
            (with.mean()[0] - exact).abs() <= (without.mean()[0] - exact).abs(),
            "{with} and {without}, for {exact}"
        );
    }
}

#[test]
fn a_narrow_pulse_is_met_on_the_way_there_and_back() {
    #[prob_ode]
    fn model(_t: f64, [_sum, x, v]: [f64; 3], pulse: Table) -> [f64; 3] {
        [pulse.at(x) * v.abs(), v, -2.0]
    }
    // x = 20t − t² passes the pulse twice, and ends where it began.
    let xs = &[99.0, 99.001, 99.002];
    for pulse in CURVES.map(|curve| curve(xs, &[0.0, 1000.0, 0.0]).unwrap()) {
        let ivp = Model { pulse }.ivp([0.0, 0.0, 20.0], 0.0..=20.0).rtol(1e-9).atol(1e-9);
        assert_holds(&end(&ivp, Ekf::<5>::new()), 2.0 * integral(pulse, xs));
        assert_holds(&end(&ivp, Collocation::new()), 2.0 * integral(pulse, xs));
    }
}

#[test]
fn a_state_may_come_to_rest_on_a_row() {
    #[prob_ode]
    fn model(_t: f64, [x]: [f64; 1], pull: Table) -> [f64; 1] {
        [pull.at(x)]
    }
    for pull in [Table::linear, Table::smooth].map(|curve| curve(&[0.0, 1.0, 2.0], &[5.0, 0.0, -1.0]).unwrap()) {
        for ivp in [0.0, 1.0, 3.0].map(|x| Model { pull }.ivp([x], 0.0..=1000.0).max_steps(2000)) {
            assert_holds(&end(&ivp, Ekf::<5>::new()), 1.0);
            assert_holds(&end(&ivp, Collocation::new()), 1.0);
        }
    }
}

#[test]
fn each_member_of_an_ensemble_has_its_own_table() {
    let (xs, ys) = rough_rows(13);
    let members = CURVES.map(|curve| (Area { table: curve(xs, ys).unwrap(), gain: 1.0 }, [0.0]));
    let ends = members[0].0.ivp([0.0], 0.0..=12.0).ensemble(members).solve_final(Ekf::<5>::new());
    for (end, (member, _)) in ends.into_iter().zip(members) {
        assert_holds(&end.unwrap(), integral(member.table, xs));
    }
}

#[test]
fn an_event_meets_a_narrow_dip_in_its_table() {
    #[state_fn]
    fn overflow(t: f64, [y]: [f64; 1], brim: Table) -> f64 {
        y - brim.at(t)
    }
    #[state_fn]
    fn drain(_t: f64, [y]: [f64; 1], left: Table) -> [f64; 1] {
        [left.at(y)]
    }
    // y = t meets the brim at t = 7.001, and is reset to y/2 − 30.
    let brim = Table::linear(&[7.0, 7.002, 7.004], &[14.002, 0.0, 50.0]).unwrap();
    let left = Table::linear(&[0.0, 20.0], &[-30.0, -20.0]).unwrap();
    let ivp = Area { table: Table::steps(&[0.0], &[1.0]).unwrap(), gain: 1.0 }.ivp([0.0], 0.0..=10.0);
    let ivp = ivp.event(Event::crossing(Overflow { brim }).rising().reset(Drain { left }));
    assert_holds(&end(&ivp, Ekf::<5>::new()), 7.001 / 2.0 - 30.0 + 2.999);
    assert_holds(&end(&ivp, Collocation::new()), 7.001 / 2.0 - 30.0 + 2.999);
}

#[test]
fn steps_through_a_table_allocate_nothing() {
    let (xs, ys) = rough_rows(40);
    let ivp = Area { table: Table::smooth(xs, ys).unwrap(), gain: 1.0 }.ivp([0.0], 0.0..=39.0);
    let used = allocation_counter::measure(|| assert!(ivp.steps(Ekf::<5>::new()).flatten().count() > 39));
    assert_eq!(used.count_total, 0);
}

#[test]
fn a_table_of_the_state_has_honest_bars() {
    #[prob_ode]
    fn model(_t: f64, [x]: [f64; 1], speed: Table) -> [f64; 1] {
        [speed.at(x)]
    }
    // x′ = 1 + x up to x = 1, then 3 − x up to x = 2, and then 1.
    let ivp = Model { speed: Table::linear(&[0.0, 1.0, 2.0], &[1.0, 2.0, 1.0]).unwrap() }.ivp([0.0], 0.0..=3.0);
    let exact = 2.0 + 3.0 - 2.0 * 2f64.ln();
    for end in [ivp.solve(Ekf::<5>::new()).unwrap().last(), ivp.solve(Collocation::new()).unwrap().last()] {
        assert!(
            (end.mean()[0] - exact).abs() < 4.0 * end.std()[0] + 1e-13 && end.std()[0] < 1e-4,
            "{end}, not {exact}"
        );
    }
}

#[test]
fn fits_and_uncertain_inputs_see_through_a_table() {
    let table = Table::steps(&[0.0, 1.0], &[0.0, 2.0]).unwrap();
    // y(3) = 2·(2 − lag).
    let ivp = Delayed { table, lag: 0.5 }.ivp([0.0], 0.0..=3.0);
    let spread = ivp.uncertain().std("lag", 0.1).solve(Ekf::<5>::new()).unwrap().last().std()[0];
    assert!((spread - 0.2).abs() < 1e-6, "{spread}");

    let (ivp, data) = (Area { table, gain: 1.0 }.ivp([0.0], 0.0..=3.0), Data::new([(3.0, [6.0])], 0.01));
    let fitted = ivp.likelihood(&data, Ekf::<5>::new()).maximise().unwrap().model();
    assert!((fitted.gain - 1.5).abs() < 1e-6 && fitted.table == table, "{fitted:?}");
}
