//! What an expression evaluates to.

use std::rc::Rc;

use syn::{Member, Path};

use super::call::Callable;
use super::inputs::Unread;
use super::integer::IntType;
use super::iterator::Sequence;
use super::outside::Outside;
use super::place::Place;
use super::shape::Variants;
use crate::leaf::Step;
use crate::symbolic::Id;

/// A shared reference is the same as the value that it refers to, which cannot change meanwhile.
#[derive(Clone)]
pub enum Value {
    Float(Id),
    Bool(Id),
    /// An integer that is known while compiling.
    Int(i128, Option<IntType>),
    /// An integer that is not, held in an `f64`.
    Whole(Id, Option<IntType>),
    /// The discriminant of an enum, with its variants if they are known.
    Variant(Id, Option<Rc<Variants>>),
    Group(Grouping, Rc<Vec<Value>>),
    /// An `Option`: whether it is `Some`, and of what.
    Maybe(Id, Option<Rc<Value>>),
    Range(Rc<Range>),
    Iterator(Rc<Sequence>),
    Mutable(Place),
    Function(Rc<Callable>),
    Outside(Rc<Outside>),
    /// A part of a parameter whose type is not known yet.
    Unread(Rc<Unread>),
    /// A variable that is declared and not yet assigned.
    Unset,
}

#[derive(Clone)]
pub enum Grouping {
    /// An array, a slice or a `Vec`.
    Array,
    Tuple,
    /// A vector or a matrix with this many rows, one column after another.
    Matrix(usize),
    /// A struct, with its fields in alphabetical order, and its path if outside code can name it.
    Struct(Rc<[Member]>, Option<Rc<Path>>),
}

impl Grouping {
    /// To one of its `len` parts.
    pub fn step(&self, position: usize, len: usize) -> Step {
        match self {
            Self::Array => Step::Index(position),
            Self::Tuple => Step::Field(position.into()),
            Self::Matrix(rows) => Step::in_matrix(*rows, len / rows, position),
            Self::Struct(members, _) => Step::Field(members.get(position).cloned().unwrap_or_else(|| position.into())),
        }
    }
}

pub struct Range {
    pub start: Option<Value>,
    pub end: Option<Value>,
    pub is_closed: bool,
}

impl Value {
    pub fn array(elements: Vec<Self>) -> Self {
        Self::Group(Grouping::Array, Rc::new(elements))
    }

    pub fn tuple(parts: Vec<Self>) -> Self {
        Self::Group(Grouping::Tuple, Rc::new(parts))
    }

    pub fn unit() -> Self {
        Self::tuple(Vec::new())
    }

    pub fn truth(holds: bool) -> Self {
        Self::Bool(if holds { Id::TRUE } else { Id::FALSE })
    }

    pub fn index(index: usize) -> Self {
        Self::Int(index as i128, Some(IntType::USIZE))
    }

    pub fn option(value: Option<Self>) -> Self {
        Self::Maybe(if value.is_some() { Id::TRUE } else { Id::FALSE }, value.map(Rc::new))
    }

    /// Whether it may refer to a variable, which must then outlive its block.
    pub fn may_borrow(&self) -> bool {
        match self {
            Self::Mutable(_) | Self::Function(_) | Self::Iterator(_) => true,
            Self::Group(Grouping::Array, elements) => elements.first().is_some_and(Self::may_borrow),
            Self::Group(_, parts) => parts.iter().any(Self::may_borrow),
            Self::Maybe(_, inner) => inner.as_deref().is_some_and(Self::may_borrow),
            _ => false,
        }
    }
}
