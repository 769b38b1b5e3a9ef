//! What the sections of the benchmark share.

#[path = "../../tests/common/problems.rs"]
pub mod problems;
#[path = "../../tests/common/reference.rs"]
pub mod reference;
pub mod sweep;
pub mod table;
pub mod timing;

use pnode::{GaussianSolver, Ivp, Ode};
use reference::Reference;

/// A compiled model as the classical solvers see it, so that all solvers run the same field.
pub struct Classical<M>(pub M);

impl<M: Ode<D>, const D: usize> peers::Field<D> for Classical<M> {
    fn value(&self, t: f64, y: [f64; D]) -> [f64; D] {
        self.0.field(t, y)
    }

    fn jacobian(&self, t: f64, y: [f64; D]) -> [[f64; D]; D] {
        self.0.jacobian(t, y)
    }
}

/// A reference problem at a tolerance, for the classical solvers.
pub fn task(reference: &Reference, rtol: f64) -> peers::Task<'_> {
    peers::Task {
        y0: &reference.y0,
        span: reference.span,
        times: &reference.times,
        rtol,
        atol: rtol * reference.atol_over_rtol,
    }
}

/// The accepted steps of a solve.
pub fn count_steps<M: Ode<D>, const D: usize>(ivp: &Ivp<M, D>, solver: impl GaussianSolver) -> usize {
    ivp.solve(solver).map_or(0, |solution| solution.stats().steps)
}

/// Visits four non-stiff and four stiff problems, or those of them that the command line names.
pub fn visit_chosen(visitor: &mut impl problems::Visitor) {
    use problems::*;

    let names: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    macro_rules! visit {
        ($($name:literal: $model:ident,)*) => {
            let known = [$($name),*];
            for name in &names {
                assert!(known.contains(&name.as_str()), "`{name}` is neither a section nor one of {known:?}");
            }
            $(if names.is_empty() || names.iter().any(|name| name == $name) {
                visitor.visit($model, &Reference::load($name));
            })*
        };
    }
    visit! {
        "logistic": Logistic,
        "lotka_volterra": LotkaVolterra,
        "fitzhugh_nagumo": FitzhughNagumo,
        "detest_d3": Kepler,
        "van_der_pol": VanDerPol,
        "hires": Hires,
        "oregonator": Oregonator,
        "pollution": Pollution,
    }
}

/// A solution's means at some times, and its steps. Reading them includes their bars.
pub fn states<const D: usize>(solution: &pnode::Solution<D>, times: &[f64]) -> Option<peers::States> {
    let mut states = Vec::with_capacity(D * times.len());
    times
        .iter()
        .try_for_each(|&t| solution.at(t).map(|state| states.extend(std::hint::black_box(state).mean())))
        .ok()?;
    Some((states, solution.stats().steps))
}
