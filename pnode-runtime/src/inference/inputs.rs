//! Every number in a problem as one flat vector, with the names that users call them by.
//!
//! A name is one number wherever it appears, so it may stand for several of these inputs.

use alloc::collections::BTreeSet;
use alloc::string::{String, ToString};
use alloc::{format, vec::Vec};

use nalgebra::DMatrix;

use crate::api::{Ivp, Ode, Start};
use crate::deviation::Directions;
use crate::error::{Error, require};
use crate::model::{code, flatten};
use crate::problem::{Compiled, Problem};

/// What an input belongs to. A name's guess is its first value in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Owner {
    Model,
    State,
    Observed,
    Initial,
    Reset,
    Condition,
    Conserved,
    Rest,
    Noise,
}

impl Owner {
    pub fn is_data(self) -> bool {
        matches!(self, Self::Observed | Self::Noise)
    }

    pub fn acts_on_solution(self) -> bool {
        !self.is_data() && self != Self::Conserved
    }
}

#[derive(Clone, Debug)]
pub struct Input {
    /// Such as `a`, `k[2]` or `event[0].level`. A `bool` has none.
    pub name: Option<String>,
    pub value: f64,
    pub owner: Owner,
}

/// The model's parameters, the initial value, the parameters of the problem's other functions, and last those of any data.
#[derive(Clone, Debug)]
pub struct Inputs(pub Vec<Input>);

/// A name without its fields and indices.
fn root(name: &str) -> &str {
    name.split(['[', '.']).next().unwrap_or(name)
}

/// A name without the indices at its end.
fn unindexed(name: &str) -> &str {
    name.strip_suffix(']').and_then(|name| name.rsplit_once('[')).map_or(name, |(array, _)| unindexed(array))
}

/// Whether `wanted` is this name, or that of an array or a struct which holds it.
pub fn holds(wanted: &str, name: &str) -> bool {
    name.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
}

impl Inputs {
    /// `is_number` says which of the model's parameters can vary.
    fn new(problem: &Problem, start: &Start, is_number: &[bool]) -> Self {
        let (mut inputs, structure) = (Self(Vec::new()), problem.structure);
        let names =
            || structure.parameter_names().zip(is_number).map(|(name, is_number)| is_number.then(|| name.to_string()));
        inputs.extend(Owner::Model, names(), problem.parameters.numbers);
        inputs.extend(Owner::State, structure.states.iter().map(|&name| Some(name.into())), problem.y0);
        let roots =
            structure.parameters.iter().map(|parameter| parameter.0).chain(structure.states.iter().copied()).map(root);
        for (event, rule) in problem.events.iter().enumerate() {
            for (owner, function) in [(Owner::Condition, rule.condition()), (Owner::Reset, rule.reset.as_ref())] {
                let apart = |name: String| match roots.clone().any(|taken| taken == root(&name)) {
                    true => format!("event[{event}].{name}"),
                    false => name,
                };
                function
                    .into_iter()
                    .for_each(|f| inputs.extend(owner, f.names().map(|name| name.map(apart)), &f.numbers));
            }
        }
        problem.constraints.conserved.iter().for_each(|function| inputs.add(Owner::Conserved, function));
        start.initial.iter().for_each(|function| inputs.add(Owner::Initial, function));
        start.rest.iter().for_each(|rest| inputs.extend(Owner::Rest, names(), &rest.numbers));
        inputs
    }

    pub fn add(&mut self, owner: Owner, function: &Compiled) {
        self.extend(owner, function.names(), &function.numbers);
    }

    pub fn extend(&mut self, owner: Owner, names: impl Iterator<Item = Option<String>>, values: &[f64]) {
        self.0.extend(names.zip(values).map(|(name, &value)| Input { name, value, owner }));
    }

    pub fn values(&self) -> Vec<f64> {
        self.0.iter().map(|input| input.value).collect()
    }

    /// The index of each input with this name.
    pub fn called<'a>(&'a self, name: &'a str) -> impl Iterator<Item = usize> + 'a {
        (0..self.0.len()).filter(move |&i| self.0[i].name.as_deref() == Some(name))
    }

