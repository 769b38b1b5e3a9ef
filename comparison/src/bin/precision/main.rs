//! The time to an error of 1e-7, against the classical solvers or, with `--probdiffeq`, probdiffeq.
//!
//! The error is that at the end of the span or, with `--throughout`, the largest at 40 times.

mod diagram;
mod native;
mod probdiffeq;

use std::error::Error;

use comparison::problems::Visitor;
use comparison::reference::Reference;
use comparison::sweep::{Contender, Score, TARGET, fastest, loosest, scores, sweep};
use comparison::table::{Cell, Cell::*, Table, text};
use diagram::Panel;
use pnode::Ode;
use probdiffeq::Python;

fn main() -> Result<(), Box<dyn Error>> {
    if std::env::args().any(|argument| argument == "--probdiffeq") {
        let header = "problem | pnode | solver | steps | probdiffeq | its best setting | steps | speed-up";
        let table = Table::new("To an error of 1e-7, against probdiffeq", header);
        let mut rows = AgainstProbdiffeq { python: Python::start()?, table };
        comparison::visit_chosen(&mut rows);
        rows.table.print_with_means();
        return Ok(());
    }
    let throughout = std::env::args().any(|argument| argument == "--throughout");
    let table = |kind: &str, peers: &str, base: &str| {
        let (place, last) = if throughout { ("at 40 times", "") } else { ("at the end", " | best `solve_final`") };
        let header =
            format!("problem | {peers} | `Collocation` | steps | over the faster | `Ekf<5>` over {base}{last}");
        (Table::new(&format!("{kind} problems, to an error of 1e-7 {place}"), &header), Vec::new())
    };
    let tables = [table("Non-stiff", "dopri5 | dop853", "dopri5"), table("Stiff", "radau5 | BDF", "the faster")];
    let mut rows = AgainstClassical { tables, throughout };
    comparison::visit_chosen(&mut rows);
    for ((table, panels), name) in rows.tables.into_iter().zip(["non-stiff", "stiff"]) {
        table.print_with_means();
        // A run on some of the problems leaves the diagram as it is.
        if panels.len() == 4 && !throughout {
            diagram::draw(name, &panels)?;
        }
    }
    Ok(())
}

fn only_end(reference: &Reference) -> Reference {
    let mut reference = Reference::load(&reference.name);
    reference.times.drain(..reference.times.len() - 1);
    reference.solution.drain(..reference.solution.len() - 1);
    reference
}

fn named(score: Score) -> [Cell; 3] {
    [Seconds(score.seconds), text(format!("`{}`", score.name)), text(score.steps)]
}

struct AgainstClassical {
    /// The results for non-stiff problems, and for stiff ones.
    tables: [(Table, Vec<Panel>); 2],
    throughout: bool,
}

impl Visitor for AgainstClassical {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        let end = only_end(reference);
        let reference = if self.throughout { reference } else { &end };
        let (whole, classical, finals) =
            (native::whole(model, reference), native::classical(model, reference), native::filters(model, reference));
        let finals = if self.throughout { &[] } else { &finals[..] };
        let contenders: Vec<_> = whole.iter().chain(&classical).chain(finals).map(Box::as_ref).collect();
        self.compare(reference, &contenders, whole.len() + classical.len());
    }
}

impl AgainstClassical {
    /// The first `drawn` contenders are `Collocation`, `Ekf<5>` and the peers. The rest solve for the end alone.
    fn compare(&mut self, reference: &Reference, contenders: &[&dyn Contender], drawn: usize) {
        // The diagram ends at an error of 1e-12, past which steps only pile up.
        let points = |contender| {
            let mut beyond = 0;
            sweep(contender, reference).take_while(move |point| {
                beyond += usize::from(point.error < 1e-11);
                beyond <= 3
            })
        };
        let sweeps: Vec<(_, Vec<_>)> = contenders.iter().map(|&each| (each, points(each).collect())).collect();
        let entries: Vec<_> =
            sweeps.iter().map(|(each, points)| (*each, loosest(points.iter().copied(), TARGET))).collect();
        let scores = scores(&entries);
        for score in &scores {
            eprintln!("{}, {}: {:.1} µs, {} steps", reference.name, score.name, score.seconds * 1e6, score.steps);
        }
        let ([collocation, filter], peers) =
            ([scores[0], scores[1]], [fastest(&scores[2..drawn - 1]), scores[drawn - 1]]);
        let base = if reference.stiff { fastest(&peers) } else { peers[0] };
        let mut row = vec![text(&reference.name), Seconds(peers[0].seconds), Seconds(peers[1].seconds)];
        row.extend([
            Seconds(collocation.seconds),
            text(collocation.steps),
            Ratio(collocation.seconds / fastest(&peers).seconds),
        ]);
        row.push(Ratio(filter.seconds / base.seconds));
        row.extend((drawn < scores.len()).then(|| Ratio(fastest(&scores[drawn..]).seconds / base.seconds)));
        let (table, panels) = &mut self.tables[usize::from(reference.stiff)];
        table.push(row);
        panels.push(Panel::measure(&reference.name, &sweeps[..drawn]));
    }
}

struct AgainstProbdiffeq {
    python: Python,
    table: Table,
}

impl Visitor for AgainstProbdiffeq {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        let reference = &only_end(reference);
        self.compare(reference, &native::whole(model, reference).each_ref().map(Box::as_ref)[1..]);
    }
}

impl AgainstProbdiffeq {
    fn compare(&mut self, reference: &Reference, filters: &[&dyn Contender]) {
        let peer = self.python.best(reference);
        let mut entries: Vec<_> = filters.iter().map(|&each| (each, loosest(sweep(each, reference), TARGET))).collect();
        entries.extend(peer.iter().map(|(setting, point)| (setting as &dyn Contender, Some(*point))));
        let scores = scores(&entries);
        let best = fastest(&scores[..filters.len()]);
        let peer =
            scores.get(filters.len()).copied().unwrap_or(Score { name: "none", seconds: f64::INFINITY, steps: 0 });
        let cells = named(best).into_iter().chain(named(peer));
        self.table.push([text(&reference.name)].into_iter().chain(cells).chain([Ratio(peer.seconds / best.seconds)]));
    }
}
