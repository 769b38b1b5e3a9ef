//! `if` and `match` on time, state and parameters.

use pnode::prelude::*;

use crate::check::agrees;

#[test]
fn if_chains_choose_any_value() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2], limit: f64, damped: bool) -> [f64; 2] {
        let drive = if t < 0.5 {
            0.0
        } else if t <= 1.5 && x != v {
            t * x
        } else {
            1.0
        };
        let (a, [b, c]) = if x.abs() > limit || !damped { (x, [v, t]) } else { (v * v, [x * v, 2.0]) };
        let mut dy = [a * b, c * drive];
        if (x > 0.0) ^ (v > 0.0) {
            dy[1] -= x * v;
        } else if (x >= limit) == damped {
            dy = [dy[1], dy[0]];
        }
        dy
    }
    let m = Model { limit: 0.4, damped: true };
    agrees(m, |t, y| model(t, y, m.limit, m.damped));
}

#[test]
fn match_on_numbers_ranges_and_guards() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        const LATE: f64 = 1.5;
        let a = match t {
            ..0.5 => x * x,
            0.5..=1.0 => x * v,
            s if s < LATE => s * v,
            LATE => 0.0,
            _ => -x,
        };
        let b = match (3.0 * t) as i32 % 4 {
            0 | 2 => v,
            n @ 1 => x * n as f64,
            _ => x * v,
        };
        [a, b + if matches!(x, -0.5..0.5) { v } else { t } + if (0.2..1.2).contains(&t) { x } else { 0.0 }]
    }
    agrees(Model, model);
}

#[test]
fn match_on_tuples_flags_and_orderings() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2], flags: [bool; 2]) -> [f64; 2] {
        use std::cmp::Ordering::{self, Greater};
        let a = match (flags[0], flags[1], x > v) {
            (true, false, true) => x * v,
            (true, _, false) => v * v,
            (_, true, _) | (false, ..) => t,
        };
        let b = match x.partial_cmp(&0.1) {
            Some(Ordering::Less) => x * x,
            Some(Greater) => v,
            _ => 0.0,
        };
        let c = match x.total_cmp(&v) {
            Ordering::Less => t,
            Ordering::Equal | Greater => x,
        };
        [a, b * c + if v.total_cmp(&x).is_lt() { v } else { 1.0 }]
    }
    let m = Model { flags: [true, false] };
    agrees(m, |t, y| model(t, y, m.flags));
}

#[test]
fn options_are_branches() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        let root = (x > 0.0).then(|| x.sqrt());
        let a = if let Some(root) = root
            && root < 0.9
        {
            root * v
        } else {
            v * v
        };
        let Some(b) = root.map(|root| root * t).or(Some(v).filter(|v| *v > 0.0)) else { return [a, x * v] };
        [a, b]
    }
    agrees(Model, model);
}

#[test]
fn early_returns_nest() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        if t > 1.6 {
            return [0.0; 2];
        }
        let mut a = x * v;
        if x > 0.0 {
            a += t;
            if v > 0.0 {
                return [a, v];
            }
            a *= v;
        }
        let b = match v > -0.5 {
            true => a * a,
            false => return [v, a],
        };
        [a, b]
    }
    agrees(Model, model);
}

#[test]
fn a_branch_not_taken_poisons_nothing() {
    #[prob_ode]
    fn model(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        let root = if x > 0.0 { x.sqrt() * x.ln() } else { x * x };
        let (zero, mut safe) = (v * 0.0, v);
        if zero != 0.0 {
            safe = x / zero;
        }
        let lowest = v.ln().max(-1.0);
        [root * safe, lowest + if v.abs() > 2.0 { unreachable!("v stays small") } else { x }]
    }
    agrees(Model, model);
}

#[test]
fn branches_choose_functions() {
    #[prob_ode]
    fn model(t: f64, [x]: [f64; 1]) -> [f64; 1] {
        let shape: fn(f64) -> f64 = if t > 1.0 { f64::sin } else { |x| x * x };
        [shape(x)]
    }
    agrees(Model, model);
}