    /// The rows of some owners, from a `matrix` with a row for each input.
    pub fn rows(&self, matrix: &DMatrix<f64>, owners: &[Owner]) -> DMatrix<f64> {
        matrix.select_rows(&(0..self.0.len()).filter(|&i| owners.contains(&self.0[i].owner)).collect::<Vec<_>>())
    }

    /// How the parameters and the state that the solve starts from move, as the inputs do along each column of `moves`.
    pub fn directions(&self, problem: &Problem, start: &Start, moves: &DMatrix<f64>) -> Result<Directions, Error> {
        let mut state = self.rows(moves, &[Owner::State]);
        if !start.is_given() && !state.is_empty() {
            state = start.find(
                problem,
                &mut problem.y0.to_vec(),
                [Owner::Initial, Owner::Rest].map(|owner| self.rows(moves, &[owner])),
                state,
            )?;
            require!(
                state.iter().all(|x| x.is_finite()),
                Unsupported,
                "the initial value has no finite derivative; if an input goes into a function of your own, mark that \
                 with #[prob_fn], and otherwise move it off the edge of its domain or hold it fixed"
            );
        }
        let (model, events) = (self.rows(moves, &[Owner::Model]), self.rows(moves, &[Owner::Condition, Owner::Reset]));
        Ok(Directions { model, events, state })
    }
}

/// The names among `inputs` that `wanted` stands for, each once. An array's name stands for all of it.
pub fn expand<'a>(inputs: impl Iterator<Item = &'a Input> + Clone, wanted: &str) -> Result<Vec<&'a str>, Error> {
    let (names, mut seen) = (inputs.filter_map(|input| input.name.as_deref()), BTreeSet::new());
    // The state `[_, y]` has the names `y[0]` and `y`.
    let found: Vec<&str> = match names.clone().find(|&name| name == wanted) {
        Some(exact) => [exact].into(),
        None => names.clone().filter(|name| holds(wanted, name) && seen.insert(*name)).collect(),
    };
    require!(
        !found.is_empty(),
        "`{wanted}` is neither a numeric parameter nor a state; choose from {}",
        names.map(unindexed).filter(|name| seen.insert(*name)).collect::<Vec<_>>().join(", ")
    );
    Ok(found)
}

impl<M: Ode<D>, const D: usize> Ivp<M, D> {
    pub(super) fn inputs(&self) -> Inputs {
        Inputs::new(&self.problem(&flatten(&self.model)), &self.start, &code::which_are_numbers(&self.model))
    }

    /// The same problem with other `values` for its inputs. Algebraic variables follow the rest.
    pub(super) fn with_inputs(&self, mut values: &[f64]) -> Result<Self, Error> {
        let (mut ivp, mut parameters, mut is_moved) = (self.clone(), self.model.to_parameters(), false);
        let mut set = |numbers: &mut [f64]| {
            let (own, rest) = values.split_at(numbers.len());
            (is_moved, values) = (is_moved || own != numbers, rest);
            numbers.copy_from_slice(own);
        };
        set(parameters.as_mut());
        set(&mut ivp.y0);
        let functions =
            ivp.events.iter_mut().flat_map(|rule| rule.functions_mut()).chain(&mut ivp.constraints.conserved);
        functions.chain(ivp.start.initial.as_deref_mut()).for_each(|function| set(&mut function.numbers));
        ivp.start.rest.iter_mut().for_each(|rest| set(&mut rest.numbers));
        ivp.model = self.model.with_parameters(parameters.as_ref());
        if is_moved && ivp.start.is_given() && ivp.constraints.mass.is_some() {
            let (flattened, mut y0) = (flatten(&ivp.model), ivp.y0);
            let problem = ivp.problem(&flattened);
            problem.validate()?;
            problem.make_consistent(problem.grid.start, &mut y0)?;
            ivp.y0 = y0;
        }
        Ok(ivp)
    }
}
