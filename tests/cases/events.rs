//! Events that graze, coincide, hide within a step or come by the thousand.

use pnode::prelude::*;
use pnode::{ErrorKind, Event};

use crate::{assert_right, cases};

#[prob_ode]
fn spring(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    [v, -x]
}

#[prob_ode]
fn falling(_t: f64, [_h, v]: [f64; 2], drag: f64) -> [f64; 2] {
    [v, -9.81 - drag * v]
}

#[prob_ode]
fn linear(_t: f64, [y]: [f64; 1], inflow: f64, rate: f64) -> [f64; 1] {
    [inflow - rate * y]
}

#[prob_ode]
fn balls(_t: f64, [_a, _b, _c, u, v, w]: [f64; 6]) -> [f64; 6] {
    [u, v, w, 0.0, 0.0, 0.0]
}

#[state_fn]
fn height(_t: f64, [x, _]: [f64; 2], level: f64) -> f64 {
    x - level
}

#[state_fn]
fn bounce(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    [x, -v]
}

#[state_fn]
fn kick(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    [x, v + 1.0]
}

#[state_fn]
fn dose(_t: f64, [y]: [f64; 1], amount: f64) -> [f64; 1] {
    [y + amount]
}

#[state_fn]
fn gap(_t: f64, [a, b, c, ..]: [f64; 6], first: bool) -> f64 {
    if first { b - a - 1.0 } else { c - b - 1.0 }
}

#[state_fn]
fn collide(_t: f64, [a, b, c, u, v, w]: [f64; 6], first: bool) -> [f64; 6] {
    if first { [a, b, c, v, u, w] } else { [a, b, c, u, w, v] }
}

#[state_fn]
fn dip(_t: f64, [x]: [f64; 1]) -> f64 {
    0.5 - (-(x - 70.0).powi(2)).exp()
}

#[state_fn]
fn notch(_t: f64, [y]: [f64; 1]) -> f64 {
    (y - 0.6).abs() - 1e-4
}

#[state_fn]
fn tooth(t: f64, [_]: [f64; 1]) -> f64 {
    t % 1.0
}

#[state_fn]
fn centred_tooth(t: f64, [_]: [f64; 1]) -> f64 {
    (0.5 * t).fract() - 0.5
}

const CLOCK: Linear = Linear { inflow: 1.0, rate: 0.0 };
const DRUG: Linear = Linear { inflow: 0.0, rate: 0.1 };

