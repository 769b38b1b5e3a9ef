//! The time to an error of 1e-7, against the classical solvers or, with `--probdiffeq`, probdiffeq.

mod diagram;
mod native;
mod probdiffeq;
mod sweep;

use std::error::Error;

use comparison::problems::Visitor;
use comparison::reference::Reference;
use comparison::table::{Cell, Cell::*, Table, text};
use diagram::Panel;
use pnode::Ode;
use probdiffeq::Python;
use sweep::{Contender, Score, fastest, loosest, scores, sweep};

fn main() -> Result<(), Box<dyn Error>> {
    if std::env::args().any(|argument| argument == "--probdiffeq") {
        let header = "problem | pnode | solver | steps | probdiffeq | its best setting | steps | speed-up";
        let table = Table::new("To an error of 1e-7, against probdiffeq", header);
        let mut rows = AgainstProbdiffeq { python: Python::start()?, table };
        comparison::visit_chosen(&mut rows);
        rows.table.print_with_means();
        return Ok(());
    }
    let header = |peers| format!("problem | pnode | solver | steps | {peers}");
    let non_stiff = header("dopri5 | steps | dop853 | steps | pnode / dopri5 | pnode / the faster");
    let stiff = header("radau5 | steps | BDF | steps | pnode / radau5 | pnode / the faster");
    let mut rows = AgainstClassical([
        (Table::new("Non-stiff problems, to an error of 1e-7", &non_stiff), Vec::new()),
        (Table::new("Stiff problems, to an error of 1e-7", &stiff), Vec::new()),
    ]);
    comparison::visit_chosen(&mut rows);
    for ((table, panels), name) in rows.0.into_iter().zip(["non-stiff", "stiff"]) {
        table.print_with_means();
        // A run on some of the problems leaves the diagram as it is.
        if panels.len() == 4 {
            diagram::draw(name, &panels)?;
        }
    }
    Ok(())
}

fn named(score: Score) -> [Cell; 3] {
    [Seconds(score.seconds), text(format!("`{}`", score.name)), text(score.steps)]
}

/// The results for non-stiff problems, and for stiff ones.
struct AgainstClassical([(Table, Vec<Panel>); 2]);

impl Visitor for AgainstClassical {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        let (filters, classical) = (native::filters(model, reference), native::classical(model, reference));
        self.compare(reference, &filters.iter().chain(&classical).map(Box::as_ref).collect::<Vec<_>>());
    }
}

impl AgainstClassical {
    fn compare(&mut self, reference: &Reference, contenders: &[&dyn Contender]) {
        // The diagram ends at an error of 1e-12, past which steps only pile up.
        let points = |contender| {
            let mut beyond = 0;
            sweep(contender, reference).take_while(move |point| {
                beyond += usize::from(point.error < 1e-11);
                beyond <= 3
            })
        };
        let sweeps: Vec<(_, Vec<_>)> = contenders.iter().map(|&each| (each, points(each).collect())).collect();
        let entries: Vec<_> = sweeps.iter().map(|(each, points)| (*each, loosest(points.iter().copied()))).collect();
        let scores = scores(&entries);
        for score in &scores {
            eprintln!("{}, {}: {:.1} µs, {} steps", reference.name, score.name, score.seconds * 1e6, score.steps);
        }
        let (filters, peers) = scores.split_at(scores.iter().filter(|score| score.name.starts_with("Ekf")).count());
        let peers = &[fastest(&peers[..peers.len() - 1]), peers[peers.len() - 1]];
        let best = fastest(filters);
        let mut row = vec![text(&reference.name)];
        row.extend(named(best));
        row.extend(peers.iter().flat_map(|peer| [Seconds(peer.seconds), text(peer.steps)]));
        row.extend([peers[0], fastest(peers)].map(|peer| Ratio(best.seconds / peer.seconds)));
        let (table, panels) = &mut self.0[usize::from(reference.stiff)];
        table.push(row);
        panels.push(Panel::measure(&reference.name, &sweeps));
    }
}

struct AgainstProbdiffeq {
    python: Python,
    table: Table,
}

impl Visitor for AgainstProbdiffeq {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        self.compare(reference, &native::filters(model, reference).each_ref().map(Box::as_ref));
    }
}

impl AgainstProbdiffeq {
    fn compare(&mut self, reference: &Reference, filters: &[&dyn Contender]) {
        let peer = self.python.best(reference);
        let mut entries: Vec<_> = filters.iter().map(|&each| (each, loosest(sweep(each, reference)))).collect();
        entries.extend(peer.iter().map(|(setting, point)| (setting as &dyn Contender, Some(*point))));
        let scores = scores(&entries);
        let best = fastest(&scores[..filters.len()]);
        let peer =
            scores.get(filters.len()).copied().unwrap_or(Score { name: "none", seconds: f64::INFINITY, steps: 0 });
        let cells = named(best).into_iter().chain(named(peer));
        self.table.push([text(&reference.name)].into_iter().chain(cells).chain([Ratio(peer.seconds / best.seconds)]));
    }
}
