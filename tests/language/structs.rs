//! Structs as parameters and as the state, and integers and enums as parameters.

use nalgebra::Vector3;
use pnode::prelude::*;
use pnode::{Data, Event, State};

use crate::check::{Demands, EXACT, agrees, agrees_as, agrees_to, names};
use crate::library::{self, Mixture, react};

#[derive(Clone, Copy, Debug, PartialEq)]
struct Body {
    label: &'static str,
    mass: f64,
    drag: f64,
    k: [f64; 3],
    spring: Spring,
    spare: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Spring {
    stiffness: Stiffness,
    law: Law,
    power: i32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Stiffness(f64);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Law {
    Linear,
    Power = 7,
    Slack,
}

const BODY: Body = Body {
    label: "probe",
    mass: 2.0,
    drag: 0.3,
    k: [0.5, 1.5, 0.7],
    spring: Spring { stiffness: Stiffness(4.0), law: Law::Power, power: 3 },
    spare: f64::INFINITY,
};

#[derive(Clone, Copy, Debug, PartialEq, State)]
struct Flight {
    velocity: Vector3<f64>,
    position: Vector3<f64>,
    heat: f64,
}

const START: Flight =
    Flight { velocity: Vector3::new(3.0, 1.0, 4.0), position: Vector3::new(0.0, 0.0, 1.0), heat: 0.0 };

#[prob_ode]
fn glider(t: f64, s: Flight, body: Body) -> Flight {
    let air = s.velocity - Vector3::new(body.k[2] * t, 0.0, 0.0);
    let drag = -air * (body.drag * air.norm() / body.mass);
    Flight { position: s.velocity, velocity: drag - Vector3::z() * 9.81, heat: -drag.dot(&air) }
}

#[prob_ode]
fn twin(t: f64, [u, v, w, _x, _y, _z, _heat]: [f64; 7], mass: f64, drag: f64, wind: f64) -> [f64; 7] {
    let air = [u - wind * t, v, w];
    let rate = drag * (air[0] * air[0] + v * v + w * w).sqrt() / mass;
    let [a, b, c] = air.map(|air| -air * rate);
    [a, b, c - 9.81, u, v, w, -(a * air[0] + b * v + c * w)]
}

const GLIDER: Glider = Glider { body: BODY };
const TWIN: Twin = Twin { mass: 2.0, drag: 0.3, wind: 0.7 };

#[test]
fn a_state_converts_in_the_order_of_its_fields() {
    let numbers = [3.0, 1.0, 4.0, 0.0, 0.0, 1.0, 0.0];
    assert_eq!((<[f64; 7]>::from(START), Flight::from(numbers)), (numbers, START));
    agrees_as(GLIDER, |t, s| glider(t, s, BODY));
}

#[test]
fn a_model_gives_the_numbers_of_its_twin_in_arrays() {
    let (ours, theirs) = (GLIDER.solve(START, 0.0..=2.0).unwrap(), TWIN.solve(START, 0.0..=2.0).unwrap());
    assert_eq!((ours.last().mean(), ours.last().std()), (theirs.last().mean(), theirs.last().std()));
    assert_eq!(ours.stats(), theirs.stats());

    let ours = GLIDER.ivp(START, 0.0..=2.0).uncertain().std("body.k[2]", 0.1).std("position[0]", 0.2);
    let theirs = TWIN.ivp(START, 0.0..=2.0).uncertain().std("wind", 0.1).std("_x", 0.2);
    let solver = Ekf::<5>::new();
    assert_eq!(ours.solve(solver).unwrap().last().std(), theirs.solve(solver).unwrap().last().std());
}

#[test]
fn what_the_body_reads_is_fitted_and_the_rest_is_carried_along() {
    assert_eq!(names(GLIDER), ["body.mass", "body.drag", "body.k[2]"]);
    let truth = TWIN.solve(START, 0.0..=2.0).unwrap();
    let data = Data::new([0.5, 1.0, 2.0].map(|t| (t, truth.at(t).unwrap().mean())), 0.01);
    let guess = Glider { body: Body { drag: 0.4, ..BODY } }.ivp(START, 0.0..=2.0);
    let fit = guess.likelihood(&data, Ekf::<5>::new()).unknowns(["body.drag"]).unwrap().maximise().unwrap();
    let body = fit.model().body;
    assert!((body.drag - 0.3).abs() < 1e-4, "{body:?}");
    assert_eq!(Body { drag: 0.3, ..body }, BODY);

    let error = Glider { body: Body { mass: f64::NAN, ..BODY } }.solve(START, 0.0..=1.0).unwrap_err();
    assert!(error.to_string().contains("`body.mass`"), "{error}");
}

#[test]
fn events_take_and_give_structs() {
    #[state_fn]
    fn height(_t: f64, Flight { position, .. }: Flight) -> f64 {
        position.z
    }
    #[state_fn]
    fn bounce(_t: f64, mut s: Flight, body: Body) -> Flight {
        s.velocity.z *= -body.k[0];
        s
    }
    let vacuum = Glider { body: Body { drag: 0.0, ..BODY } };
    let event = Event::crossing(Height).falling().reset(Bounce { body: BODY });
    let end = Flight::from(vacuum.ivp(START, 0.0..=1.1).event(event).solve(Ekf::<5>::new()).unwrap().last().mean());
    let speed = (16.0 + 2.0 * 9.81_f64).sqrt();
    assert!((end.velocity.z - (0.5 * speed - 9.81 * (1.1 - (4.0 + speed) / 9.81))).abs() < 1e-6, "{end:?}");
}

#[test]
fn integers_and_enums_choose_but_are_no_unknowns() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2], springs: [Spring; 2], n: usize, law: Law, gain: (f64, u8)) -> [f64; 2] {
        use Law::*;
        let force = |spring: &Spring| {
            let Stiffness(k) = spring.stiffness;
            match if t > 1.0 { law } else { spring.law } {
                Linear => k * x,
                Power if n > 0 => k * x.powi(spring.power),
                _ => 0.0,
            }
        };
        let damping = if law != Law::Slack { [v, v * v][n % 2] * n as f64 } else { f64::from(law as i32) };
        [v * gain.0 * f64::from(gain.1), springs.iter().map(force).sum::<f64>() - damping]
    }
    let springs = [BODY.spring, Spring { law: Law::Linear, ..BODY.spring }];
    for (n, law) in [(0, Law::Linear), (3, Law::Power), (2, Law::Slack)] {
        let m = Model { springs, n, law, gain: (0.5, 3) };
        agrees(m, |t, y| model(t, y, springs, n, law, m.gain));
        assert_eq!(names(m), ["springs[0].stiffness.0", "springs[1].stiffness.0", "gain.0"]);
    }
}

