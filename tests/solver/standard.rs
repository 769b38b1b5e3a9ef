//! The 23 standard problems at three tolerances: accuracy, honest bars and step counts.

use std::fmt::Write;

use pnode::GaussianSolver;
use pnode::prelude::*;

use crate::problems::{Visitor, visit_all};
use crate::reference::{Reference, Score};

const RUNS: usize = 69;

struct Run {
    name: String,
    rtol: f64,
    stats: pnode::Stats,
    score: Score,
}

struct Survey<S> {
    solver: S,
    /// Step counts are the same on every machine only without SIMD.
    portable: bool,
    largest: usize,
    runs: Vec<Run>,
}

impl<S: GaussianSolver> Visitor for Survey<S> {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        for rtol in [1e-3, 1e-6, 1e-9].into_iter().filter(|_| D <= self.largest) {
            let ivp = if self.portable { reference.ivp(model, rtol).portable() } else { reference.ivp(model, rtol) };
            let solution = ivp.solve(self.solver.clone()).unwrap();
            let score = reference.score(|t| solution.at(t).unwrap());
            println!("{} at {rtol:e}: {score:?}", reference.name);
            self.runs.push(Run { name: reference.name.clone(), rtol, stats: solution.stats(), score });
        }
    }
}

fn share(runs: &[Run], holds: impl Fn(&Run) -> bool) -> f64 {
    runs.iter().filter(|run| holds(run)).count() as f64 / RUNS as f64
}

#[test]
fn the_default_solver_is_accurate_and_honest() {
    let mut survey = Survey { solver: Ekf::<5>::new(), portable: true, largest: usize::MAX, runs: Vec::new() };
    visit_all(&mut survey);
    let (runs, accurate) = (survey.runs, |run: &Run| run.score.error <= 100.0 * run.rtol);
    assert_eq!(runs.len(), RUNS);
    assert!(share(&runs, accurate) >= 0.95);
    assert!(runs.iter().filter(|run| run.rtol == 1e-6).all(accurate));
    assert!(share(&runs, |run| run.score.is_honest()) >= 0.95);
    assert!(runs.iter().all(|run| run.score.coverage >= 0.7));

    let mut table = String::from("steps + rejected at rtol 1e-3, 1e-6 and 1e-9");
    for runs in runs.chunks(3) {
        write!(table, "\n{:16}", runs[0].name).unwrap();
        runs.iter().for_each(|run| write!(table, " {:6} + {:3}", run.stats.steps, run.stats.rejected).unwrap());
    }
    insta::assert_snapshot!("step_counts", table);
}

/// Pleiades takes most of the time, so its runs are left out and count against the solver.
fn assert_mostly_honest(solver: impl GaussianSolver) {
    let mut survey = Survey { solver, portable: false, largest: 20, runs: Vec::new() };
    visit_all(&mut survey);
    assert!(share(&survey.runs, |run| run.score.is_honest()) >= 0.85);
}

#[test]
fn other_orders_are_honest() {
    assert_mostly_honest(Ekf::<3>::new());
    assert_mostly_honest(Ekf::<4>::new());
    assert_mostly_honest(Ekf::<7>::new());
}

#[test]
fn the_ukf_is_honest() {
    assert_mostly_honest(Ukf::<5>::new());
}