cases! {
    fn the_bars_at_a_nearly_grazing_event_hold_the_truth(solver) {
        let ivp = Spring.ivp([0.0, 1.0], 0.0..=10.0).event(Event::crossing(Height { level: 0.99 }).rising().stop());
        let (solution, truth) = (ivp.solve(solver).unwrap(), [0.99, 0.0199_f64.sqrt()]);
        assert_right(&solution.last(), truth, 1e-5);
        assert_right(solution.events()[0].state(), truth, 1e-5);
        assert_right(&ivp.solve_final(solver).unwrap(), truth, 1e-5);

        // A throw against drag, whose height at t = 0.68 is just under its peak.
        let (terminal, rest) = (-9.81, (-0.68_f64).exp());
        let truth = [terminal * 0.68 + (10.0 - terminal) * (1.0 - rest), terminal + (10.0 - terminal) * rest];
        let ceiling = Event::crossing(Height { level: truth[0] }).stop();
        assert_right(&Falling { drag: 1.0 }.ivp([0.0, 10.0], 0.0..=5.0).event(ceiling).solve(solver).unwrap().last(), truth, 1e-4);
    }

    fn two_doses_at_one_time_are_two(solver) {
        let ivp = DRUG.ivp([0.0], 0.0..=2.0).event(Event::at([1.0, 1.0]).reset(Dose { amount: 100.0 }));
        assert_right(&ivp.solve(solver).unwrap().last(), [200.0 * (-0.1_f64).exp()], 1e-6);
        let ivp = Spring.ivp([0.0, 0.0], 0.0..=1.0).event(Event::at([0.0, 0.0]).reset(Kick)).event(Event::at([0.0]).reset(Kick));
        assert_right(&ivp.solve(solver).unwrap().last(), [3.0 * 1.0_f64.sin(), 3.0 * 1.0_f64.cos()], 1e-6);
    }

    fn a_reset_sets_off_another_event_at_once(solver) {
        let cradle = |y0| {
            let collision = |first| Event::crossing(Gap { first }).falling().reset(Collide { first });
            Balls.ivp(y0, 0.0..=4.0).event(collision(true)).event(collision(false)).solve(solver).unwrap().last()
        };
        assert_right(&cradle([-1.0, 1.0, 2.0, 1.0, 0.0, 0.0]), [0.0, 1.0, 5.0, 0.0, 0.0, 1.0], 1e-9);
        assert_right(&cradle([0.25, 1.25, 4.25, 0.0, 0.0, -2.0]), [-5.75, 1.25, 2.25, -2.0, 0.0, 0.0], 1e-9);

        // A ball that lies against a wall is kicked into it.
        let wall = Event::crossing(Height { level: 0.0 }).rising().reset(Bounce);
        let ivp = Spring.ivp([0.0, 0.0], 0.0..=2.0).event(Event::at([1.0]).reset(Kick)).event(wall);
        assert_right(&ivp.solve(solver).unwrap().last(), [-(1.0_f64.sin()), -(1.0_f64.cos())], 1e-6);
    }

    fn two_crossings_within_one_long_step_are_found(solver) {
        let assert_times = |solution: pnode::Solution<1>, truth: [f64; 2]| {
            let events = solution.events();
            assert_eq!(events.len(), 2, "{events:?}");
            events.iter().zip(truth).for_each(|(event, t)| assert!((event.time() - t).abs() < 3.0 * event.time_std() + 1e-12, "{event:?}"));
        };
        let half = 2.0_f64.ln().sqrt();
        assert_times(CLOCK.ivp([0.0], 0.0..=100.0).event(Event::crossing(Dip)).solve(solver).unwrap(), [70.0 - half, 70.0 + half]);
        let truth = [0.6001, 0.5999].map(|y: f64| -10.0 * y.ln());
        assert_times(DRUG.ivp([1.0], 0.0..=50.0).event(Event::crossing(Notch)).solve(solver).unwrap(), truth);
    }

    fn bars_hold_after_many_events(solver) {
        let share_held = |solution: pnode::Solution<2>, truth: &dyn Fn(f64) -> [f64; 2]| {
            let holds = |t: f64, i: usize| {
                let state = solution.at(t).unwrap();
                assert!(state.std()[i] < 1e-2, "{state}");
                (state.mean()[i] - truth(t)[i]).abs() <= 3.0 * state.std()[i] + 3e-12
            };
            (2..=2001).filter(|k| holds(f64::from(k / 2), *k as usize % 2)).count() as f64 / 2000.0
        };
        let (floor, fall) = (Event::crossing(Height { level: 0.0 }).falling().reset(Bounce), (2.0_f64 / 9.81).sqrt());
        let solution = Falling { drag: 0.0 }.ivp([1.0, 0.0], 0.0..=1000.0).event(floor.clone()).solve(solver).unwrap();
        let share = share_held(solution, &|t| {
 let s = (t + fall) % (2.0 * fall) - fall; [1.0 - 4.905 * s * s, -9.81 * s] });
        assert!(share >= 0.9, "{share}");
        let solution = Spring.ivp([1.0, 0.0], 0.0..=1000.0).event(floor).solve(solver).unwrap();
        let share = share_held(solution, &|t| [t.cos().abs(), -t.sin() * t.cos().signum()]);
        assert!(share >= 0.9, "{share}");
    }

    fn a_dose_one_rounding_outside_the_span_is_given(solver) {
        let ivp = DRUG.ivp([0.0], 0.0..=0.3).event(Event::at([3.0 * 0.1]).reset(Dose { amount: 100.0 }));
        assert_right(&ivp.solve(solver).unwrap().last(), [100.0], 1e-9);
        assert_right(&ivp.solve_final(solver).unwrap(), [100.0], 1e-9);
        let ivp = Spring.ivp([0.0, 0.0], 3.0 * 0.1..=1.3).event(Event::at([0.3]).reset(Kick));
        assert_right(&ivp.solve(solver).unwrap().last(), [1.0_f64.sin(), 1.0_f64.cos()], 1e-6);
    }

    fn a_sawtooth_as_a_condition_does_not_chatter(solver) {
        let step = Dose { amount: 1.0 };
        assert_right(&CLOCK.ivp([0.0], 0.0..=10.5).event(Event::crossing(Tooth).reset(step)).solve(solver).unwrap().last(), [10.5], 1e-9);
        let ivp = CLOCK.ivp([0.0], 0.0..=10.5).event(Event::crossing(CentredTooth).reset(step));
        assert_right(&ivp.solve(solver).unwrap().last(), [20.5], 1e-9);
    }

    fn events_count_against_the_memory_limit(solver) {
        let ivp = Spring.ivp([1.0, 0.0], 0.0..=1e5).event(Event::crossing(Height { level: 0.0 })).max_memory(10_000);
        assert_eq!(ivp.solve_final(solver).unwrap_err().kind(), ErrorKind::MemoryLimit);
    }
}
