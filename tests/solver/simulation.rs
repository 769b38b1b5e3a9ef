//! A solve that the caller drives.

use pnode::prelude::*;
use pnode::{ErrorKind, Event};

use crate::reference::Score;
use crate::{assert_near, with_each_solver};

#[prob_ode]
fn pushed(_t: f64, [x, v]: [f64; 2], force: f64) -> [f64; 2] {
    [v, force - 400.0 * x]
}

/// The exact state after a time `h` under a steady force.
fn flow([x, v]: [f64; 2], force: f64, h: f64) -> [f64; 2] {
    let ((sin, cos), offset) = ((20.0 * h).sin_cos(), x - force / 400.0);
    [force / 400.0 + offset * cos + v / 20.0 * sin, v * cos - 20.0 * offset * sin]
}

#[state_fn]
fn position(_t: f64, [x, _]: [f64; 2]) -> f64 {
    x
}

with_each_solver! {
    fn a_control_loop_has_honest_bars_and_allocates_nothing(solver) {
        let ivp = Pushed { force: 0.0 }.ivp([1.0, 0.0], 0.0..=200.0).rtol(1e-5).atol(1e-5);
        let (mut truth, mut pairs) = ([1.0, 0.0], Vec::with_capacity(1000));
        let allocations = allocation_counter::measure(|| {
            let mut run = ivp.simulation(solver).unwrap();
            for k in 1..=1000 {
                let force = 100.0 * f64::from(k).sin();
                run.model_mut().force = force;
                if k % 100 == 0 {
                    run.shift([0.0, 5.0]);
                    truth[1] += 5.0;
                }
                truth = flow(truth, force, 0.2);
                pairs.push((run.advance_to(0.2 * f64::from(k)).unwrap(), truth));
            }
            assert_eq!(run.time(), 200.0);
        });
        let score = Score::new(1.0, pairs.into_iter());
        assert!(score.is_honest() && allocations.count_total == 0, "{score:?}, {allocations:?}");
    }

    fn a_simulation_survives_bad_requests(solver) {
        let mut run = Pushed { force: 0.0 }.ivp([1.0, 0.0], 1.0..=0.0).simulation(solver).unwrap();
        assert_eq!(run.advance_to(1.0).unwrap().mean(), [1.0, 0.0]);
        let half = run.advance_to(0.5).unwrap();
        [0.6, -0.1, f64::NAN].into_iter().for_each(|t| assert_eq!(run.advance_to(t).unwrap_err().kind(), ErrorKind::InvalidInput));
        run.model_mut().force = f64::NAN;
        assert!(run.advance_to(0.4).unwrap_err().to_string().contains("`force`"));
        run.model_mut().force = 0.0;
        run.shift([f64::INFINITY, 0.0]);
        assert!(run.advance_to(0.4).is_err());
        assert_eq!((run.time(), run.advance_to(0.5).unwrap().mean()), (0.5, half.mean()));
        run.shift([1.0, 0.0]);
        assert_near(&run.advance_to(0.5).unwrap(), [half.mean()[0] + 1.0, half.mean()[1]], 1e-12);
        let [x, v] = flow([1.0, 0.0], 0.0, -0.5);
        assert_near(&run.advance_to(0.0).unwrap(), flow([x + 1.0, v], 0.0, -0.5), 1e-3);
    }

    fn an_event_stops_a_simulation(solver) {
        let ivp = Pushed { force: 0.0 }.ivp([1.0, 0.0], 0.0..=1.0).event(Event::crossing(Position).stop());
        let mut run = ivp.simulation(solver).unwrap();
        for t in [0.5, 1.0] {
            assert_near(&run.advance_to(t).unwrap(), [0.0, -20.0], 1e-4);
            assert!((run.time() - std::f64::consts::PI / 40.0).abs() < 1e-6);
        }
    }
}
