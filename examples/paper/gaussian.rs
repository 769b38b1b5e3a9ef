//! The experiments with the Gaussian filters.

use std::f64::consts::PI;
use std::path::Path;

use pnode::prelude::*;
use pnode::{Error, Ivp, Solution};

use crate::figure::{Curve, Panel, save};
use crate::{Outcome, print_header, print_row, step_sizes};

#[prob_ode]
fn oscillator(_t: f64, [x, y]: [f64; 2]) -> [f64; 2] {
    [-PI * y, PI * x]
}

#[prob_ode]
fn logistic(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [3.0 * y * (1.0 - y)]
}

#[prob_ode]
fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2], a: f64, b: f64, c: f64) -> [f64; 2] {
    [c * (v - v.powi(3) / 3.0 + w), -(v - a + b * w) / c]
}

/// A filter on a problem, with so many exact derivatives.
type Filter<M, const D: usize> = fn(&Ivp<M, D>, usize) -> Result<Solution<D>, Error>;

/// A solver at each of these orders, with the paper's settings.
macro_rules! orders {
    ($solver:ident: $($q:literal)*) => {
        &[$(|ivp, exact| {
            ivp.solve($solver::<$q>::new().calibration(Calibration::Global).exact_derivatives(exact).filter_only())
        }),*]
    };
}

pub fn run_oscillator(folder: &Path) -> Outcome {
    Experiment {
        name: "oscillator",
        ivp: Oscillator.ivp([1.0, 0.0], 0.0..=10.0),
        truth: &|t| [(PI * t).cos(), (PI * t).sin()],
        exact_derivatives: usize::MAX,
        solvers: &[
            ("KF", orders!(Ekf: 1 2 3 4 5 6)),
            ("SCH", orders!(Ek0: 1 2 3 4 5 6)),
            ("KER", orders!(Kersting: 1 2 3 4 5 6)),
        ],
        shown_step: 0.01,
    }
    .run(folder)
}

pub fn run_logistic(folder: &Path) -> Outcome {
    Experiment {
        name: "logistic",
        ivp: Logistic.ivp([0.1], 0.0..=2.5),
        truth: &|t| [1.0 / (1.0 + 9.0 * (-3.0 * t).exp())],
        exact_derivatives: 2,
        solvers: &[
            ("EKF", orders!(Ekf: 1 2 3 4)),
            ("SCH", orders!(Ek0: 1 2 3 4)),
            ("KER", orders!(Kersting: 1 2 3 4)),
            ("UKF", orders!(Ukf: 1 2 3 4)),
        ],
        shown_step: 0.1,
    }
    .run(folder)
}

pub fn run_fitzhugh_nagumo(folder: &Path) -> Outcome {
    let ivp = FitzhughNagumo { a: 0.2, b: 0.2, c: 3.0 }.ivp([-1.0, 1.0], 0.0..=20.0);
    // Every time that the experiment asks for is on this grid.
    let solver = Ekf::<6>::new().calibration(Calibration::Global).filter_only();
    let baseline: Vec<_> = ivp.clone().fixed_step(5e-4).solve(solver)?.iter().map(|(_, y)| y.mean()).collect();
    Experiment {
        name: "fitzhugh-nagumo",
        ivp,
        truth: &|t| baseline[(t / 5e-4).round() as usize],
        exact_derivatives: 2,
        solvers: &[("EKF", orders!(Ekf: 1 2 3 4)), ("SCH", orders!(Ek0: 1 2 3 4))],
        shown_step: 0.05,
    }
    .run(folder)
}

struct Experiment<'a, M, const D: usize> {
    name: &'a str,
    ivp: Ivp<M, D>,
    truth: &'a dyn Fn(f64) -> [f64; D],
    exact_derivatives: usize,
    /// Each solver's name, and its filters from q = 1 on.
    solvers: &'a [(&'static str, &'a [Filter<M, D>])],
    /// The step size at which the error is shown over time.
    shown_step: f64,
}

impl<M: Ode<D>, const D: usize> Experiment<'_, M, D> {
    fn run(&self, folder: &Path) -> Outcome {
        let (mut rmse, mut chi2) = (Vec::new(), Vec::new());
        print_header("h");
        for q in 1..=self.solvers[0].1.len() {
            let panel = |measure| Panel::new(format!("{measure}, q = {q}"), "step size").logarithmic();
            let (mut errors, mut misfits) = (panel("RMSE"), panel("mean χ²").level(D as f64));
            for (colour, &(name, filters)) in self.solvers.iter().enumerate() {
                let [error, misfit] = self.sweep(filters[q - 1]);
                print_row(&format!("q = {q}, {name}, RMSE"), &error);
                print_row("mean χ²", &misfit);
                errors.curves.push(Curve::marked(name, colour, error));
                misfits.curves.push(Curve::marked(name, colour, misfit));
            }
            rmse.push(errors);
            chi2.push(misfits);
        }
        let columns = if rmse.len() > 4 { 3 } else { 4 };
        rmse.append(&mut chi2);
        save(&folder.join(format!("{}.svg", self.name)), columns, &rmse)?;
        save(&folder.join(format!("{}-errors.svg", self.name)), self.solvers.len(), &self.errors_over_time()?)
    }

    /// The RMSE and the mean χ² against the step size. A run that diverges has neither.
    fn sweep(&self, filter: Filter<M, D>) -> [Vec<(f64, f64)>; 2] {
        let measure = |h| {
            let solution = filter(&self.ivp.clone().fixed_step(h), self.exact_derivatives).ok()?;
            Some([solution.rmse(self.truth), solution.mean_chi2(self.truth)]).filter(|[rmse, _]| *rmse < 1e3)
        };
        let measures = step_sizes().map(|h| (h, measure(h).unwrap_or([f64::INFINITY; 2])));
        [0, 1].map(|k| measures.iter().map(|&(h, values)| (h, values[k])).collect())
    }

    /// The first component's error at q = 2, within two stds.
    fn errors_over_time(&self) -> Outcome<Vec<Panel>> {
        let panel = |(colour, &(name, filters)): (usize, &(&'static str, &[Filter<M, D>]))| {
            let solution = filters[1](&self.ivp.clone().fixed_step(self.shown_step), self.exact_derivatives)?;
            let errors: Vec<_> = solution.iter().map(|(t, y)| (t, y.mean()[0] - (self.truth)(t)[0])).collect();
            let bars: Vec<_> = solution.iter().map(|(t, y)| (t, 2.0 * y.std()[0])).collect();
            let outside = errors.iter().zip(&bars).filter(|(error, bar)| error.1.abs() > bar.1).count();
            let largest = |points: &[(f64, f64)]| points.iter().fold(0.0, |largest, point| point.1.abs().max(largest));
            println!(
                "{name} at q = 2, h = {}: errors up to {:.1e}, two stds up to {:.1e}, {outside} of {} errors outside",
                self.shown_step,
                largest(&errors),
                largest(&bars),
                errors.len() - 1,
            );
            let mut panel = Panel::new(format!("{name}: error, and ± 2 std"), "t").level(0.0);
            panel.curves = vec![Curve::band(colour, bars), Curve::line("", colour, errors)];
            Ok(panel)
        };
        self.solvers.iter().enumerate().map(panel).collect()
    }
}
