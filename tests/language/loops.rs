//! Loops and iterators, which are unrolled.

use pnode::prelude::*;

use crate::check::agrees;

#[test]
fn ranges_with_index_arithmetic() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; 6]) -> [f64; 6] {
        let n = y.len();
        let mut dy = [0.0; 6];
        for i in 0..n {
            dy[i] = y[(i + n - 1) % n] * (y[(i + 1) % n] - y[i / 2]);
        }
        for i in (1..=5).rev().step_by(2) {
            dy[i] += dy[i - 1] * i as f64;
        }
        for i in 0..6_i32 {
            for offset in [-1, 1] {
                dy[i as usize] +=
                    y[(i + offset).rem_euclid(6) as usize] * (-1.0_f64).powi(i) + y[(i + offset).clamp(0, 5) as usize];
            }
        }
        for i in 0..n {
            dy[i] += y[i.saturating_sub(1)] * y[(i + 1).min(n - 1)] + y[i ^ 1] * i.abs_diff(3) as f64;
        }
        dy
    }
    agrees(Model, model);
}

#[test]
fn ends_are_guarded_by_constants() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 4]) -> [f64; 4] {
        std::array::from_fn(|i| {
            let left = if i > 0 && y[i - 1] > -2.0 { y[i - 1] } else { t };
            let right = match i {
                3 => 0.0,
                _ => y[i + 1],
            };
            let before = i.checked_sub(2).map_or(1.0, |j| y[j]);
            left * right + before * y.get(i + 2).copied().unwrap_or_default() + y.get(i.wrapping_sub(1)).unwrap_or(&0.5)
        })
    }
    agrees(Model, model);
}

#[test]
fn continue_and_break_on_constants() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; 3]) -> [f64; 3] {
        let mut dy = [0.0; 3];
        'rows: for i in 0..3 {
            for j in 0.. {
                if i == j {
                    continue;
                }
                if j == 3 {
                    continue 'rows;
                }
                if i + j > 2 {
                    break 'rows;
                }
                dy[i] += y[j] / (1.0 + (y[i] - y[j]).powi(2));
            }
        }
        dy
    }
    agrees(Model, model);
}

#[test]
fn continue_break_and_return_on_the_state() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 4]) -> [f64; 4] {
        let (mut sum, mut count) = (0.0, 0);
        for x in y {
            if x < -0.5 {
                continue;
            }
            sum += x * x;
            count += 1;
            if sum > 0.9 {
                break;
            }
            if x > 0.7 {
                return [x * t; 4];
            }
        }
        [sum, sum * count as f64, y[count % 4], y[0] * sum]
    }
    agrees(Model, model);
}

#[test]
fn while_and_loop_end_on_constants() {
    #[prob_ode]
    fn model(t: f64, [x]: [f64; 1]) -> [f64; 1] {
        let (mut k, mut term, mut sum) = (1, x, 0.0);
        while k <= 5 {
            sum += term;
            k += 1;
            term *= x / k as f64;
        }
        let last = loop {
            k -= 2;
            if k < 0 {
                break sum * term;
            }
            sum *= t;
        };
        [sum + last]
    }
    agrees(Model, model);
}

#[test]
fn newton_iterations_stop_when_done() {
    #[prob_ode]
    fn model(_t: f64, [x]: [f64; 1]) -> [f64; 1] {
        let mut root = 1.0;
        for _ in 0..30 {
            let step = (root * root * root + root - x) / (3.0 * root * root + 1.0);
            root -= step;
            if step.abs() < 1e-3 {
                break;
            }
        }
        [root]
    }
    agrees(Model, model);
}

#[test]
fn arrays_are_built_by_from_fn_and_map() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 3], a: [[f64; 3]; 2]) -> [f64; 3] {
        use std::array;
        let hidden: [f64; 2] = array::from_fn(|i| a[i].iter().zip(&y).map(|(w, x)| w * x).sum::<f64>().tanh());
        let outer: [[f64; 2]; 3] = core::array::from_fn(|i| array::from_fn(|j| y[i] * hidden[j]));
        let powers = array::from_fn::<f64, 5, _>(|k| t.powi(k as i32));
        let sines = y.map(f64::sin);
        let rows = outer.map(|[a, b]| a - b);
        [0, 1, 2].map(|i| rows[i] * sines[i] + powers[i + 2])
    }
    let m = Model { a: [[1.0, -2.0, 0.5], [0.2, 0.0, 3.0]] };
    agrees(m, |t, y| model(t, y, m.a));
}

#[test]
fn lengths_are_inferred_from_later_use() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 3]) -> [f64; 3] {
        fn dot(a: [f64; 2], b: &[f64; 2]) -> f64 {
            a[0] * b[0] + a[1] * b[1]
        }
        let rates = std::array::from_fn(|i| y[i] * y[2 - i]);
        let (a, b): ([f64; 2], f64) = (std::array::from_fn(|i| y[i + 1]), t);
        let along = dot(std::array::from_fn(|i| y[i] * b), &a);
        if along > 0.0 { rates } else { [along; 3] }
    }
    agrees(Model, model);
}

