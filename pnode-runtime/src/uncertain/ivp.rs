//! How users describe uncertain inputs.

use alloc::{string::String, vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::cubature;
use super::inputs::{Code, names};
use super::sensitivities::Sensitivities;
use super::solution::{Spread, UncertainSolution};
use crate::error::{error, require};
use crate::linalg::square_root;
use crate::{Error, GaussianSolver, Ivp, Ode, PerComponent};

/// An [`Ivp`] whose parameters and initial value are Gaussian, with its own as their means.
/// [`Ivp::uncertain`] makes one.
///
/// Inputs go by the model's names for them: `a`, `k[2]`, or `k` for the whole array. A state's name
/// stands for its initial value. A later call replaces what an earlier one said of the same input.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_ode]
/// fn decay(_t: f64, [y]: [f64; 1], rate: f64) -> [f64; 1] {
///     [-rate * y]
/// }
///
/// let ivp = Decay { rate: 1.0 }.ivp([1.0], 0.0..=1.0);
/// let solution = ivp.uncertain().std("y", 0.03).std("rate", 0.04).solve(Ekf::<5>::new())?;
/// assert!((solution.last().std()[0] - 0.05 * (-1.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "an UncertainIvp does nothing until it is solved"]
pub struct UncertainIvp<M, const D: usize> {
    ivp: Ivp<M, D>,
    doubts: Vec<(Vec<String>, Doubt)>,
    cubature: Option<usize>,
}

/// What one call said of some inputs.
#[derive(Clone, Debug)]
enum Doubt {
    Std(f64),
    Covariance(Vec<Vec<f64>>),
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    /// The same problem, ready to be told how uncertain its inputs are.
    pub fn uncertain(&self) -> UncertainIvp<M, D> {
        UncertainIvp { ivp: self.clone(), doubts: Vec::new(), cubature: None }
    }
}

impl<M: Ode<D>, const D: usize> UncertainIvp<M, D> {
    /// The standard deviation of one input, or of each entry of an array.
    pub fn std(mut self, name: &str, std: f64) -> Self {
        self.doubts.push((vec![name.into()], Doubt::Std(std)));
        self
    }

    /// The standard deviation of the initial value: one `f64` for all components, or an `[f64; D]`.
    pub fn initial_std(self, std: impl PerComponent<D>) -> Self {
        M::STRUCTURE.states.iter().zip(std.for_each_component()).fold(self, |ivp, (name, std)| ivp.std(name, std))
    }

    /// The joint covariance of the named inputs, by rows. It may be singular.
    pub fn covariance(
        mut self,
        names: impl IntoIterator<Item: AsRef<str>>,
        rows: impl IntoIterator<Item: AsRef<[f64]>>,
    ) -> Self {
        let rows = rows.into_iter().map(|row| row.as_ref().to_vec()).collect();
        self.doubts.push((names.into_iter().map(|name| name.as_ref().into()).collect(), Doubt::Covariance(rows)));
        self
    }

    /// Takes the moments of up to `solves` solves at cubature nodes instead of linearising, for
    /// inputs too wide for that. All of those solutions are kept.
    ///
    /// With k uncertain inputs it takes the finest Gauss–Hermite grid that fits, of 3ᵏ to 7ᵏ
    /// nodes and at most 100,000, or else 2k nodes on the axes.
    pub fn cubature(self, solves: usize) -> Self {
        Self { cubature: Some(solves), ..self }
    }

    /// The solution, with the solver's error and the inputs' uncertainty.
    ///
    /// # Errors
    /// As for [`Ivp::solve`]; or if a name or a covariance is invalid, or the solution has no
    /// derivative by an uncertain input.
    pub fn solve<S: GaussianSolver>(&self, solver: S) -> Result<UncertainSolution<D>, Error> {
        let (code, parameters) = (Code::new(&self.ivp.model), self.ivp.model.to_parameters());
        let (problem, means) = (self.ivp.problem(&parameters), DVector::from_vec(self.ivp.inputs()));
        let factor = factor(&code, &self.doubts)?;
        problem.validate()?;
        let nominal = self.ivp.clone().with_every_step().solve(solver.clone())?;
        let Some(solves) = self.cubature else {
            let sensitivities = Sensitivities::along(&problem, &code, &nominal.posterior, &factor)?;
            return Ok(UncertainSolution::new(&problem, nominal, Spread::Linear(sensitivities)));
        };
        require!(
            problem.extras.events.iter().all(|rule| !rule.stops || rule.condition().is_none()),
            Unsupported,
            "an event that stops would end each of cubature's solves at another time; record it instead, or leave \
             out cubature"
        );
        let members = cubature::rule(factor.ncols(), solves)?.into_iter().map(|(weight, node)| {
            let inputs = &means + &factor * node;
            let solution = self.ivp.with_inputs(inputs.as_slice()).and_then(|ivp| ivp.solve(solver.clone()));
            solution.map(|solution| (weight, solution)).map_err(|error| at_node(&code, &means, &inputs, &error))
        });
        Ok(UncertainSolution::new(&problem, nominal, Spread::Nodes(members.collect::<Result<_, _>>()?)))
    }
}

/// Says at which node a solve failed.
fn at_node(code: &Code, means: &DVector<f64>, inputs: &DVector<f64>, error: &Error) -> Error {
    let moved = names(code.structure).into_iter().enumerate().filter(|&(i, _)| inputs[i] != means[i]);
    let node: Vec<_> = moved.map(|(i, name)| alloc::format!("{name} = {:?}", inputs[i])).collect();
    Error::new(error.kind(), format_args!("at the cubature node {}: {error}", node.join(", ")))
}

/// Some F, with a row for each input, whose F·Fᵀ is their covariance.
fn factor(code: &Code, doubts: &[(Vec<String>, Doubt)]) -> Result<DMatrix<f64>, Error> {
    let names = names(code.structure);
    let mut factor = DMatrix::zeros(names.len(), 0);
    for (wanted, doubt) in doubts {
        let chosen = code.select(wanted)?;
        let own = match *doubt {
            Doubt::Std(std) => {
                require!(
                    std >= 0.0 && std.is_finite(),
                    "the std of `{}` is {std:?}; it must be finite and at least 0",
                    wanted[0]
                );
                DMatrix::from_diagonal_element(chosen.len(), chosen.len(), std)
            }
            Doubt::Covariance(ref rows) => covariance_factor(rows, chosen.len())
                .map_err(|fault| error!(InvalidInput, "the covariance of {} must be {fault}", wanted.join(", ")))?,
        };
        let first = factor.ncols();
        factor = factor.resize_horizontally(first + own.ncols(), 0.0);
        for (row, &input) in own.row_iter().zip(&chosen) {
            factor.row_mut(input).fill(0.0);
            factor.view_mut((input, first), row.shape()).copy_from(&row);
        }
    }
    let used: Vec<_> = (0..factor.ncols()).filter(|&c| factor.column(c).iter().any(|&x| x != 0.0)).collect();
    Ok(factor.select_columns(&used))
}

/// A factor of a covariance, or what it fails to be. It goes by the correlations, since the
/// inputs' units differ.
fn covariance_factor(rows: &[Vec<f64>], size: usize) -> Result<DMatrix<f64>, String> {
    if rows.len() != size || rows.iter().any(|row| row.len() != size || row.iter().any(|x| !x.is_finite())) {
        return Err(alloc::format!("{size} rows of {size} finite numbers"));
    } else if size == 0 {
        return Ok(DMatrix::zeros(0, 0));
    }
    let unit = |i: usize| if rows[i][i] == 0.0 { 1e-150 } else { libm::sqrt(rows[i][i].abs()) };
    let correlations = DMatrix::from_fn(size, size, |i, j| rows[i][j] / unit(i) / unit(j));
    let root = square_root(correlations.clone(), 1e-13);
    match (&root * root.transpose() - correlations).iter().all(|miss| miss.abs() < 1e-6) {
        true => Ok(root.map_with_location(|i, _, x| x * unit(i))),
        false => Err("symmetric and positive semi-definite".into()),
    }
}
