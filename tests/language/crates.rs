//! Structs, enums and marked functions from another crate, whose declarations the macro cannot read.

use nalgebra::{Vector2, Vector3};
use other_crate::states::Flight;
use other_crate::{Body, Medium, Pair, Table, Wing, breeze, drag, rotation};
use pnode::State;
use pnode::prelude::*;

use crate::check::{Demands, EXACT, agrees, agrees_as, agrees_to, names};

const BODY: Body = Body {
    name: "glider",
    mass: 2.0,
    drag: 0.3,
    k: [0.5, 1.5, -0.7],
    gravity: Vector3::new(0.1, 0.0, -9.8),
    wing: Wing { area: 1.7, is_folded: false },
    exponent: 3,
    medium: Medium::Air,
    spare: f64::NAN,
};

#[test]
fn a_field_has_the_type_of_its_use() {
    #[prob_ode]
    fn model(_t: f64, s: Flight, body: Body, table: Table) -> Flight {
        let area = if body.wing.is_folded { 0.1 } else { body.wing.area };
        let cooling = match body.medium {
            Medium::Vacuum => 0.0,
            Medium::Air | Medium::Water => body.k[2] * s.heat.powi(body.exponent) / body.exponent as f64,
        };
        Flight {
            position: s.velocity * (body.drag / body.mass) * table.height,
            velocity: body.gravity - area * s.velocity,
            heat: cooling + body.gravity.dot(&s.position) * body.gravity.z,
        }
    }
    let folded = Body { wing: Wing { is_folded: true, ..BODY.wing }, medium: Medium::Vacuum, ..BODY };
    for m in [BODY, folded].map(|body| Model { body, table: Table { height: 0.8 } }) {
        agrees_as(m, |t, s| model(t, s, m.body, m.table));
        let read = ["wing.area", "k[2]", "drag", "mass", "gravity[0]", "gravity[1]", "gravity[2]"];
        assert_eq!(names(m)[..7], read.map(|field| format!("body.{field}")));
        assert_eq!(names(m)[7..], ["table.height"]);
    }
}

#[test]
fn a_field_may_be_bound_with_its_type() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; 3], body: Body, medium: Medium) -> [f64; 3] {
        let (k, Body { mass, gravity, .. }): ([f64; 3], _) = (body.k, body);
        let gravity: Vector3<f64> = gravity;
        let sum: f64 = k.iter().zip(y).map(|(k, y)| k * y * y).sum();
        [sum / mass, gravity.norm() * y[0], if medium == Medium::Water { y[1] } else { medium as i32 as f64 }]
    }
    for m in [Medium::Air, Medium::Water].map(|medium| Model { body: BODY, medium }) {
        agrees(m, |t, y| model(t, y, m.body, m.medium));
    }
}

#[test]
fn marked_functions_say_what_they_read() {
    #[prob_fn]
    fn lift(s: &Flight, body: Body) -> f64 {
        let velocity: Vector3<f64> = s.velocity;
        drag(velocity, &body).z * body.k[0]
    }
    #[prob_ode]
    fn model(t: f64, s: Flight, body: Body) -> Flight {
        use other_crate::*;
        let free = coast(s, body);
        Flight { heat: lift(&s, body) * t + density(Medium::Water) * drag(s.position, &BODY).x, ..free }
    }
    let m = Model { body: BODY };
    agrees_as(m, |t, s| model(t, s, m.body));
    assert_eq!(names(m), ["body.mass", "body.drag", "body.wing.area", "body.k[0]"]);
}

#[test]
fn results_need_no_stated_type() {
    type Turned = other_crate::Pair;
    #[prob_ode]
    fn turning(t: f64, Pair(angle, v): Turned) -> Turned {
        Pair(t, rotation(angle) * v)
    }
    agrees_as(Turning, turning);

    #[prob_ode]
    fn blown(t: f64, v: Vector3<f64>) -> Vector3<f64> {
        (breeze(t) - v) * breeze(t).dot(&v)
    }
    agrees_to(Demands { rows: 2, ..EXACT }, Blown, |t, y| blown(t, y.into()).into());
}

#[test]
fn a_state_may_hold_one_from_elsewhere() {
    #[derive(Clone, Copy, State)]
    struct Tow {
        rope: Vector2<f64>,
        glider: Flight,
    }
    #[prob_ode]
    fn model(_t: f64, s: Tow, body: Body) -> Tow {
        Tow { rope: s.rope * s.glider.heat, glider: other_crate::coast(s.glider, body) }
    }
    let m = Model { body: BODY };
    agrees_as(m, |t, s| model(t, s, m.body));
    let end = m.ivp([1.0; 9], 0.0..=1.0).solve_final(Ekf::<5>::new()).unwrap();
    assert!(end.to_string().contains("glider.velocity[2]"), "{end}");
    assert!((Tow::from(end.mean()).glider.heat - (-1f64).exp()).abs() < 1e-5);
}
