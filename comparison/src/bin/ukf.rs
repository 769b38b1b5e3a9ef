//! `Ukf` against `Ekf`, at one order and tolerance.

use comparison::count_steps;
use comparison::problems::Visitor;
use comparison::reference::Reference;
use comparison::table::{Cell::*, Table, text};
use comparison::timing::{job, race};
use pnode::prelude::*;

struct Rows(Table);

impl Visitor for Rows {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        let (ivp, ekf, ukf) = (reference.ivp(model, 1e-6), Ekf::<5>::new(), Ukf::<5>::new());
        let times = race(&[job(|| ivp.solve_final(ekf).unwrap()), job(|| ivp.solve_final(ukf).unwrap())]);
        self.0.push([
            text(&reference.name),
            Seconds(times[0]),
            text(count_steps(&ivp, ekf)),
            Seconds(times[1]),
            text(count_steps(&ivp, ukf)),
            Ratio(times[1] / times[0]),
        ]);
    }
}

fn main() {
    let title = "`Ukf<5>` against `Ekf<5>`, with `solve_final` at rtol 1e-6";
    let mut rows = Rows(Table::new(title, "problem | `Ekf` | steps | `Ukf` | steps | ratio"));
    comparison::visit_chosen(&mut rows);
    rows.0.print_with_means();
}
