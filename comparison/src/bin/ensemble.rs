//! An ensemble of 1,000 problems on one thread, against a loop of solves.

use comparison::table::{Cell::*, Table, text};
use comparison::timing::{Job, job, race};
use pnode::GaussianSolver;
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
    let title = "1,000 problems on one thread at the default tolerances, each way at its best q";
    let mut table = Table::new(title, "problem | loop of `solve_final` | q | ensemble | q | speed-up | with `Local`");
    row(&mut table, "lotka_volterra", 10.0, |u| (LotkaVolterra { growth: 1.0 + u }, [1.0, 0.5 + u]));
    row(&mut table, "fitzhugh_nagumo", 20.0, |u| (FitzhughNagumo { c: 2.0 + 2.0 * u }, [-1.0, 0.5 + u]));
    table.print_with_means();
}

/// `member` maps a number from 0 to 1 to a model and its initial value.
fn row<M: Ode<2>>(table: &mut Table, name: &str, end: f64, member: impl Fn(f64) -> (M, [f64; 2])) {
    // Shuffled, so that neighbouring lanes do not take the same steps.
    let members: Vec<_> = (0..1000).map(|i| member(f64::from(i * 617 % 1000) / 1000.0)).collect();
    let jobs = [
        both_ways(&members, end, Ekf::<4>::new()),
        both_ways(&members, end, Ekf::<5>::new()),
        both_ways(&members, end, Ekf::<6>::new()),
        both_ways(&members, end, Ekf::<7>::new()),
        both_ways(&members, end, Ekf::<5>::new().calibration(Calibration::Local)),
    ];
    let mut times = race(jobs.as_flattened());
    let local = times.split_off(times.len() - 2);
    for (q, times) in (4..).zip(times.chunks(2)) {
        eprintln!("{name}, q = {q}: {:.1} ms in a loop, {:.1} ms as an ensemble", times[0] * 1e3, times[1] * 1e3);
    }
    let best = |way: usize| times[way..].iter().step_by(2).zip(4..).min_by(|a, b| a.0.total_cmp(b.0)).unwrap();
    let ((&apart, q_apart), (&together, q_together)) = (best(0), best(1));
    let ratio = Ratio(apart / together);
    table.push([
        text(name),
        Seconds(apart),
        text(q_apart),
        Seconds(together),
        text(q_together),
        ratio,
        Ratio(local[0] / local[1]),
    ]);
}

/// The loop, and the ensemble.
fn both_ways<'a, M: Ode<2>>(
    members: &'a [(M, [f64; 2])],
    end: f64,
    solver: impl GaussianSolver + Copy + 'a,
) -> [Job<'a>; 2] {
    let ivp = move |&(model, y0): &(M, [f64; 2])| model.ivp(y0, 0.0..=end);
    let ensemble = ivp(&members[0]).ensemble(members.iter().copied());
    [
        job(move || members.iter().map(|member| ivp(member).solve_final(solver).unwrap()).collect::<Vec<_>>()),
        job(move || ensemble.solve_final(solver).into_iter().map(Result::unwrap).collect::<Vec<_>>()),
    ]
}
