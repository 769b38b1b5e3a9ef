//! The maths methods of `f64`.

use pnode::prelude::*;

use crate::check::agrees;

#[test]
fn powers_and_roots() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2], n: f64) -> [f64; 2] {
        let a = 1.5 + x;
        let whole = x.powi(3)
            + a.powi(-2)
            + v.powi(0)
            + v.powi(n as i32)
            + x.powf(2.0)
            + v.powf(3.0)
            + a.powf(-1.0)
            + a.recip();
        let halves = a.powf(0.5) + a.powf(1.5) * a.powf(-2.5) + a.powf(-0.5);
        [
            whole + halves,
            a.powf(n) + a.powf(v) + n.powf(x) + a.sqrt() * (v - 2.0).cbrt() + a.powf(1.0 / 3.0) + x.hypot(v * t),
        ]
    }
    let m = Model { n: 2.3 };
    agrees(m, |t, y| model(t, y, m.n));
}

#[test]
fn exponentials_and_logarithms() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        let a = 1.5 + x * v;
        [
            x.exp() * v.exp2() + (x * t).exp_m1(),
            a.ln() + a.log2() * a.log10() + (0.5 * x).ln_1p() + a.log(3.0 + v) + a.log(2.0),
        ]
    }
    agrees(Model, model);
}

#[test]
fn circular_functions() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        let (sine, cosine) = (x * t).sin_cos();
        [
            x.sin() * v.cos() + x.tan() + sine * v + cosine,
            (0.8 * x).asin() * (0.8 * v).acos()
                + v.atan()
                + x.atan2(v)
                + x.to_degrees().sqrt().max(0.0) * v.to_radians(),
        ]
    }
    agrees(Model, model);
}

#[test]
fn hyperbolic_functions() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        [x.sinh() * v.cosh() + (x * t).tanh(), x.asinh() + (2.5 + v).acosh() * (0.8 * x).atanh()]
    }
    agrees(Model, model);
}

#[test]
fn kinks() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        [
            x.abs() * v + x.min(v) * t.max(1.0) + (x * v).max(0.0),
            x.clamp(-0.3, 0.5) * v + v.clamp(x - 0.5, x + 0.5) + x.copysign(v) + v.signum() * x,
        ]
    }
    agrees(Model, model);
}

#[test]
fn roundings_and_remainders() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        let (a, m) = (3.0 * x, 1.5 + v);
        let stairs = a.floor() + a.ceil() * 0.3 + a.round() * 0.7 + a.trunc() * 1.1 + a.round_ties_even() * 1.3;
        [
            stairs * v + a.fract() * x,
            a.rem_euclid(m) * (a % m) + a.div_euclid(m) * x + a.rem_euclid(-m) + a.div_euclid(-m) + t.rem_euclid(0.7),
        ]
    }
    agrees(Model, model);
}

#[test]
fn the_rest() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        let classes = [
            x.ln().is_nan(),
            x.is_finite(),
            x.is_infinite(),
            x.is_normal(),
            x.is_subnormal(),
            x.is_sign_negative(),
            v.is_sign_positive(),
        ];
        [
            x.mul_add(v, t) * x.midpoint(v),
            classes.iter().enumerate().map(|(i, &is)| if is { x * i as f64 } else { v }).sum(),
        ]
    }
    agrees(Model, model);
}

#[test]
fn methods_as_functions() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        use std::ops::{Add, AddAssign, Mul, Neg};
        let mut sum = f64::sin(x) * f64::powi(v, 2) + f64::max(x, v) + <f64>::exp(v) + f64::default();
        sum.add_assign(f64::atan2(x, v) + f64::sin_cos(t).1);
        [
            sum,
            f64::clamp(x, -0.5, 0.5).mul(v).neg()
                + [x, v].into_iter().fold(0.0, Add::add)
                + f64::sqrt(2.0) * f64::mul_add(x, v, 1.0),
        ]
    }
    agrees(Model, model);
}
