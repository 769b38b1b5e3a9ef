#![allow(dead_code)]
use pnode::prelude::*;
#[prob_ode]
fn fhn(_t: f64, [v, w]: [f64; 2]) -> [f64; 2] {
    [3.0 * (v - v.powi(3) / 3.0 + w), -(v - 0.2 + 0.2 * w) / 3.0]
}
#[prob_ode]
fn lv(_t: f64, [y0, y1]: [f64; 2]) -> [f64; 2] {
    [1.5 * y0 - y0 * y1, -3.0 * y1 + y0 * y1]
}
#[prob_ode]
fn vdp(_t: f64, [y0, y1]: [f64; 2], m: f64) -> [f64; 2] {
    [y1, m * ((1.0 - y0.powi(2)) * y1 - y0)]
}
#[prob_ode]
fn lg(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [3.0 * y * (1.0 - y)]
}
fn one<const Q: usize, M: Ode<2>>(i: pnode::Ivp<M, 2>, c: Calibration) {
    let s = Ekf::<Q>::new().calibration(c);
    let Ok(p) = i.solve(s) else { return print!("   x") };
    match i.solve(s.iterated_smoother(80)) {
        Ok(r) => print!("{:4}", (r.stats().evaluations - p.stats().evaluations) / 2 / p.stats().steps),
        Err(e) => print!("   {}", if e.to_string().contains("settled") { '-' } else { 'd' }),
    }
}
fn all<M: Ode<2>>(i: pnode::Ivp<M, 2>) {
    for h in [0.05, 0.1, 0.2, 0.3] {
        let i = i.clone().fixed_step(h);
        one::<1, _>(i.clone(), Calibration::Global);
        one::<2, _>(i.clone(), Calibration::Global);
        one::<3, _>(i.clone(), Calibration::Global);
        one::<2, _>(i, Calibration::Local);
        print!(" |")
    }
    println!()
}
fn main() {
    all(Fhn.ivp([-1., 1.], 0.0..=20.0));
    all(Lv.ivp([1., 1.], 0.0..=10.0));
    all(Vdp { m: 3.0 }.ivp([2., 0.], 0.0..=10.0));
    if std::env::var("KK").is_err() {
        let i = Lg.ivp([0.1], 0.0..=0.5).fixed_step(1e-3);
        macro_rules! t {($($q:literal)*)=>{$( for c in [Calibration::Global, Calibration::Local] { println!("{} {:.50} {:.50}", $q, format!("{:?}", i.solve_final(Ekf::<$q>::new().calibration(c)).map(|n|n.mean())), format!("{:?}",i.solve_final(Ukf::<$q>::new().calibration(c)).map(|n|n.mean()))); } )*}}
        t!(7 8 9 10);
    }
}
