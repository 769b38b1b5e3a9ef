//! The time of one adaptive step, with and without SIMD, beside a step of dopri5.

use comparison::problems::{Kepler, Logistic, LotkaVolterra};
use comparison::table::{Cell::*, Table, text};
use comparison::timing::{job, race};
use comparison::{Classical, count_steps};
use pnode::prelude::*;

#[prob_ode]
fn lorenz96(_t: f64, y: [f64; 8]) -> [f64; 8] {
    std::array::from_fn(|i| (y[(i + 1) % 8] - y[(i + 6) % 8]) * y[(i + 7) % 8] - y[i] + 8.0)
}

fn main() {
    let mut table =
        Table::new("An accepted step of `Ekf`", "d | q | SIMD | portable | dopri5 | portable / SIMD | SIMD / dopri5");
    orders(&mut table, Logistic, [1e-6], 8.0);
    orders(&mut table, LotkaVolterra, [1.0, 1.0], 10.0);
    orders(&mut table, Kepler, [0.5, 0.0, 0.0, 3.0_f64.sqrt()], 10.0);
    orders(&mut table, Lorenz96, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0], 1.0);
    table.print_with_means();
}

fn orders<const D: usize>(table: &mut Table, model: impl Ode<D>, y0: [f64; D], end: f64) {
    row::<D, 3>(table, model, y0, end, 1e-6);
    row::<D, 5>(table, model, y0, end, 1e-9);
    row::<D, 7>(table, model, y0, end, 1e-11);
}

/// The tolerance is such that a solve has some hundreds of steps, against which its start is cheap.
fn row<const D: usize, const Q: usize>(table: &mut Table, model: impl Ode<D>, y0: [f64; D], end: f64, rtol: f64) {
    // These bars need no twin, whose time is no part of a step.
    let solver = Ekf::<Q>::new().calibration(Calibration::Local);
    let simd = model.ivp(y0, 0.0..=end).rtol(rtol).atol(rtol * 1e-6);
    let portable = simd.clone().portable();
    let task = peers::Task { y0: &y0, span: (0.0, end), times: &[end], rtol: 1e-10, atol: 1e-16 };
    let dopri5 = || peers::dopri5(&Classical(model), task).unwrap();
    let steps = [count_steps(&simd, solver), count_steps(&portable, solver), dopri5().1];
    let times =
        race(&[job(|| simd.solve_final(solver).unwrap()), job(|| portable.solve_final(solver).unwrap()), job(dopri5)]);
    let [simd, portable, dopri5] = [0, 1, 2].map(|i| times[i] / steps[i] as f64);
    let ratios = [Ratio(portable / simd), Ratio(simd / dopri5)];
    table.push([text(D), text(Q), Seconds(simd), Seconds(portable), Seconds(dopri5)].into_iter().chain(ratios));
}
