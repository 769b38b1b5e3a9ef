//! The numbers in the parameters, which become the graph's inputs.
//!
//! Each number that a type shows is an input from the start. A part whose type is unknown stays
//! [`Unread`] until its use shows one. In the end, what was not read from a struct is dropped.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use proc_macro2::Span;
use quote::quote;
use syn::spanned::Spanned;

use super::value::Value;
use super::{Interpreter, Shape};
use crate::definition::Parameter;
use crate::leaf::{self, Leaf, LeafKind, Step};
use crate::limits;
use crate::parse::error::{Result, mistake, unsupported};
use crate::symbolic::{Function, Id, Input};

/// The names of a vector's elements, in order.
pub const AXES: [&str; 6] = ["x", "y", "z", "w", "a", "b"];

/// A parameter, or a part of one.
#[derive(Clone)]
pub struct Unread {
    parameter: usize,
    /// The parameter's name.
    root: Rc<str>,
    steps: Vec<Step>,
    span: Span,
    /// Whether its numbers are inputs only if they are used.
    is_optional: bool,
    /// Whether no declaration leads to it, so that it may be reached again.
    is_inferred: bool,
    /// If a branch chose it: the condition, and the parts for where that holds and fails.
    choice: Option<Rc<(Id, Unread, Unread)>>,
}

impl Unread {
    pub fn part(&self, step: Step) -> Self {
        let span = if let Step::Field(member) = &step { member.span() } else { self.span };
        let choice =
            self.choice().map(|(holds, yes, no)| Rc::new((*holds, yes.part(step.clone()), no.part(step.clone()))));
        Self { steps: [&self.steps[..], &[step]].concat(), span, choice, ..self.clone() }
    }

    /// This where the condition holds, and the other elsewhere.
    pub fn or(&self, condition: Id, other: &Self) -> Self {
        Self { choice: Some(Rc::new((condition, self.clone(), other.clone()))), ..self.clone() }
    }

    pub fn choice(&self) -> Option<&(Id, Self, Self)> {
        self.choice.as_deref()
    }

    /// How many parts it may be.
    pub fn alternatives(&self) -> usize {
        self.choice().map_or(1, |(_, yes, no)| yes.alternatives() + no.alternatives())
    }

    pub fn name(&self) -> String {
        leaf::name(&self.root, &self.steps)
    }

    pub fn is_whole_parameter(&self) -> bool {
        self.steps.is_empty()
    }

    /// The same for `v.x` and `v[0]`.
    fn identity(&self) -> (usize, String) {
        let axis = |name: String| AXES.iter().position(|axis| *axis == name).map(Step::Index);
        let mut steps = self.steps.clone();
        if let Some(last) = steps.last_mut()
            && let Step::Field(member) = last
            && let Some(index) = axis(leaf::member_name(member))
        {
            *last = index;
        }
        (self.parameter, leaf::name("", &steps))
    }
}

impl From<Unread> for Value {
    fn from(unread: Unread) -> Self {
        Self::Unread(Rc::new(unread))
    }
}

#[derive(Default)]
pub struct Inputs {
    /// Whether they are a marked function's, which count as state and follow a flag.
    pub are_state: bool,
    /// Each table that is looked up, and where.
    pub look_ups: Vec<[Id; 2]>,
    leaves: Vec<(Unread, LeafKind, Id)>,
    inferred: HashMap<(usize, String), usize>,
    /// Each field whose type is a guess from the source, with its leaves.
    guessed: Vec<(Unread, Shape, Range<usize>)>,
}

impl Inputs {
    fn input(&self, kind: LeafKind, position: usize) -> Input {
        match kind {
            _ if self.are_state => Input::State(1 + position),
            LeafKind::Table => Input::Table(position),
            _ => Input::Parameter(position),
        }
    }

    /// The names of the fields that were taken for `f64`s.
    pub fn assumed(&self) -> Vec<String> {
        self.leaves.iter().filter(|leaf| leaf.1 == LeafKind::Assumed).map(|leaf| leaf.0.name()).collect()
    }
}