#[test]
fn usual_chains() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; 4], w: [f64; 4]) -> [f64; 4] {
        let mean = y.iter().sum::<f64>() / y.len() as f64;
        let product: f64 = y.iter().map(|&x| 1.0 + x).product();
        let weighted: f64 = y.iter().zip(w.iter()).enumerate().map(|(i, (x, w))| x * w * (i + 1) as f64).sum();
        let horner = w.iter().rev().fold(0.0, |sum, c| sum * y[0] + c);
        let (low, high) = y.into_iter().fold((f64::INFINITY, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        let factorial: usize = (1..=4).product();
        [mean * product, weighted * low, horner * high, y.iter().copied().fold(0.0, f64::max) / factorial as f64]
    }
    let m = Model { w: [0.5, -1.0, 2.0, 0.1] };
    agrees(m, |t, y| model(t, y, m.w));
}

#[test]
fn chains_write_in_place() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 6]) -> [f64; 6] {
        let mut dy = [0.0; 6];
        for (i, (rate, &x)) in dy.iter_mut().zip(&y).enumerate().skip(1) {
            *rate = x * y[i - 1];
        }
        dy.iter_mut().take(2).for_each(|rate| *rate += t);
        for (rates, body) in dy.chunks_exact_mut(2).zip(y.chunks(2)) {
            rates[0] += body[1];
            rates[1] -= body[0].sin();
        }
        for rate in &mut dy[3..] {
            *rate *= 0.5;
        }
        let mut grid = [[0.0; 3]; 2];
        for (row, rates) in grid.iter_mut().zip(dy.chunks(3)) {
            row.copy_from_slice(rates);
        }
        grid[1].rotate_left(1);
        dy.copy_within(0..2, 1);
        dy[3..].copy_from_slice(&grid[1]);
        dy
    }
    agrees(Model, model);
}

#[test]
fn filters_may_depend_on_the_state() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 5]) -> [f64; 5] {
        let positive: f64 = y.iter().filter(|x| **x > 0.0).map(|x| x.sqrt()).sum();
        let others: f64 = (0..5).filter(|&j| j != 2).map(|j| y[j] * y[2]).sum();
        let count = y.iter().take_while(|x| x.abs() < 0.8).count() as f64;
        let found = y.iter().find(|x| **x < 0.0).unwrap_or(&t) * y.iter().position(|&x| x > 0.0).map_or(t, |i| y[i]);
        let largest = y.iter().max_by(|a, b| a.partial_cmp(b).unwrap()).unwrap();
        let gate = if y.iter().any(|&x| x > 0.8) || y.iter().all(|&x| x > -0.5) { y[0] } else { y[1] };
        [positive, others * count, found, largest * y.into_iter().reduce(f64::min).unwrap(), gate]
    }
    agrees(Model, model);
}

#[test]
fn rarer_adapters() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 4]) -> [f64; 4] {
        let running: Vec<f64> = y
            .iter()
            .scan(0.0, |sum, x| {
                *sum += x * x;
                Some(*sum)
            })
            .collect();
        let (sines, cosines): (Vec<f64>, Vec<f64>) = y.iter().map(|x| x.sin_cos()).unzip();
        let pairs: f64 = (0..4).flat_map(|i| (0..i).map(move |j| y[i] * y[j])).sum();
        let ring: f64 = y.iter().zip(y.iter().cycle().skip(1)).map(|(a, b)| a * b).sum();
        let padded: f64 = std::iter::once(t).chain(y).map_while(|x| (x > -0.7).then_some(x * x)).sum();
        let powers: f64 = std::iter::repeat_n(y[0], 3).product();
        let nearest = (0..4_usize).min_by_key(|i| i.abs_diff(2)).unwrap();
        let (bodies, _) = y.as_chunks::<2>();
        let &[first, second] = y.first_chunk::<2>().unwrap();
        [running[2] * sines[1], cosines[3] * pairs + bodies[1][0], ring * padded, powers * y[nearest] + first * second]
    }
    agrees(Model, model);
}

#[test]
fn indices_may_depend_on_time() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 3], table: [f64; 5]) -> [f64; 3] {
        let cell = ((2.0 * t) as usize).min(table.len() - 2);
        let input = table[cell] + (2.0 * t - cell as f64) * (table[cell + 1] - table[cell]);
        let knot = [0.3, 0.9, 1.4].partition_point(|&knot| knot <= t);
        let mut dy = y.map(|x| -x * table[knot]);
        dy[cell % 3] += input * y[cell % 2];
        let mut grid = [[t; 2]; 2];
        grid[cell % 2][knot / 2] = y[0] * y[1];
        dy[0] += grid[1][0];
        dy
    }
    let m = Model { table: [0.0, 1.0, 0.5, 2.0, -1.0] };
    agrees(m, |t, y| model(t, y, m.table));
}

#[test]
fn a_length_that_is_not_the_states_is_inferred_too() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; 4]) -> [f64; 4] {
        fn pull([a, b]: [f64; 2]) -> f64 {
            a * b
        }
        let gap = std::array::from_fn(|axis| y[2 + axis] - y[axis]);
        y.map(|x| x * pull(gap))
    }
    agrees(Model, model);
}
