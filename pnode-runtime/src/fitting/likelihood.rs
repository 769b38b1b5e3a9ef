//! The likelihood as a function of the unknowns.

use alloc::{string::String, vec::Vec};

use super::evaluation::{Comparison, Score};
use super::maximise::maximise;
use super::{data::Data, fit::Fit};
use crate::error::require;
use crate::gaussian::Method;
use crate::linalg::dual::Dual;
use crate::model::Model;
use crate::prior::Transitions;
use crate::solver::Sealed;
use crate::uncertain::inputs::{Code, names, pick};
use crate::{Calibration, Error, GaussianSolver, Ivp, Ode, Solution};

/// The log-likelihood of some data, as a function of a flat vector of unknowns, which is what
/// optimisers and samplers take. [`Ivp::likelihood`] makes one.
///
/// ```
/// use pnode::{Data, prelude::*};
///
/// #[prob_ode]
/// fn decay(_t: f64, [y]: [f64; 1], rate: f64) -> [f64; 1] {
///     [-rate * y]
/// }
///
/// let data = Data::new([(0.5, [1.22]), (1.0, [0.73]), (2.0, [0.28])], 0.02);
/// let guess = Decay { rate: 0.5 }.ivp([1.0], 0.0..=2.0);
/// let fit = guess.likelihood(&data, Ekf::<5>::new()).unknowns(["rate", "y"])?.maximise()?;
/// assert!((fit.model().rate - 1.0).abs() < fit.standard_errors()?[0]);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Likelihood<M, S, const D: usize> {
    ivp: Ivp<M, D>,
    data: Data<D>,
    solver: S,
    code: Code,
    unknowns: Vec<usize>,
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// The logarithm of the data's density, with the solver's error beside their noise.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), or if an observation is invalid or lies outside the span.
    pub fn log_likelihood<S: GaussianSolver>(&self, data: &Data<D>, solver: S) -> Result<f64, Error> {
        Comparison::new(&self.solve_for_data(solver)?.0.posterior, &data.0)?.value()
    }

    /// The likelihood as a function of the model's numeric parameters, or of other
    /// [`unknowns`](Likelihood::unknowns).
    pub fn likelihood<S: GaussianSolver>(&self, data: &Data<D>, solver: S) -> Likelihood<M, S, D> {
        let code = Code::new(&self.model);
        let unknowns = code.numbers[..code.numbers.len() - D].to_vec();
        Likelihood { ivp: self.clone(), data: data.clone(), solver, code, unknowns }
    }

    fn solve_for_data<S: GaussianSolver>(&self, solver: S) -> Result<(Solution<D>, Joint<S>), Error> {
        let fixed = self.problem(&self.model.to_parameters()).grid.fixed_step.is_some();
        let solver = Joint { solver, fixed };
        Ok((self.clone().with_every_step().solve(solver.clone())?, solver))
    }
}