impl Spring {
    fn period(&self, t: f64) -> f64 {
        self.stiffness.0.powi(self.power) + t * softness(self.law)
    }
}

fn softness(law: Law) -> f64 {
    if law == Law::Power { 2.0 } else { 0.5 }
}

#[test]
fn unmarked_code_is_given_structs_and_enums_whole() {
    #[prob_ode]
    fn model(t: f64, [x]: [f64; 1], spring: Spring, law: Law) -> [f64; 1] {
        [x * spring.period(t) + softness(law) * Spring { power: 1, ..spring }.period(0.5)]
    }
    for law in [Law::Power, Law::Slack] {
        let m = Model { spring: BODY.spring, law };
        agrees_to(Demands { rows: 2, ..EXACT }, m, |t, y| model(t, y, m.spring, law));
    }
}

#[test]
fn structs_and_marked_functions_of_another_file() {
    /// Not the one that the model means.
    struct Reaction;
    #[prob_ode]
    fn model(t: f64, mixture: Mixture, reaction: library::Reaction) -> Mixture {
        let rates = react(&mixture, reaction);
        Mixture { heat: rates.heat * t + reaction.rates.iter().sum::<f64>(), ..rates }
    }
    let (m, _) = (Model { reaction: library::Reaction { rates: [0.5, 1.0, 2.0], order: 2 } }, Reaction);
    agrees_as(m, |t, y| model(t, y, m.reaction));
}

#[test]
fn other_fields_may_come_from_a_default() {
    #[derive(Default, State)]
    struct Tank {
        level: f64,
        flow: Vector3<f64>,
    }
    #[prob_ode]
    fn model(_t: f64, tank: Tank) -> Tank {
        Tank { level: -tank.flow.sum() * tank.level, ..Default::default() }
    }
    agrees_as(Model, model);
}

#[test]
fn a_state_may_be_named_state() {
    #[derive(State)]
    struct State {
        r#type: f64,
        pairs: [[f64; 2]; 2],
    }
    #[prob_ode(second_order)]
    fn model(_t: f64, s: State, rate: State) -> State {
        State { r#type: -s.pairs[1][0] * rate.r#type, pairs: s.pairs.map(|[a, b]| [b * s.r#type, a]) }
    }
    let y = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0];
    assert_eq!(Model.field(0.0, y), [6.0, 7.0, 8.0, 9.0, 10.0, -24.0, 3.0, 2.0, 5.0, 4.0]);
    let states = <Model as pnode::__private::Function>::STRUCTURE.states;
    assert_eq!([states[0], states[3], states[5]], ["type", "pairs[1][0]", "rate.type"]);
}

#[cfg(feature = "serde")]
#[test]
fn serde_stores_each_field_as_its_type_does() {
    use std::time::Duration;

    #[prob_ode]
    fn model(_t: f64, [x]: [f64; 1], n: u64, _waits: [Duration; 1]) -> [f64; 1] {
        [x * n as f64]
    }
    let (m, json) = (
        Model { n: u64::MAX, _waits: [Duration::new(2, 5)] },
        r#"{"n":18446744073709551615,"_waits":[{"secs":2,"nanos":5}]}"#,
    );
    assert_eq!(serde_json::to_string(&m).unwrap(), json);
    assert_eq!(serde_json::from_str::<Model>(json).unwrap(), m);
}
