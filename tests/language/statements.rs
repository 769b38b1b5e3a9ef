//! Variables, assignment, tuples, arrays, blocks, items and casts.

use pnode::prelude::*;

use crate::check::agrees;

#[test]
fn variables_can_change() {
    #[prob_ode]
    fn model(t: f64, mut y: [f64; 2], k: f64) -> [f64; 2] {
        let mut sum = 0.0;
        sum += y[0];
        sum *= t + k;
        sum -= y[1] * y[1];
        sum /= 2.0 + y[0];
        sum %= 0.4;
        y[1] = sum * y[0];
        let late;
        if y[0] > 0.0 {
            late = y[1];
        } else {
            late = -sum;
        }
        [sum, late]
    }
    let m = Model { k: 0.7 };
    agrees(m, |t, y| model(t, y, m.k));
}

#[test]
fn tuples_and_arrays_destructure() {
    #[prob_ode]
    fn model(t: f64, all @ [first, .., last]: [f64; 4]) -> [f64; 4] {
        let ((a, b), [c, rest @ ..]) = ((first, last), all);
        let (mut u, mut v): (f64, f64) = (a * b, c + rest[0]);
        (u, v) = (v, u * v);
        [u, _] = [u * t, v];
        let mut pair = (u, (v, rest[1]));
        pair.1.0 += pair.1.1;
        [pair.0, pair.1.0, rest[2] * rest.len() as f64, pair.1.1]
    }
    agrees(Model, model);
}

#[test]
fn arrays_nest() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 4], a: [[f64; 2]; 3]) -> [f64; 4] {
        let mut grid = [[0.0; 2]; 2];
        grid[0] = [y[0] * a[0][1], y[1] * a[2][0]];
        grid[1][0] = grid[0][0] * y[2];
        grid[1][1] += a[1][0] * y[3] * y[0];
        let copy = grid;
        grid[0][0] = t;
        [copy[0][0], grid[0][0] + grid[0][1], grid[1][0], grid.as_flattened()[3]]
    }
    let m = Model { a: [[1.0, 2.0], [-0.5, 0.3], [0.0, 4.0]] };
    agrees(m, |t, y| model(t, y, m.a));
}

#[test]
fn blocks_shadow_and_end_early() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        let x = x * 2.0;
        let inner = {
            let x = x + v;
            let x = x * x;
            x + t
        };
        let chosen = 'choice: {
            if x > v {
                break 'choice x * v;
            }
            inner
        };
        let r#type = chosen + x;
        [inner, r#type]
    }
    agrees(Model, model);
}

#[test]
fn items_are_visible_in_their_whole_block() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; 2]) -> [f64; 2] {
        use std::f64::consts::{self, E as EULER, PI};
        const CELLS: usize = 2;
        const WEIGHTS: [f64; CELLS] = [PI / 4.0, HALF * EULER];
        static GAIN: f64 = 1.5;
        type Pair = [f64; CELLS];
        let pair: Pair = [y[0] * WEIGHTS[0], y[CELLS - 1] * WEIGHTS[1]];
        const HALF: f64 = 0.5;
        [pair[0] * consts::SQRT_2 * pair[1], GAIN * pair[1] * const { 1.0 / 3.0 } + f64::EPSILON]
    }
    agrees(Model, model);
}

#[test]
fn a_glob_import_works() {
    #[prob_ode]
    fn model(t: f64, [x]: [f64; 1]) -> [f64; 1] {
        use std::f64::consts::*;
        [(TAU * t).sin() * x - FRAC_PI_2 * LN_2 + (-PI).max(x) + PI.powi(2) / E]
    }
    agrees(Model, model);
}

