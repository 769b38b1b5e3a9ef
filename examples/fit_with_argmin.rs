//! Fits the FitzHugh–Nagumo model to noisy data with argmin's BFGS, and reports standard errors.

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::{linesearch::MoreThuenteLineSearch, quasinewton::BFGS};
use pnode::prelude::*;
use pnode::{Data, Likelihood};

#[prob_ode]
fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2], a: f64, b: f64, c: f64) -> [f64; 2] {
    [c * (v - v.powi(3) / 3.0 + w), -(v - a + b * w) / c]
}

/// Minus the log-likelihood, which is what argmin minimises.
struct Cost<'a>(&'a Likelihood<FitzhughNagumo, Ekf<5>, 2>);

impl CostFunction for Cost<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, unknowns: &Vec<f64>) -> Result<f64, Error> {
        Ok(-self.0.value(unknowns)?)
    }
}

impl Gradient for Cost<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, unknowns: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.0.at(unknowns)?.gradient().iter().map(|slope| -slope).collect())
    }
}

/// Repeatable noise that is close to a standard normal: twelve uniform draws, less their mean.
fn noise(seed: &mut u64) -> f64 {
    let uniform = |_| {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        *seed as f64 / u64::MAX as f64
    };
    (0..12).map(uniform).sum::<f64>() - 6.0
}

fn main() -> Result<(), Error> {
    let truth = FitzhughNagumo { a: 0.2, b: 0.2, c: 3.0 }.solve([-1.0, 1.0], 0.0..=20.0)?;
    let (mut seed, mut rows) = (7, Vec::new());
    for t in (0..=40).map(|k| 0.5 * f64::from(k)) {
        rows.push((t, truth.at(t)?.mean().map(|y| y + 0.1 * noise(&mut seed))));
    }
    let data = Data::new(rows, 0.1);

    // On a fixed grid the likelihood is smooth and its gradient exact, which a line search needs.
    let guess = FitzhughNagumo { a: 0.3, b: 0.3, c: 2.8 }.ivp([-0.9, 0.9], 0.0..=20.0).fixed_step(0.05);
    let likelihood = guess.likelihood(&data, Ekf::<5>::new()).with_initial_value();

    // The inverse of the Fisher information gives BFGS its scales from the first step on.
    let start = likelihood.at(&likelihood.guess())?;
    let inverse_hessian = start.covariance()?;
    let bfgs = BFGS::new(MoreThuenteLineSearch::new()).with_tolerance_cost(1e-6)?;
    let search = Executor::new(Cost(&likelihood), bfgs)
        .configure(|state| state.param(start.values()).inv_hessian(inverse_hessian).max_iters(100))
        .run()?;
    let fit = likelihood.at(&search.state.best_param.ok_or_else(|| Error::msg("no step was taken"))?)?;

    println!("truth:    a = 0.2, b = 0.2, c = 3, v = -1, w = 1");
    println!("argmin:   {fit}, after {} iterations", search.state.iter);
    println!("maximise: {}", likelihood.maximise()?);
    println!("χ² = {:.1} for {} observations", fit.chi_squared(), data.len());
    println!("at t = 20: {}", fit.uncertain()?.solve(Ekf::<5>::new())?.last());
    Ok(())
}
