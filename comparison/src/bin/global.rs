//! `global_tolerance` on the standard problems: how often the real error is within it, and what that costs.

use comparison::problems::{Visitor, visit_all};
use comparison::reference::Reference;
use comparison::table::{Cell::*, Table, text};
use comparison::timing::{job, race};
use pnode::prelude::*;

/// For each run, whether a plain and a global solve are within the tolerance, and the ratio of their times.
struct Runs(Vec<([bool; 2], f64)>);

impl Visitor for Runs {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        for rtol in [1e-3, 1e-6, 1e-9] {
            let plain = reference.ivp(model, rtol);
            let ways = [plain.clone(), plain.global_tolerance()];
            let within = ways.each_ref().map(|ivp| {
                let solution =
                    ivp.solve(Collocation::new()).inspect_err(|error| eprintln!("{}: {error}", reference.name));
                solution.is_ok_and(|solution| reference.score(|t| solution.at(t).unwrap()).error <= rtol)
            });
            let times = race(&ways.each_ref().map(|ivp| job(|| ivp.solve(Collocation::new()))));
            eprintln!("{} at {rtol:e}: {within:?}, {:.2}", reference.name, times[1] / times[0]);
            self.0.push((within, times[1] / times[0]));
        }
    }
}

fn main() {
    let mut runs = Runs(Vec::new());
    visit_all(&mut runs);
    let within = |way: usize| text(runs.0.iter().filter(|(within, _)| within[way]).count());
    let cost = (runs.0.iter().map(|(_, cost)| cost.ln()).sum::<f64>() / runs.0.len() as f64).exp();
    let mut table = Table::new(
        "Runs of `Collocation` whose real error is within the tolerance",
        "runs | plain | `global_tolerance` | its cost",
    );
    table.push([text(runs.0.len()), within(0), within(1), Ratio(cost)]);
    table.print();
}
