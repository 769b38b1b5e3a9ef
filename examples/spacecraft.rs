//! A spacecraft that raises its orbit with an ion engine, written in vectors and structs.

use nalgebra::Vector3;
use pnode::{State, prelude::*};

/// In kilometres and seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Planet {
    mu: f64,
    radius: f64,
    /// How much its equator bulges.
    j2: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Engine {
    /// In kilonewtons.
    thrust: f64,
    exhaust_speed: f64,
    steering: Steering,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Steering {
    Forward,
    Outward,
}

#[derive(Clone, Copy, State)]
struct Craft {
    position: Vector3<f64>,
    velocity: Vector3<f64>,
    mass: f64,
}

#[prob_fn]
fn gravity(position: Vector3<f64>, planet: &Planet) -> Vector3<f64> {
    let (distance, up) = (position.norm(), position.normalize());
    let bulge = 1.5 * planet.j2 * (planet.radius / distance).powi(2);
    let direction = up * (1.0 + bulge * (1.0 - 5.0 * up.z * up.z)) + Vector3::z() * (2.0 * bulge * up.z);
    -direction * (planet.mu / (distance * distance))
}

#[prob_ode]
fn spiral(_t: f64, craft: Craft, planet: Planet, engine: Engine) -> Craft {
    let heading = match engine.steering {
        Steering::Forward => craft.velocity,
        Steering::Outward => craft.position,
    };
    Craft {
        position: craft.velocity,
        velocity: gravity(craft.position, &planet) + heading.normalize() * (engine.thrust / craft.mass),
        mass: -engine.thrust / engine.exhaust_speed,
    }
}

fn main() -> Result<(), pnode::Error> {
    let planet = Planet { mu: 398_600.4, radius: 6378.1, j2: 1.0826e-3 };
    let start =
        Craft { position: Vector3::new(7000.0, 0.0, 0.0), velocity: Vector3::new(0.0, 6.535, 3.773), mass: 400.0 };
    let semi_major_axis =
        |craft: Craft| 1.0 / (2.0 / craft.position.norm() - craft.velocity.norm_squared() / planet.mu);
    println!("The orbit's semi-major axis starts at {:.1} km.", semi_major_axis(start));

    for steering in [Steering::Outward, Steering::Forward] {
        let model = Spiral { planet, engine: Engine { thrust: 2e-4, exhaust_speed: 30.0, steering } };
        let day = model.ivp(start, 0.0..=86_400.0).rtol(1e-9);
        let end = day.uncertain().std("engine.thrust", 2e-6).solve(Ekf::<5>::new())?.last();
        let axis = semi_major_axis(Craft::from(end.mean()));
        println!("\nAfter a day of steering {steering:?} it is {axis:.1} km. With the thrust known to 1%:\n{end}");
    }
    Ok(())
}
