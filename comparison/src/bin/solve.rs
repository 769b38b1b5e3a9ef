//! What each way of solving costs, and a reading of the solution.

use comparison::problems::Visitor;
use comparison::reference::Reference;
use comparison::table::{Cell::*, Table, text};
use comparison::timing::{job, race};
use pnode::GaussianSolver;
use pnode::prelude::*;

struct Rows(Table);

impl Visitor for Rows {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        let (ivp, solver) = (reference.ivp(model, 1e-6), Ekf::<5>::new());
        let solution = ivp.solve(solver).unwrap();
        let times = race(&[
            job(|| ivp.solve_final(solver.calibration(Calibration::Local)).unwrap()),
            job(|| ivp.solve_final(solver).unwrap()),
            job(|| ivp.solve(solver).unwrap()),
            job(|| ivp.steps(solver).count()),
            job(|| comparison::states(&solution, &reference.times)),
        ]);
        let (step, reading) = (times[0] / solution.stats().steps as f64, times[4] / reference.times.len() as f64);
        let ways = times[1..4].iter().map(|time| Ratio(time / times[0]));
        self.0.push(
            [text(&reference.name), Seconds(times[0])]
                .into_iter()
                .chain(ways)
                .chain([Seconds(reading), Ratio(reading / step)]),
        );
    }
}

#[prob_ode]
fn cart(_t: f64, [x, v]: [f64; 2], force: f64) -> [f64; 2] {
    [v, force - x.sin() - 0.1 * v]
}

fn simulate(table: &mut Table, name: &str, solver: impl GaussianSolver + Copy) {
    let (ivp, ticks) = (Cart { force: 0.5 }.ivp([1.0, 0.0], 0.0..=10.0), (1..=1000).map(|k| 0.01 * f64::from(k)));
    let driven = || {
        let mut run = ivp.simulation(solver).unwrap();
        ticks.clone().for_each(|t| run.model_mut().force = -0.5 * run.advance_to(t).unwrap().mean()[1]);
    };
    let stopping = ivp.clone().jumps_at(ticks.clone());
    let times = race(&[job(driven), job(|| stopping.solve(solver).unwrap())]);
    table.push([text(name), Seconds(times[0]), Seconds(times[1]), Ratio(times[0] / times[1])]);
}

fn main() {
    let title = "`Ekf<5>` at rtol 1e-6, against `solve_final` with `Calibration::Local`";
    let mut rows =
        Rows(Table::new(title, "problem | `Local` | `solve_final` | `solve` | `steps` | `at(t)` | over a step"));
    comparison::visit_chosen(&mut rows);
    rows.0.print_with_means();
    let mut table =
        Table::new("1,000 calls of `advance_to`", "solver | `Simulation` | `solve` with those stops | ratio");
    simulate(&mut table, "`Collocation`", Collocation::new());
    simulate(&mut table, "`Ekf<5>`", Ekf::<5>::new());
    table.print();
}
