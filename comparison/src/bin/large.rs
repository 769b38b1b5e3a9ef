//! How the step of the O(d) solvers grows from 25 to 256 states.

use comparison::count_steps;
use comparison::table::{Cell::*, Table, text};
use comparison::timing::{job, race};
use pnode::GaussianSolver;
use pnode::prelude::*;

macro_rules! lorenz96 {
    ($name:ident, $d:literal) => {
        #[prob_ode]
        fn $name(_t: f64, y: [f64; $d]) -> [f64; $d] {
            std::array::from_fn(|i| (y[(i + 1) % $d] - y[(i + $d - 2) % $d]) * y[(i + $d - 1) % $d] - y[i] + 8.0)
        }
    };
}

lorenz96!(small_ring, 25);
lorenz96!(large_ring, 256);

fn main() {
    let mut table = Table::new("An accepted step on Lorenz 96", "solver | 25 states | 256 states | ratio");
    row(&mut table, "`Ek0<5>`", Ek0::<5>::new().calibration(Calibration::Local));
    row(&mut table, "`DiagonalEkf<5>`", DiagonalEkf::<5>::new().calibration(Calibration::Local));
    table.print_with_means();
}

fn row(table: &mut Table, name: &str, solver: impl GaussianSolver + Copy) {
    let start = |i: usize| 3.0 + (i as f64).sin();
    let small = SmallRing.ivp(std::array::from_fn(start), 0.0..=1.0);
    let large = LargeRing.ivp(std::array::from_fn(start), 0.0..=1.0);
    let times = race(&[job(|| small.solve_final(solver).unwrap()), job(|| large.solve_final(solver).unwrap())]);
    let small = times[0] / count_steps(&small, solver) as f64;
    let large = times[1] / count_steps(&large, solver) as f64;
    table.push([text(name), Seconds(small), Seconds(large), Ratio(large / small)]);
}
