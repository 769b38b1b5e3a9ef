//! The default `solve`, which smooths and fits its bars to the defect, against `solve_final`.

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
        let times = race(&[job(|| ivp.solve_final(solver).unwrap()), job(solve)]);
        let (forward, whole) = (times[0], times[1]);
        self.0.push([text(&reference.name), text(steps), Seconds(forward), Seconds(whole), Ratio(whole / forward)]);
    }
}

fn main() {
    let title = "`solve` against `solve_final`, with `Ekf<5>` at rtol 1e-6";
    let mut rows = Rows(Table::new(title, "problem | steps | `solve_final` | `solve` | ratio"));
    comparison::visit_chosen(&mut rows);
    rows.0.print_with_means();
}
