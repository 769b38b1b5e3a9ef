//! An ensemble of 1,000 problems on one thread, against a loop of solves.

use comparison::table::{Cell::*, Table, text};
use comparison::timing::{job, race};
use pnode::prelude::*;

#[prob_ode]
fn lotka_volterra(_t: f64, [prey, predators]: [f64; 2], growth: f64) -> [f64; 2] {
    [growth * prey - prey * predators, -3.0 * predators + prey * predators]
}

#[prob_ode]
fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2], c: f64) -> [f64; 2] {
    [c * (v - v.powi(3) / 3.0 + w), -(v - 0.2 + 0.2 * w) / c]
}

fn main() {
    let title = "1,000 problems on one thread, with `Ekf<5>` at the default tolerances";
    let mut table = Table::new(title, "problem | loop of `solve_final` | ensemble | speed-up");
    row(&mut table, "lotka_volterra", 10.0, |u| (LotkaVolterra { growth: 1.0 + u }, [1.0, 0.5 + u]));
    row(&mut table, "fitzhugh_nagumo", 20.0, |u| (FitzhughNagumo { c: 2.0 + 2.0 * u }, [-1.0, 0.5 + u]));
    table.print_with_means();
}

/// `member` maps a number from 0 to 1 to a model and its initial value.
fn row<M: Ode<2>>(table: &mut Table, name: &str, end: f64, member: impl Fn(f64) -> (M, [f64; 2])) {
    // Shuffled, so that neighbouring lanes do not take the same steps.
    let members: Vec<_> = (0..1000).map(|i| member(f64::from(i * 617 % 1000) / 1000.0)).collect();
    let ivp = |&(model, y0): &(M, [f64; 2])| model.ivp(y0, 0.0..=end);
    let solver = Ekf::<5>::new();
    let ensemble = ivp(&members[0]).ensemble(members.iter().copied());
    let times = race(&[
        job(|| members.iter().map(|member| ivp(member).solve_final(solver).unwrap()).collect::<Vec<_>>()),
        job(|| ensemble.solve_final(solver).into_iter().map(Result::unwrap).collect::<Vec<_>>()),
    ]);
    table.push([text(name), Seconds(times[0]), Seconds(times[1]), Ratio(times[0] / times[1])]);
}
