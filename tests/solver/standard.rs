//! The 23 standard problems at three tolerances: accuracy, honest bars and step counts.
//!
//! The thresholds are those that docs/error-bars.md states.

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

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Solve,
    /// Step counts are the same on every machine only without SIMD.
    Portable,
    /// `solve_final` up to each of the reference's times.
    Final,
    Global,
}

struct Survey<S> {
    solver: S,
    way: Way,
    largest: usize,
    runs: Vec<Run>,
}

impl<S: GaussianSolver + Copy> Visitor for Survey<S> {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        for rtol in [1e-3, 1e-6, 1e-9].into_iter().filter(|_| D <= self.largest) {
            let ivp = match (self.way, reference.ivp(model, rtol)) {
                (Way::Portable, ivp) => ivp.portable(),
                (Way::Global, ivp) => ivp.global_tolerance(),
                (_, ivp) => ivp,
            };
            let (stats, score) = if self.way == Way::Final {
                let end = |t: f64| reference.ivp_until(model, rtol, t).solve_final(self.solver).unwrap();
                // Each time takes a solve of its own, so it checks only every tenth.
                let pairs = reference.times.iter().zip(&reference.solution).skip(9).step_by(10);
                (Default::default(), Score::new(reference.atol_over_rtol, pairs.map(|(&t, truth)| (end(t), truth))))
            } else {
                let solution = ivp.solve(self.solver).unwrap();
                (solution.stats(), reference.score(|t| solution.at(t).unwrap()))
            };
            println!("{} at {rtol:e}: {score:?}", reference.name);
            self.runs.push(Run { name: reference.name.clone(), rtol, stats, score });
        }
    }
}

fn survey(solver: impl GaussianSolver + Copy, way: Way, largest: usize) -> Vec<Run> {
    let mut survey = Survey { solver, way, largest, runs: Vec::new() };
    visit_all(&mut survey);
    survey.runs
}

fn count(runs: &[Run], holds: impl Fn(&Run) -> bool) -> usize {
    runs.iter().filter(|run| holds(run)).count()
}

fn honest(runs: &[Run]) -> usize {
    count(runs, |run| run.score.is_honest())
}

/// Returns the table of step counts.
fn assert_accurate_and_honest(solver: impl GaussianSolver + Copy) -> String {
    let [_, portable] = [Way::Solve, Way::Portable].map(|way| {
        let (runs, accurate) = (survey(solver, way, usize::MAX), |run: &Run| run.score.error <= 100.0 * run.rtol);
        assert_eq!(runs.len(), RUNS);
        assert!(count(&runs, accurate) >= 66);
        assert!(runs.iter().filter(|run| run.rtol == 1e-6).all(accurate));
        assert!(honest(&runs) >= 68);
        assert!(runs.iter().all(|run| run.score.coverage >= 0.7));
        runs
    });
    let mut table = String::from("steps + rejected at rtol 1e-3, 1e-6 and 1e-9");
    for runs in portable.chunks(3) {
        write!(table, "\n{:16}", runs[0].name).unwrap();
        runs.iter().for_each(|run| write!(table, " {:6} + {:3}", run.stats.steps, run.stats.rejected).unwrap());
    }
    table
}

#[test]
fn the_default_solver_is_accurate_and_honest() {
    insta::assert_snapshot!("step_counts", assert_accurate_and_honest(Ekf::<5>::new()));
}

#[test]
fn collocation_is_accurate_and_honest() {
    insta::assert_snapshot!("step_counts_of_collocation", assert_accurate_and_honest(Collocation::new()));
}

#[test]
fn final_states_are_honest() {
    assert!(honest(&survey(Collocation::new(), Way::Final, usize::MAX)) >= 65);
    // Pleiades takes most of a filter's time, so its runs are left out and count against the solver.
    assert!(honest(&survey(Ekf::<5>::new(), Way::Final, 20)) >= 65);
}

#[test]
fn a_global_tolerance_holds() {
    assert!(count(&survey(Collocation::new(), Way::Global, usize::MAX), |run| run.score.error <= run.rtol) >= 68);
}

#[test]
fn other_orders_are_honest() {
    assert!(honest(&survey(Ekf::<3>::new(), Way::Solve, 20)) >= 62);
    assert!(honest(&survey(Ekf::<4>::new(), Way::Solve, 20)) >= 62);
    assert!(honest(&survey(Ekf::<7>::new(), Way::Solve, 20)) >= 62);
}

#[test]
fn the_ukf_is_honest() {
    assert!(honest(&survey(Ukf::<5>::new(), Way::Solve, 20)) >= 62);
}
