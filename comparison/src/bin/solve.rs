//! The default `solve`, which smooths and fits its bars to the defect, and `one_pass_bars`, against `solve_final`.

use comparison::problems::Visitor;
use comparison::reference::Reference;
use comparison::table::{Cell::*, Table, text};
use comparison::timing::{job, race};
use pnode::prelude::*;

struct Rows(Table);

impl Visitor for Rows {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        let (ivp, solver) = (reference.ivp(model, 1e-6), Ekf::<5>::new());
        let solve = || ivp.solve(solver).unwrap();
        let steps = solve().stats().steps;
        let one_pass = || ivp.solve_final(solver.one_pass_bars()).unwrap();
        let times = race(&[job(|| ivp.solve_final(solver).unwrap()), job(solve), job(one_pass)]);
        let [whole, bars] = [times[1], times[2]].map(|time| Ratio(time / times[0]));
        self.0.push([text(&reference.name), text(steps), Seconds(times[0]), whole, bars]);
    }
}

fn main() {
    let title = "`solve` against `solve_final`, with `Ekf<5>` at rtol 1e-6";
    let mut rows = Rows(Table::new(title, "problem | steps | `solve_final` | `solve` | `one_pass_bars`"));
    comparison::visit_chosen(&mut rows);
    rows.0.print_with_means();
}
