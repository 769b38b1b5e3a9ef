//! The iterated update and the iterated smoother.
//!
//! A trajectory is a stationary point of the prior's density under the constraints y′ = f(y) exactly
//! if conditioning on the constraints, linearised along it, gives it back.

use pnode::prelude::*;
use pnode::{Event, Prior, Solution};

use crate::models::*;
use crate::textbook::*;

const MODEL: Forced = Forced { bend: -0.8 };
const SOLVER: Ekf<2> = Ekf::new().calibration(Calibration::Fixed(1.0));

fn solve(solver: impl pnode::GaussianSolver) -> Solution<2> {
    MODEL.ivp([1.0, 0.5], 0.0..=1.5).fixed_step(0.3).rtol(1e-10).atol(1e-10).solve(solver).unwrap()
}

/// For each step, how far it is from the regression that is linearised along the solution, on the
/// measurements of all steps or only of those so far.
fn distances(solution: &Solution<2>, sde: &Sde, smoothed: bool) -> Vec<f64> {
    let start = MODEL.derivatives::<3>(0.0, [1.0, 0.5]);
    let times: Vec<_> = solution.iter().skip(1).map(|(t, y)| (t, Some(y.mean()))).collect();
    let distance = |(k, (_, normal))| {
        let regression =
            Regression::new(MODEL, sde, start.as_flattened(), if smoothed { &times } else { &times[..=k] });
        regression.posterior.distance(6 * k, &normal)
    };
    solution.iter().skip(1).enumerate().map(distance).collect()
}

#[test]
fn the_iterated_update_finds_each_steps_most_probable_state() {
    let iterated = distances(&solve(SOLVER.filter_only().iterated_update(50)), &Sde::iwp(2, 2), false);
    assert!(iterated.iter().all(|&distance| distance < 1e-7), "{iterated:?}");
    assert!(distances(&solve(SOLVER.filter_only()), &Sde::iwp(2, 2), false)[4] > 1e-3);
}

#[test]
fn the_iterated_smoother_finds_the_most_probable_trajectory() {
    let mut damped = Sde::iwp(2, 2);
    (4..6).for_each(|i| damped.f[(i, i)] = -2.0);
    for (solution, sde) in [
        (solve(SOLVER.iterated_smoother(50)), Sde::iwp(2, 2)),
        (solve(SOLVER.iterated_update(3).iterated_smoother(50)), Sde::iwp(2, 2)),
        (solve(SOLVER.iterated_smoother(50).prior(Prior::ornstein_uhlenbeck(2.0))), damped),
    ] {
        let distances = distances(&solution, &sde, true);
        assert!(distances.iter().all(|&distance| distance < 1e-7), "{distances:?}");
    }
    assert!(distances(&solve(SOLVER.iterated_update(50)), &Sde::iwp(2, 2), true)[2] > 1e-5);
}

/// The largest |y′ − f(y)| at the steps.
fn defect(model: impl Ode<2>, solution: &Solution<2>) -> f64 {
    let at =
        |(t, y): (f64, pnode::Normal<2>)| solution.derivative(t, 1).unwrap().mean()[1] - model.field(t, y.mean())[1];
    solution.iter().map(at).fold(0.0, |largest, defect| defect.abs().max(largest))
}

#[test]
fn iterated_means_meet_a_second_order_equation_in_either_direction() {
    for end in [2.0, -0.5] {
        let ivp = Pendulum.ivp([1.0, -0.5], 0.0..=end).fixed_step(0.125);
        let defect = |solver: Ekf<2>| defect(Pendulum, &ivp.solve(solver).unwrap());
        assert!(defect(Ekf::new()) > 1e-7);
        assert!(defect(Ekf::new().iterated_smoother(30)) < 1e-11);
        assert!(defect(Ekf::new().filter_only().iterated_update(30)) < 1e-11);
    }
}

#[test]
fn the_iterated_smoother_settles_from_a_poor_first_pass() {
    let ivp = FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=20.0);
    let coarse =
        ivp.clone().fixed_step(0.2).solve(Ekf::<2>::new().calibration(Calibration::Global).iterated_smoother(100));
    assert!(coarse.unwrap().iter().all(|(_, y)| y.mean()[0].abs() < 2.5));
}

#[prob_ode]
fn pulsed(t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [if t < 1.0 { -y * y } else { y * y }]
}

#[test]
fn the_iterated_smoother_keeps_the_steps_jumps_and_saved_times() {
    let truth = |t: f64| [1.0 / (2.0 - (t - 1.0).abs())];
    let ivp = Pulsed.ivp([1.0], 0.0..=2.0);
    for ivp in [
        ivp.clone(),
        ivp.clone().jumps_at([1.0]).save_at([0.3, 1.7]),
        ivp.jumps_at([1.0, 0.5 + 1e-9]).fixed_step(0.025),
    ] {
        let plain = ivp.solve(Ekf::<4>::new()).unwrap();
        let iterated = ivp.solve(Ekf::<4>::new().iterated_smoother(10)).unwrap();
        assert_eq!((plain.times(), plain.stats().steps), (iterated.times(), iterated.stats().steps));
        assert!(iterated.stats().evaluations > plain.stats().evaluations);
        assert!(iterated.rmse(truth) < 1e-5);
        assert_close(iterated.last().mean()[0], plain.last().mean()[0], 1e-9);
        assert_close(iterated.log_marginal_likelihood(), plain.log_marginal_likelihood(), 1e-3);
    }
}

#[test]
fn too_few_passes_leave_the_ordinary_solution() {
    let ivp = MODEL.ivp([1.0, 0.5], 0.0..=1.5).fixed_step(0.3);
    let error = ivp.solve(SOLVER.iterated_smoother(1)).unwrap_err();
    assert!(error.to_string().contains("has not settled"), "{error}");
    assert_eq!(error.partial::<2>().unwrap().last().mean(), ivp.solve(SOLVER).unwrap().last().mean());
}

#[test]
fn the_iterated_smoother_refuses_what_it_cannot_do() {
    let (ivp, solver) = (MODEL.ivp([1.0, 0.5], 0.0..=1.0), SOLVER.iterated_smoother(5));
    assert_refused(ivp.solve(solver.filter_only()), "filter_only");
    assert_refused(ivp.solve_final(solver), "use solve");
    assert_refused(ivp.steps(solver).next().unwrap(), "use solve");
    assert_refused(ivp.event(Event::at([0.5])).solve(solver), "events");
}
