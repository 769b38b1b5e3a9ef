//! Types and marked functions whose source the tests' models cannot see.
#![deny(warnings)]

use nalgebra::{Matrix2, Vector2, Vector3};
use pnode::{State, prob_fn};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Medium {
    Vacuum,
    Air = 5,
    Water,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wing {
    pub area: f64,
    pub is_folded: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    pub name: &'static str,
    pub mass: f64,
    pub drag: f64,
    pub k: [f64; 3],
    pub gravity: Vector3<f64>,
    pub wing: Wing,
    pub exponent: i32,
    pub medium: Medium,
    pub spare: f64,
}

pub mod states {
    use nalgebra::Vector3;

    #[derive(Clone, Copy, Debug, PartialEq, pnode::State)]
    pub struct Flight {
        pub position: Vector3<f64>,
        pub velocity: Vector3<f64>,
        pub heat: f64,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, State)]
pub struct Pair(pub f64, pub Vector2<f64>);

#[prob_fn]
pub fn density(medium: Medium) -> f64 {
    match medium {
        Medium::Vacuum => 0.0,
        Medium::Air => 1.2,
        Medium::Water => 3.0,
    }
}

#[prob_fn]
pub fn drag(velocity: Vector3<f64>, body: &Body) -> Vector3<f64> {
    -velocity * (density(body.medium) * body.drag * body.wing.area * velocity.norm())
}

#[prob_fn]
pub fn coast(s: states::Flight, body: Body) -> states::Flight {
    states::Flight { position: s.velocity, velocity: drag(s.velocity, &body) / body.mass, heat: -s.heat }
}

#[prob_fn]
pub fn rotation(angle: f64) -> Matrix2<f64> {
    Matrix2::new(angle.cos(), -angle.sin(), angle.sin(), angle.cos())
}

pub fn breeze(t: f64) -> Vector3<f64> {
    Vector3::new(t, 1.0, -t * t)
}

/// It only shares its name with pnode's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Table {
    pub height: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    pub wind: pnode::Table,
    pub height: f64,
}

#[prob_fn]
pub fn gust(site: &Site, x: f64) -> f64 {
    site.wind.at(x / site.height)
}
