//! A problem's inputs as one flat vector: the parameters, and then the initial value.

use alloc::{
    string::{String, ToString},
    vec::Vec,
};

use nalgebra::DMatrix;

use crate::error::{error, require};
use crate::gaussian::filter::Linearise;
use crate::ivp::Problem;
use crate::linalg::dual::{DIRECTIONS, Dual};
use crate::model::Structure;
use crate::{Error, Ivp, Ode};

/// Each input's name, such as `a`, `k[2]` or `y[0]`.
pub fn names(structure: &Structure) -> Vec<String> {
    let parameters = structure.parameter_names().map(|name| name.to_string());
    parameters.chain(structure.states.iter().map(|&name| name.into())).collect()
}

/// Some of the inputs, by their indices.
pub fn pick<T: Clone>(inputs: &[T], chosen: &[usize]) -> Vec<T> {
    chosen.iter().map(|&i| inputs[i].clone()).collect()
}

/// The model's code that sensitivities need, and which of its inputs are numbers.
#[derive(Clone, Debug)]
pub struct Code {
    pub structure: &'static Structure,
    pub linearise: Linearise<f64>,
    pub evaluate: fn(&[Dual], Dual, &[Dual], &mut [Dual]),
    pub branches: fn(&[f64], f64, &[f64]) -> u64,
    /// The inputs that can vary, which leaves out each `bool`.
    pub numbers: Vec<usize>,
}

impl Code {
    pub fn new<M: Ode<D>, const D: usize>(model: &M) -> Self {
        // Only a number comes back from the struct as it went in.
        let mut probe = model.to_parameters();
        probe.as_mut().fill(0.5);
        let probe = model.with_parameters(probe.as_ref()).to_parameters();
        let numbers = (0..probe.as_ref().len() + D).filter(|&i| probe.as_ref().get(i).is_none_or(|&x| x == 0.5));
        Self {
            structure: M::STRUCTURE,
            linearise: M::linearise,
            evaluate: M::evaluate,
            branches: M::branches,
            numbers: numbers.collect(),
        }
    }

    /// The inputs with these names, in their order. An array's name stands for all of it.
    pub fn select(&self, wanted: &[String]) -> Result<Vec<usize>, Error> {
        let (names, mut chosen) = (names(self.structure), Vec::new());
        for name in wanted {
            let before = chosen.len();
            // The state `[_, y]` has the names `y[0]` and `y`.
            let is_exact = names.contains(name);
            let is_named = |i: &&usize| match names[**i].strip_prefix(name.as_str()) {
                Some(rest) if is_exact => rest.is_empty(),
                rest => rest.is_some_and(|rest| rest.starts_with('[')),
            };
            for &i in self.numbers.iter().filter(is_named) {
                require!(!chosen.contains(&i), "`{}` is named twice; name each input once", names[i]);
                chosen.push(i);
            }
            if chosen.len() == before {
                let mut known: Vec<_> = self.numbers.iter().filter_map(|&i| names[i].split('[').next()).collect();
                known.dedup();
                return Err(error!(
                    InvalidInput,
                    "`{name}` is neither a numeric parameter of the model nor a state; choose from {}",
                    known.join(", ")
                ));
            }
        }
        Ok(chosen)
    }
}

/// The `inputs`, each with its derivatives along the columns of `directions` from `first` on.
pub fn seed(inputs: &[f64], directions: &DMatrix<f64>, first: usize) -> Vec<Dual> {
    let slope = |i: usize, k: usize| if first + k < directions.ncols() { directions[(i, first + k)] } else { 0.0 };
    let dual = |(i, &value)| Dual { value, slopes: core::array::from_fn::<_, DIRECTIONS, _>(|k| slope(i, k)) };
    inputs.iter().enumerate().map(dual).collect()
}

/// The error for an input that the solution has no derivative by.
pub fn no_derivative(problem: &Problem, input: usize, t: f64) -> Error {
    error!(
        Unsupported,
        "near t = {t:?} the model has no finite derivative by `{}`; if it goes into a function of your own, mark \
         that with #[prob_fn], and otherwise move it off the edge of its domain or hold it fixed",
        names(problem.structure)[input]
    )
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    pub(crate) fn inputs(&self) -> Vec<f64> {
        [self.model.to_parameters().as_ref(), &self.y0].concat()
    }

    /// The same problem with other inputs. Algebraic variables follow the rest.
    pub(crate) fn with_inputs(&self, inputs: &[f64]) -> Result<Self, Error> {
        let (mut ivp, (parameters, y0)) = (self.clone(), inputs.split_at(inputs.len() - D));
        ivp.model = self.model.with_parameters(parameters);
        ivp.y0.copy_from_slice(y0);
        if inputs != self.inputs() {
            let (parameters, mut y0) = (ivp.model.to_parameters(), ivp.y0);
            let problem = ivp.problem(&parameters);
            problem.validate()?;
            problem.make_consistent(M::linearise, problem.grid.start, &mut y0)?;
            ivp.y0 = y0;
        }
        Ok(ivp)
    }
}
