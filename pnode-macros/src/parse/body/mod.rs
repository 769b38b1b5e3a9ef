//! An interpreter of the body over symbolic values.
//!
//! Integers, arrays and closures are known while compiling, so loops unroll and calls inline. What
//! remains is a graph of operations on `f64`s. A branch on such a number runs both ways, and the
//! outcomes are merged.

mod array;
mod call;
mod change;
mod constant;
mod control;
mod declarations;
mod declared;
mod expression;
mod inputs;
mod integer;
mod iterator;
mod macros;
mod marked_call;
mod maths;
mod matrix;
mod merge;
mod method;
mod named;
mod operator;
mod option;
mod outside;
mod outside_call;
mod path;
mod pattern;
mod piece;
mod place;
mod record;
mod reduce;
mod scope;
mod shape;
mod standard;
mod statement;
mod unread;
mod value;

use quote::ToTokens;
use syn::ItemFn;

pub use declarations::{Declarations, Types};
pub use inputs::too_many_numbers;
pub use shape::{Record, Shape};

use super::error::{At, Result, Stop, mistake, unsupported};
use super::signature::{Layout, typed};
use crate::definition::{Interface, Kind, Surroundings};
use crate::limits;
use crate::symbolic::{Graph, Id, Input};
use control::{Exit, Frame};
use inputs::Inputs;
use piece::Pieces;
use scope::Scope;
use shape::written_lengths;
use value::Value;

pub struct Interpreter<'a> {
    graph: Graph,
    declarations: &'a Declarations,
    pieces: Pieces,
    inputs: Inputs,
    /// Whether it reads a declaration, and not the function itself.
    is_reader: bool,
    scope: Scope,
    /// The values of the mutable variables.
    store: Vec<Value>,
    /// The condition under which control is here.
    live: Id,
    /// The condition under which the function is called at all.
    called: Id,
    /// The condition under which it panics.
    panics: Id,
    frames: Vec<Frame>,
    exits: Vec<Exit>,
    /// The length to try for an array whose length only type inference knows.
    usual_len: Option<usize>,
    /// Whether that length has been used.
    has_guessed: bool,
    steps: usize,
    depth: usize,
}

impl<'a> Interpreter<'a> {
    pub fn new(declarations: &'a Declarations) -> Self {
        Self {
            graph: Graph::default(),
            declarations,
            pieces: Pieces::default(),
            inputs: Inputs::default(),
            is_reader: false,
            scope: Scope::default(),
            store: Vec::new(),
            live: Id::TRUE,
            called: Id::TRUE,
            panics: Id::FALSE,
            frames: Vec::new(),
            exits: Vec::new(),
            usual_len: None,
            has_guessed: false,
            steps: 0,
            depth: 0,
        }
    }

    /// The function's results, flattened. Those of a second-order equation follow y′.
    ///
    /// Where only type inference knows a length, it tries the state's, and then the others that
    /// the function mentions.
    pub fn run(&mut self, interface: &Interface, function: &ItemFn, layout: &Layout) -> Result<Vec<Id>> {
        let len = |shape: &Shape| if let Shape::Matrix(rows, 1) = *shape { Some(rows) } else { shape.vector_len() };
        let (mut tried, checks) = (vec![layout.shapes().find_map(len)], self.pieces.clone());
        self.usual_len = tried[0];
        let first = self.attempt(interface, function, layout);
        let first = first.map_err(|stop| stop.into_error().blaming(&self.inputs.assumed()).into());
        if first.is_ok() || !self.has_guessed {
            return first;
        }
        for len in written_lengths(function.to_token_stream()) {
            *self = Self { pieces: checks.clone(), steps: self.steps, ..Self::new(self.declarations) };
            self.usual_len = self.read_with(|reader| reader.length(&len).ok());
            if !tried.contains(&self.usual_len) {
                tried.push(self.usual_len);
                if let Ok(outputs) = self.attempt(interface, function, layout) {
                    return Ok(outputs);
                }
            }
        }
        first
    }

    fn attempt(&mut self, interface: &Interface, function: &ItemFn, layout: &Layout) -> Result<Vec<Id>> {
        if interface.kind == Kind::ProbFn {
            let flag = self.graph.input(Input::State(0));
            (self.called, self.inputs.are_state) = (self.graph.is_set(flag), true);
        }
        let (mut arguments, mut outputs) = (typed(&function.sig), Vec::new());
        let mut variables = std::iter::once(Input::Time).chain((0..).map(Input::State));
        for (position, (shape, argument)) in layout.variables.iter().zip(&mut arguments).enumerate() {
            let value =
                shape.build(&mut |_| Ok(Value::Float(self.graph.input(variables.next().unwrap_or(Input::Time)))))?;
            if position == 2 {
                self.components(&value, shape, &mut outputs)?;
            }
            self.bind(&argument.pat, value)?;
        }
        for (position, (shape, argument)) in layout.parameters.iter().zip(arguments).enumerate() {
            let value = self.parameter(position, &interface.parameters[position], shape).at(&argument.ty)?;
            self.bind(&argument.pat, value)?;
        }
        let known = outputs.len();
        match self.function_body(&layout.result, |this| this.block(&function.block, &layout.result)) {
            Ok(value) => self.components(&value, &layout.result, &mut outputs).at(&function.sig.output)?,
            Err(Stop::Left) => outputs.resize(interface.outputs.len(), Id::ZERO),
            Err(error) => return Err(error),
        }
        if outputs.len() != interface.outputs.len() {
            return mistake("a result of the declared type");
        }
        let nan = self.graph.number(f64::NAN);
        outputs[known..].iter_mut().for_each(|output| *output = self.graph.select(self.panics, nan, *output));
        Ok(outputs)
    }

    /// Appends the numbers of a value, in the order that its shape gives them.
    fn components(&mut self, value: &Value, shape: &Shape, numbers: &mut Vec<Id>) -> Result<()> {
        shape
            .routes()
            .iter()
            .try_for_each(|steps| self.descend(value, steps).and_then(|leaf| self.flatten(&leaf, numbers)))
    }

    pub fn finish(self) -> (Graph, Surroundings) {
        (self.graph, self.pieces.surroundings)
    }

    /// Accounts for work, so that no input keeps the compiler busy for long.
    fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        if self.steps > limits::STEPS {
            unsupported(format!("unrolling this takes more than {} steps: shorten the loops", limits::STEPS))
        } else if self.graph.len() > limits::OPERATIONS {
            super::too_many_operations()
        } else {
            Ok(())
        }
    }

    /// Runs one level deeper, so that no input overflows the compiler's stack.
    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.spend(1)?;
        if self.depth >= limits::DEPTH {
            return too_deep();
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }
}

fn too_deep<T>() -> Result<T> {
    let limit = limits::DEPTH;
    unsupported(format!("expressions and calls may nest {limit} deep: use a loop, or end the recursion on a constant"))
}