#[test]
fn casts_follow_rust() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2], on: bool) -> [f64; 2] {
        let whole =
            (7 / 2) as f64 + (-7 / 2) as f64 * 0.1 + (-7 % 3) as f64 + 300_i32 as u8 as f64 / 100.0 + f64::from(3_u8);
        let stairs = (3.0 * x) as i32 as f64 + (5.0 * v) as usize as f64 + (400.0 * t) as u8 as f64 / 255.0;
        let flags = f64::from(on) + (x > v) as u8 as f64 + f64::from(u8::from(!on)) + 2.9_f64 as i64 as f64;
        [whole * x + stairs * v, flags * x * v + (1 << 3) as f64 + 2_i32.pow(3) as f64 * 1e-1 + 1_f64]
    }
    let m = Model { on: true };
    agrees(m, |t, y| model(t, y, m.on));
}

#[test]
fn precedence_is_kept() {
    #[prob_ode]
    #[allow(clippy::neg_multiply)]
    fn model(_t: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
        let differences = a - (b - c) - (a + b) + -(b * c) - -a;
        let quotients = a / ((b + 2.0) * (c + 2.0)) / (2.0 / (c + 3.0)) * (a % 0.3) + 2.0 - (1.0 - a) * -1.0;
        [differences, quotients, -a.powi(2) + 3.0 * (-b).powi(2) + (-2.0_f64).powi(3) * c - 2.0_f64.powf(-c)]
    }
    agrees(Model, model);
}

#[test]
fn references_read_and_write() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 3]) -> [f64; 3] {
        let mut dy = y;
        let first = &mut dy[0];
        *first *= y[1];
        let (head, tail) = dy.split_at_mut(1);
        tail[1] += head[0] * t;
        std::mem::swap(&mut head[0], &mut tail[0]);
        let view: &[f64] = &y[1..];
        let old = std::mem::take(&mut dy[1]);
        dy[1..].copy_from_slice(&[old * view[0], *view.last().unwrap() * y[0]]);
        dy.swap(0, 2);
        dy
    }
    agrees(Model, model);
}

#[test]
fn structs_group_numbers() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        #[derive(Clone, Copy)]
        struct Body {
            position: f64,
            speed: f64,
        }
        struct Force(f64, f64);
        let mut body = Body { speed: v, position: x };
        body.speed *= t;
        let Body { position, .. } = Body { speed: 0.0, ..body };
        let Force(spring, drag) = Force(-position, -body.speed * v);
        [body.speed, spring + drag]
    }
    agrees(Model, model);
}

#[test]
fn vectors_of_known_length_work() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 4]) -> [f64; 4] {
        let n = y.len();
        let mut flux = vec![0.0; n - 1];
        for i in 1..n {
            flux[i - 1] = y[i] * y[i - 1];
        }
        flux.insert(0, t);
        flux.push(0.0);
        let mut rates = Vec::with_capacity(n);
        rates.extend(flux.windows(2).map(|pair| pair[1] - pair[0]));
        let moved = rates.remove(1);
        rates.resize(5, moved);
        rates.truncate(n);
        let rates = <[f64; 4]>::try_from(rates).unwrap();
        rates[..].try_into().expect("four rates")
    }
    agrees(Model, model);
}

#[test]
fn checks_and_unused_code_are_skipped() {
    #[prob_ode]
    fn model(t: f64, [x]: [f64; 1]) -> [f64; 1] {
        assert!(t > -1.0, "time {t} is too early");
        debug_assert_eq!(x, x);
        let _ = x.ln();
        let _unused = 1.0 / (x - x);
        [-x * t]
    }
    agrees(Model, model);
}

#[test]
fn names_of_generated_code_are_free() {
    #[prob_ode]
    #[allow(non_snake_case)]
    fn model(t: f64, [p, f]: [f64; 2], y: f64, s: f64, T: f64) -> [f64; 2] {
        let (h, jacobian, first, term_1) = (p * f, p + y, s * f, t * T);
        let (Term, first_mut, shared, part_1, λ) = (h * h, jacobian * first, h + first, h - term_1, p * s);
        [Term * first_mut + Term + λ, shared * part_1 + shared * term_1 * λ]
    }
    let m = Model { y: 0.3, s: 1.1, T: 2.0 };
    agrees(m, |t, y| model(t, y, m.y, m.s, m.T));
}