impl Interpreter<'_> {
    pub(super) fn parameter(&mut self, position: usize, parameter: &Parameter, shape: &Shape) -> Result<Value> {
        let (root, span) = (leaf::member_name(&parameter.name.clone().into()).into(), parameter.ty.span());
        let whole = Unread {
            parameter: position,
            root,
            steps: Vec::new(),
            span,
            is_optional: false,
            is_inferred: false,
            choice: None,
        };
        self.open(&whole, shape)
    }

    /// The part as a value of this shape.
    pub(super) fn open(&mut self, part: &Unread, shape: &Shape) -> Result<Value> {
        let first = self.inputs.leaves.len();
        let value = match shape {
            Shape::Float => Value::Float(self.read_leaf(part, LeafKind::Float)?),
            Shape::Bool => Value::Bool(self.read_leaf(part, LeafKind::Flag).map(|flag| self.graph.is_set(flag))?),
            Shape::Int(ty) => Value::Whole(self.read_leaf(part, LeafKind::Discrete)?, Some(*ty)),
            Shape::Enum(variants) => Value::Variant(self.read_leaf(part, LeafKind::Discrete)?, Some(variants.clone())),
            Shape::Reference(inner) if part.is_inferred => self.open(part, inner)?,
            Shape::Array(_, Some(_)) | Shape::Tuple(_) | Shape::Matrix(..) | Shape::Struct(_) => {
                let whole =
                    Unread { is_optional: part.is_optional || matches!(shape, Shape::Struct(_)), ..part.clone() };
                let parts = shape.parts().into_iter().map(|(step, inner)| self.open(&whole.part(step), inner));
                shape.assemble(parts.collect::<Result<_>>()?)
            }
            _ => Unread { is_optional: true, is_inferred: true, ..part.clone() }.into(),
        };
        if part.is_optional && !part.is_inferred && matches!(part.steps.last(), Some(Step::Field(_))) {
            self.inputs.guessed.push((part.clone(), shape.clone(), first..self.inputs.leaves.len()));
        }
        Ok(value)
    }

    pub(super) fn read_leaf(&mut self, part: &Unread, kind: LeafKind) -> Result<Id> {
        if let Some((holds, yes, no)) = part.choice() {
            let (yes, no) = (self.read_leaf(yes, kind)?, self.read_leaf(no, kind)?);
            return Ok(self.graph.select(*holds, yes, no));
        }
        let (next, inputs) = (self.inputs.leaves.len(), &mut self.inputs);
        let position = if part.is_inferred { *inputs.inferred.entry(part.identity()).or_insert(next) } else { next };
        if position >= limits::ELEMENTS {
            return too_many_numbers();
        }
        let id = self.graph.input(inputs.input(kind, position));
        match inputs.leaves.get_mut(position) {
            Some((_, known, _)) if (*known == LeafKind::Table) != (kind == LeafKind::Table) => {
                return mistake("a number or a table, not both");
            }
            Some((_, known, _)) => *known = kind.max(*known),
            None => inputs.leaves.push((part.clone(), kind, id)),
        }
        if let Some(Step::Field(syn::Member::Named(name))) = part.steps.last() {
            self.graph.suggest_name(id, &name.to_string());
        }
        // Truncating tells the graph that the input has no derivative.
        Ok(if kind == LeafKind::Discrete && inputs.are_state { self.graph.call(Function::Trunc, &[id]) } else { id })
    }

    /// Gives each parameter the leaves that remain, and numbers the graph's inputs in their order.
    ///
    /// Returns the positions of each table that is looked up at another leaf, and of that leaf.
    pub fn close_inputs(&mut self, outputs: &[Id], parameters: &mut [Parameter]) -> Vec<[usize; 2]> {
        let (inputs, needed) = (std::mem::take(&mut self.inputs), self.graph.needed_by(outputs));
        let remains = |&position: &usize| {
            let (part, _, id) = &inputs.leaves[position];
            !part.is_optional || needed.binary_search(id).is_ok()
        };
        for (Unread { parameter, steps, .. }, shape, leaves) in &inputs.guessed {
            if leaves.clone().any(|position| remains(&position)) {
                self.confirm_part(&parameters[*parameter].ty, &quote!(#(#steps)*), shape);
            }
        }
        let mut order: Vec<usize> = (0..inputs.leaves.len()).filter(remains).collect();
        order.sort_by_key(|&position| inputs.leaves[position].0.parameter);
        let (time, mut positions, mut tables) = (self.graph.input(Input::Time), HashMap::new(), 0);
        for (part, kind, id) in order.into_iter().map(|old| &inputs.leaves[old]) {
            let (leaf, parameter) =
                (Leaf { steps: part.steps.clone(), kind: *kind, span: part.span }, &mut parameters[part.parameter]);
            if *kind == LeafKind::Table && !inputs.are_state {
                self.graph.rename_input(*id, Input::Table(tables));
                parameter.tables.push((leaf, inputs.look_ups.contains(&[*id, time])));
                tables += 1;
            } else {
                self.graph.rename_input(*id, inputs.input(*kind, positions.len()));
                parameter.leaves.push(leaf);
                positions.insert(*id, positions.len());
            }
        }
        inputs.look_ups.iter().filter_map(|[table, at]| Some([*positions.get(table)?, *positions.get(at)?])).collect()
    }
}

pub fn too_many_numbers<T>() -> Result<T> {
    unsupported(format!("the parameters may hold {} numbers: use a `const` table", limits::ELEMENTS))
}
