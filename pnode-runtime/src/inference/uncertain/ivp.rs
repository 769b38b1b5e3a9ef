//! How users describe uncertain inputs.

use alloc::{string::String, vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::cubature;
use super::solution::{Spread, UncertainSolution};
use crate::api::{GaussianSolver, Ivp, Ode, PerComponent};
use crate::deviation::Variational;
use crate::error::{Error, error, require};
use crate::inference::inputs::{Inputs, expand};
use crate::linalg::square_root;
use crate::model::flatten;
use crate::problem::Problem;

/// A direction of a correlation matrix with less variance has none, and a factor may miss an entry by the second.
const NEGLIGIBLE: f64 = 1e-13;
const MOST_MISS: f64 = 1e-6;

/// The unit of an input whose variance is 0.
const TINY_UNIT: f64 = 1e-150;

/// An [`Ivp`] whose parameters and initial value are Gaussian, with its own as their means.
/// [`Ivp::uncertain`] makes one.
///
/// Inputs have the names that [`unknowns`](crate::Likelihood::unknowns) have: any parameter of the
/// model or of a `#[state_fn]`, or a state for its initial value. A later call replaces what an earlier one said of the same input.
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
        let (inputs, flattened) = (self.ivp.inputs(), flatten(&self.ivp.model));
        let (problem, factor) = (self.ivp.problem(&flattened), factor(&inputs, &self.doubts)?);
        problem.validate()?;
        let started = self.ivp.started()?.into_owned().with_every_step();
        let nominal = started.solve(solver.clone())?;
        let Some(solves) = self.cubature else {
            let directions = inputs.directions(&problem, &self.ivp.start, &factor)?;
            let whole = Problem { y0: &started.y0, saves: None, ..problem };
            let spread =
                Spread::linear(&whole, Variational::of::<M, D>(), &directions, &nominal.posterior.events.firings)?;
            return Ok(UncertainSolution::new(&problem, nominal, spread));
        };
        require!(
            problem.events.iter().all(|rule| !rule.stops || rule.condition().is_none()),
            Unsupported,
            "an event that stops would end each of cubature's solves at another time; record it instead, or leave \
             out cubature"
        );
        let means = DVector::from_vec(inputs.values());
        let members = cubature::rule(factor.ncols(), solves)?.into_iter().map(|(weight, node)| {
            let values = &means + &factor * node;
            let solution = self.ivp.with_inputs(values.as_slice()).and_then(|ivp| ivp.solve(solver.clone()));
            solution.map(|solution| (weight, solution)).map_err(|error| at_node(&inputs, values.as_slice(), error))
        });
        Ok(UncertainSolution::new(&problem, nominal, Spread::Nodes(members.collect::<Result<_, _>>()?)))
    }
}

/// Says at which node a solve failed.
fn at_node(inputs: &Inputs, values: &[f64], error: Error) -> Error {
    let moved = inputs.0.iter().zip(values).filter(|(input, value)| input.value != **value);
    let node: Vec<_> =
        moved.filter_map(|(input, value)| Some(alloc::format!("{} = {value:?}", input.name.as_ref()?))).collect();
    error.after(format_args!("at the cubature node {}", node.join(", ")))
}

/// Some F, with a row for each input, whose F·Fᵀ is their covariance.
fn factor(inputs: &Inputs, doubts: &[(Vec<String>, Doubt)]) -> Result<DMatrix<f64>, Error> {
    let mut factor = DMatrix::zeros(inputs.0.len(), 0);
    for (wanted, doubt) in doubts {
        let mut chosen = Vec::new();
        for wanted in wanted {
            for name in expand(inputs.0.iter(), wanted)? {
                require!(!chosen.contains(&name), "`{name}` is named twice; name each input once");
                chosen.push(name);
            }
        }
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
        for (row, name) in own.row_iter().zip(&chosen) {
            for input in inputs.called(name) {
                factor.row_mut(input).fill(0.0);
                factor.view_mut((input, first), row.shape()).copy_from(&row);
            }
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
    let unit = |i: usize| if rows[i][i] == 0.0 { TINY_UNIT } else { libm::sqrt(rows[i][i].abs()) };
    let correlations = DMatrix::from_fn(size, size, |i, j| rows[i][j] / unit(i) / unit(j));
    let root = square_root(correlations.clone(), NEGLIGIBLE);
    match (&root * root.transpose() - correlations).iter().all(|miss| miss.abs() < MOST_MISS) {
        true => Ok(root.map_with_location(|i, _, x| x * unit(i))),
        false => Err("symmetric and positive semi-definite".into()),
    }
}
