use pnode::prelude::*;

#[prob_ode]
fn many_states(_t: f64, y: [f64; 1025]) -> [f64; 1025] { y }

#[prob_ode]
fn long_loop(_t: f64, [mut y]: [f64; 1]) -> [f64; 1] { for _ in 0..1_000_000_000 { y = y.sin(); } [y] }

#[prob_ode]
fn endless_loop(_t: f64, [mut y]: [f64; 1]) -> [f64; 1] { loop { y /= 2.0; if y < 1.0 { break [y]; } } }

#[prob_ode]
fn endless_recursion(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    fn halve(x: f64) -> f64 { if x > 1.0 { halve(x / 2.0) } else { x } }
    [halve(y)]
}

#[prob_ode]
fn long_arrays(_t: f64, y: [f64; 1]) -> [f64; 1] {
    let mut sum = 0.0;
    for _ in 0..1000 { sum += [y[0]; 100_000][0]; }
    [sum]
}

#[prob_ode]
fn dense(_t: f64, y: [f64; 1024]) -> [f64; 1024] { let total: f64 = y.iter().map(|x| x * x).sum(); y.map(|x| x * total) }

fn main() {}