impl<M: Ode<D>, S: GaussianSolver, const D: usize> Likelihood<M, S, D> {
    /// Chooses the unknowns and their order by the model's names: `a`, `k[2]`, or `k` for the whole
    /// array. A state's name stands for its initial value. The rest keep their values.
    ///
    /// # Errors
    /// If a name is not the model's, or comes twice.
    pub fn unknowns(self, names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, Error> {
        let names: Vec<String> = names.into_iter().map(|name| name.as_ref().into()).collect();
        Ok(Self { unknowns: self.code.select(&names)?, ..self })
    }

    /// Adds the whole initial value to the unknowns.
    pub fn with_initial_value(mut self) -> Self {
        let states = &self.code.numbers[self.code.numbers.len() - D..];
        let missing: Vec<usize> = states.iter().copied().filter(|i| !self.unknowns.contains(i)).collect();
        self.unknowns.extend(missing);
        self
    }

    /// The name of each unknown.
    pub fn names(&self) -> Vec<String> {
        pick(&names(M::STRUCTURE), &self.unknowns)
    }

    /// The value that each unknown has in the `Ivp`.
    pub fn guess(&self) -> Vec<f64> {
        pick(&self.ivp.inputs(), &self.unknowns)
    }

    /// The log-likelihood at these values of the unknowns.
    ///
    /// # Errors
    /// As for [`Ivp::log_likelihood`], or unless there is one value for each unknown.
    pub fn value(&self, unknowns: &[f64]) -> Result<f64, Error> {
        self.ivp_at(unknowns)?.log_likelihood(&self.data, self.solver.clone())
    }

    /// The same with its gradient, and with what standard errors need.
    ///
    /// On a fixed grid the gradient is exactly that of [`value`](Self::value). On adaptive steps
    /// it is right to the tolerances, as the value is.
    ///
    /// # Errors
    /// As for [`value`](Self::value), or if there is no derivative by an unknown. A fixed grid
    /// needs `Ekf`, `Ek0` or `DiagonalEkf`, and no events, mass matrix or conserved quantities.
    pub fn at(&self, unknowns: &[f64]) -> Result<Fit<M, D>, Error> {
        let ivp = self.ivp_at(unknowns)?;
        Ok(Fit { score: self.score(&ivp)?, ivp, unknowns: self.unknowns.clone() })
    }

    /// The maximum nearest to the [`guess`](Self::guess), by damped Fisher scoring.
    ///
    /// # Errors
    /// As for [`at`](Self::at) at the guess, or if the search does not settle.
    pub fn maximise(&self) -> Result<Fit<M, D>, Error> {
        let limit = self.ivp.problem(&self.ivp.model.to_parameters()).grid.max_steps;
        let score = |point: &[f64], steps: usize| self.score(&self.ivp_at(point)?.max_steps(steps.min(limit)));
        let (point, score) = maximise(self.guess().into(), &score)?;
        Ok(Fit { ivp: self.ivp_at(point.as_slice())?, unknowns: self.unknowns.clone(), score })
    }

    fn ivp_at(&self, values: &[f64]) -> Result<Ivp<M, D>, Error> {
        require!(
            values.len() == self.unknowns.len(),
            "{} values were given for the {} unknowns {}",
            values.len(),
            self.unknowns.len(),
            self.names().join(", ")
        );
        let mut inputs = self.ivp.inputs();
        self.unknowns.iter().zip(values).for_each(|(&i, &value)| inputs[i] = value);
        self.ivp.with_inputs(&inputs)
    }

    fn score(&self, ivp: &Ivp<M, D>) -> Result<Score, Error> {
        let ((solution, solver), parameters) = (ivp.solve_for_data(self.solver.clone())?, ivp.model.to_parameters());
        let (problem, comparison) = (ivp.problem(&parameters), Comparison::new(&solution.posterior, &self.data.0)?);
        if !solver.fixed {
            return comparison.continuous(&problem, &self.code, &self.unknowns);
        }
        let (plain, prior) = solver.assemble::<M, D>()?;
        require!(
            plain.linearises_once() && problem.extras.any().is_none(),
            Unsupported,
            "on a fixed grid the gradient does not support {}; take adaptive steps, which max_step can limit",
            problem.extras.any().unwrap_or("sigma points or iterations")
        );
        let Method { shape, settings, implicit, scales_by_tolerance, .. } = plain;
        let method = Method::<Dual>::new::<S::Family, M, D>(settings);
        let method = Method { shape, implicit, scales_by_tolerance, ..method };
        comparison.discrete(&problem, &method, &prior, &self.unknowns)
    }
}

/// A solver whose posterior is joint over all times, and on a `fixed` grid differentiable.
#[derive(Clone)]
struct Joint<S> {
    solver: S,
    fixed: bool,
}

impl<S> Sealed for Joint<S> {}

impl<S: GaussianSolver> GaussianSolver for Joint<S> {
    type Family = S::Family;
    type Memory<M: Model> = S::Memory<M>;

    fn assemble<M: Model, const D: usize>(&self) -> Result<(Method<f64>, Transitions), Error> {
        let (mut method, prior) = self.solver.assemble::<M, D>()?;
        method.settings.smooth = true;
        if self.fixed && method.settings.calibration == Calibration::Defect {
            method.settings.calibration = Calibration::Local;
        }
        Ok((method, prior))
    }
}
