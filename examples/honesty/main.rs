//! How honest the bars of each calibration and each way of solving are, on 23 standard problems at
//! three tolerances: `cargo run --example honesty`, in a few minutes. It also draws `docs/figures/honesty.svg`.

#[path = "../../tests/common/problems.rs"]
mod problems;
#[path = "../../tests/common/reference.rs"]
mod reference;

mod figure;

use pnode::GaussianSolver;
use pnode::prelude::*;
use problems::{Visitor, visit_all};
use reference::{Reference, Score};

#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// `solve`, at the 40 check times.
    Whole,
    /// The same, for a solver that is not meant for stiff problems.
    NonStiff,
    /// `solve_final` to every fourth check time.
    Final,
}

struct Survey<S> {
    solver: S,
    way: Way,
    /// `None` for a run that failed.
    scores: Vec<(f64, Option<Score>)>,
}

impl<S: GaussianSolver + Copy> Visitor for Survey<S> {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference) {
        for rtol in [1e-3, 1e-6, 1e-9].into_iter().filter(|_| self.way != Way::NonStiff || !reference.stiff) {
            let score = if self.way == Way::Final {
                let ends = (3..40).step_by(4).map(|i| {
                    let end = reference.ivp_until(model, rtol, reference.times[i]).solve_final(self.solver);
                    Some((end.ok()?, &reference.solution[i]))
                });
                ends.collect::<Option<Vec<_>>>().map(|ends| Score::new(reference.atol_over_rtol, ends.into_iter()))
            } else {
                let ivp = reference.ivp(model, rtol).max_steps(25_000);
                ivp.solve(self.solver)
                    .ok()
                    .map(|solution| reference.score(|t| solution.at(t).expect("it is in the span")))
            };
            self.scores.push((rtol, score));
        }
    }
}

fn row(name: &str, solver: impl GaussianSolver + Copy, way: Way) {
    let mut survey = Survey { solver, way, scores: Vec::new() };
    visit_all(&mut survey);
    let solved: Vec<_> = survey.scores.iter().filter_map(|&(rtol, score)| Some((rtol, score?))).collect();
    let count = |holds: fn(f64, &Score) -> bool| solved.iter().filter(|(rtol, score)| holds(*rtol, score)).count();
    let mut widths: Vec<f64> = solved.iter().map(|(_, score)| 1.0 / score.ratio).collect();
    widths.sort_by(f64::total_cmp);
    println!(
        "| {name} | {} of {} | {} | {:.2} | {} | {} |",
        count(|_, score| score.is_honest()),
        survey.scores.len(),
        count(|_, score| score.coverage < 0.7),
        widths[widths.len() / 2],
        count(|rtol, score| score.error <= 100.0 * rtol),
        survey.scores.len() - solved.len(),
    );
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let ekf = Ekf::<5>::new();
    println!("| solver | honest | coverage under 0.7 | median std / error | within 100 × rtol | failed |");
    println!("|---|---|---|---|---|---|");
    row("`Collocation`", Collocation::new(), Way::Whole);
    row("`Collocation`, `solve_final`", Collocation::new(), Way::Final);
    row("`Ekf<5>`", ekf, Way::Whole);
    row("`Ekf<5>`, `solve_final`", ekf, Way::Final);
    row("`Ekf<5>`, `Local`", ekf.calibration(Calibration::Local), Way::Whole);
    row("`Ekf<5>`, `Global`", ekf.calibration(Calibration::Global), Way::Whole);
    row("`Ekf<5>`, `Fixed(1.0)`", ekf.calibration(Calibration::Fixed(1.0)), Way::Whole);
    row("`Ekf<3>`", Ekf::<3>::new(), Way::Whole);
    row("`Ekf<4>`", Ekf::<4>::new(), Way::Whole);
    row("`Ekf<7>`", Ekf::<7>::new(), Way::Whole);
    row("`Ukf<5>`", Ukf::<5>::new(), Way::Whole);
    row("`Ek0<4>`, not stiff", Ek0::<4>::new(), Way::NonStiff);
    row("`DiagonalEkf<4>`, not stiff", DiagonalEkf::<4>::new(), Way::NonStiff);
    row("`Ekf<5>`, `filter_only`", ekf.filter_only(), Way::Whole);
    figure::draw(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/figures/honesty.svg"))
}
