//! Types, as far as they matter: which numbers are integers, and how long arrays are.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Expr, Ident, Member, Path, Type};

use super::Interpreter;
use super::integer::IntType;
use super::record::record;
use super::value::{Grouping, Value};
use crate::leaf::{self, Step, member_name};
use crate::limits;
use crate::parse::error::{At, Error, Result, mistake, unsupported};
use crate::symbolic::Id;

#[derive(Clone, PartialEq)]
pub enum Shape {
    Float,
    Bool,
    Int(IntType),
    Array(Rc<Shape>, Option<usize>),
    Tuple(Vec<Shape>),
    /// A vector or a matrix of `f64`s, with its rows and columns. Neither is 0.
    Matrix(usize, usize),
    Struct(Rc<Record>),
    Enum(Rc<Variants>),
    Reference(Rc<Shape>),
    Unknown,
}

/// A struct's fields, in the order of their declaration.
pub struct Record {
    pub path: Option<Rc<Path>>,
    pub fields: Vec<(Member, Shape)>,
}

impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        self.fields == other.fields
    }
}

/// An enum without fields.
pub struct Variants {
    pub path: Path,
    pub names: Vec<Ident>,
}

impl PartialEq for Variants {
    fn eq(&self, other: &Self) -> bool {
        self.names == other.names
    }
}

impl Shape {
    /// The n of `[f64; n]`.
    pub fn vector_len(&self) -> Option<usize> {
        match self {
            Self::Array(element, len) if **element == Self::Float => *len,
            _ => None,
        }
    }

    /// How many numbers it holds, with an empty array counted as if it had one element.
    fn bulk(&self) -> usize {
        match self {
            Self::Array(element, len) => element.bulk().saturating_mul(len.unwrap_or(1).max(1)),
            Self::Tuple(parts) => parts.iter().map(Self::bulk).fold(1, usize::saturating_add),
            Self::Matrix(rows, columns) => rows.saturating_mul(*columns),
            Self::Struct(record) => record.fields.iter().map(|(_, field)| field.bulk()).fold(1, usize::saturating_add),
            Self::Reference(inner) => inner.bulk(),
            _ => 1,
        }
    }

    /// How many numbers it holds.
    pub fn count(&self) -> usize {
        self.paths().len()
    }

    fn is_leaf(&self) -> bool {
        !matches!(self, Self::Array(_, Some(_)) | Self::Tuple(_) | Self::Matrix(..) | Self::Struct(_))
    }

    /// Its elements or fields, each with the step to it.
    pub fn parts(&self) -> Vec<(Step, &Self)> {
        match *self {
            Self::Array(ref element, Some(len)) => (0..len).map(|i| (Step::Index(i), &**element)).collect(),
            Self::Tuple(ref parts) => {
                (0..).zip(parts).map(|(i, part): (usize, _)| (Step::Field(i.into()), part)).collect()
            }
            Self::Matrix(rows, columns) => {
                (0..rows * columns).map(|i| (Step::in_matrix(rows, columns, i), &Self::Float)).collect()
            }
            Self::Struct(ref record) => {
                record.fields.iter().map(|(name, field)| (Step::Field(name.clone()), field)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The way to each number, with each turn told by its position and its step.
    fn ways<T: Clone>(&self, turn: fn(usize, Step) -> T) -> Vec<Vec<T>> {
        let within = |(i, (step, part)): (usize, (Step, &Self))| {
            let first = [turn(i, step)];
            part.ways(turn).into_iter().map(move |rest| [&first[..], &rest].concat())
        };
        if self.is_leaf() { vec![Vec::new()] } else { self.parts().into_iter().enumerate().flat_map(within).collect() }
    }

    /// The positions that lead to each number.
    pub fn paths(&self) -> Vec<Vec<usize>> {
        self.ways(|position, _| position)
    }

    /// The steps that lead to each number.
    pub fn routes(&self) -> Vec<Vec<Step>> {
        self.ways(|_, step| step)
    }

    /// A hash of the names of its numbers, in order.
    pub fn layout(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.routes().iter().for_each(|steps| leaf::name("", steps).hash(&mut hasher));
        hasher.finish()
    }

    /// The value with these parts.
    pub(super) fn assemble(&self, parts: Vec<Value>) -> Value {
        match self {
            Self::Tuple(_) => Value::tuple(parts),
            Self::Matrix(rows, _) => Value::Group(Grouping::Matrix(*rows), Rc::new(parts)),
            Self::Struct(known) => {
                record(known.path.clone(), known.fields.iter().map(|(name, _)| name.clone()).zip(parts).collect())
            }
            _ => Value::array(parts),
        }
    }

    /// The value with these numbers, which are asked for in order.
    pub(super) fn build(&self, leaf: &mut dyn FnMut(&Self) -> Result<Value>) -> Result<Value> {
        if self.is_leaf() {
            return leaf(self);
        }
        let parts = self.parts().into_iter().map(|(_, part)| part.build(leaf));
        Ok(self.assemble(parts.collect::<Result<_>>()?))
    }

    /// Whether it is only numbers and `bool`s, in arrays and tuples.
    pub fn is_plain(&self) -> bool {
        self.without_references().is_made_of(&|leaf| matches!(leaf, Self::Float | Self::Bool | Self::Int(_)))
    }

    /// Like `is_made_of`, but it also looks inside matrices and structs.
    pub fn has_only(&self, accepts: &dyn Fn(&Self) -> bool) -> bool {
        self.is_made_of(&|part| match part {
            Self::Matrix(..) => accepts(&Self::Float),
            Self::Struct(record) => record.fields.iter().all(|(_, field)| field.has_only(accepts)),
            leaf => accepts(leaf),
        })
    }

    /// What is inside its arrays of known length.
    pub fn element(&self) -> &Self {
        if let Self::Array(element, Some(_)) = self { element.element() } else { self }
    }

    /// If it is a matrix, a statement that compiles only if `place` is one of nalgebra's of this size.
    pub(super) fn matrix_fact(&self, place: &TokenStream) -> Option<TokenStream> {
        let Self::Matrix(rows, columns) = self else { return None };
        Some(quote!(let _: &[[f64; #rows]; #columns] = &#place.data.0;))
    }

    pub fn field(&self, member: &Member) -> &Self {
        let Self::Struct(record) = self else { return &Self::Unknown };
        let found = record.fields.iter().find(|(name, _)| member_name(name) == member_name(member));
        found.map_or(&Self::Unknown, |(_, field)| field)
    }

    pub fn is_made_of(&self, accepts: &dyn Fn(&Self) -> bool) -> bool {
        match self {
            Self::Array(element, Some(_)) => element.is_made_of(accepts),
            Self::Tuple(parts) => parts.iter().all(|part| part.is_made_of(accepts)),
            leaf => accepts(leaf),
        }
    }

    pub fn without_references(&self) -> Self {
        match self {
            Self::Reference(inner) => inner.without_references(),
            other => other.clone(),
        }
    }

    /// The shape of the part at this position.
    pub fn part(&self, position: usize) -> &Self {
        match self {
            Self::Array(element, _) => element,
            Self::Tuple(parts) => parts.get(position).unwrap_or(&Self::Unknown),
            Self::Reference(inner) => inner.part(position),
            _ => &Self::Unknown,
        }
    }

    pub fn len(&self) -> Option<usize> {
        match self {
            Self::Array(_, len) => *len,
            Self::Reference(inner) => inner.len(),
            _ => None,
        }
    }
}

impl Interpreter<'_> {
    /// The shape of a type in the signature, where every length must be known.
    pub fn sized_shape(&mut self, ty: &Type) -> Result<Shape> {
        self.resolve(ty, true)
    }

    pub(super) fn shape(&mut self, ty: &Type) -> Result<Shape> {
        self.resolve(ty, false)
    }

    pub(super) fn resolve(&mut self, ty: &Type, sized: bool) -> Result<Shape> {
        let shape = self.nested(|this| {
            Ok(match ty {
                Type::Group(group) => this.resolve(&group.elem, sized)?,
                Type::Paren(paren) => this.resolve(&paren.elem, sized)?,
                Type::Reference(reference) if reference.mutability.is_none() => {
                    Shape::Reference(Rc::new(this.resolve(&reference.elem, sized)?))
                }
                Type::Slice(slice) => Shape::Array(Rc::new(this.resolve(&slice.elem, sized)?), None),
                Type::Array(array) => {
                    let len = if sized { Some(this.length(&array.len)?) } else { this.length(&array.len).ok() };
                    Shape::Array(Rc::new(this.resolve(&array.elem, sized)?), len)
                }
                Type::Tuple(tuple) => {
                    Shape::Tuple(tuple.elems.iter().map(|part| this.resolve(part, sized)).collect::<Result<_>>()?)
                }
                Type::Path(path) => this.named_shape(&path.path, sized)?,
                _ => Shape::Unknown,
            })
        });
        shape.and_then(|shape| if shape.bulk() > limits::ELEMENTS { too_long() } else { Ok(shape) }).at(ty)
    }

    /// The length that an expression gives to an array.
    pub(super) fn length(&mut self, len: &Expr) -> Result<usize> {
        let len = self.eval(len).and_then(|value| self.constant_index(&value)).at(len)?;
        if len > limits::ELEMENTS { too_long() } else { Ok(len) }
    }

    /// The value, knowing that it has this shape.
    pub(super) fn ascribe(&mut self, value: Value, shape: &Shape) -> Result<Value> {
        Ok(match (value, shape) {
            (value, Shape::Reference(inner)) => self.ascribe(value, inner)?,
            (Value::Int(value, _), Shape::Int(ty)) => Value::Int(value, Some(*ty)),
            (Value::Whole(id, _), Shape::Int(ty)) => Value::Whole(id, Some(*ty)),
            (Value::Outside(outside), _) => self.ascribe_outside(&outside, shape)?,
            (Value::Unread(unread), _) => self.open(&unread, shape)?,
            (Value::Variant(id, None), Shape::Enum(variants)) => Value::Variant(id, Some(variants.clone())),
            (Value::Group(Grouping::Matrix(rows), parts), Shape::Matrix(..)) => {
                if *shape != Shape::Matrix(rows, parts.len() / rows) {
                    return mistake("a matrix of another size");
                }
                Value::Group(Grouping::Matrix(rows), parts)
            }
            // It is on its way through `into`.
            (array @ Value::Group(Grouping::Array, _), Shape::Matrix(rows, columns)) => {
                self.converted_to_matrix(&array, *rows, *columns)?.into()
            }
            (Value::Group(Grouping::Struct(members, path), parts), Shape::Struct(_)) => {
                let parts =
                    members.iter().zip(&*parts).map(|(name, part)| self.ascribe(part.clone(), shape.field(name)));
                Value::Group(Grouping::Struct(members.clone(), path), Rc::new(parts.collect::<Result<_>>()?))
            }
            (Value::Group(Grouping::Array, parts), Shape::Array(_, Some(len))) if parts.len() != *len => {
                let advice = "state its length where it is made, as in `let x: [f64; 3] = ..`";
                return Err(Error::doubtful(format!("pnode expected an array of {len} elements here: {advice}")).into());
            }
            (Value::Group(grouping, parts), Shape::Array(..) | Shape::Tuple(_)) => {
                self.spend(parts.len() / 16)?;
                if parts.iter().all(|part| matches!(part, Value::Float(_))) {
                    return Ok(Value::Group(grouping, parts));
                }
                let parts = parts.iter().enumerate().map(|(i, part)| self.ascribe(part.clone(), shape.part(i)));
                Value::Group(grouping, Rc::new(parts.collect::<Result<_>>()?))
            }
            (value, _) => value,
        })
    }

    /// `Default::default()`, if the shape is fully known.
    pub(super) fn zeros(shape: &Shape) -> Option<Value> {
        Some(match shape {
            Shape::Float => Value::Float(Id::ZERO),
            Shape::Bool => Value::truth(false),
            Shape::Int(ty) => Value::Int(0, Some(*ty)),
            Shape::Array(element, len) => Value::array(vec![Self::zeros(element)?; (*len)?]),
            Shape::Tuple(parts) => Value::tuple(parts.iter().map(Self::zeros).collect::<Option<_>>()?),
            Shape::Reference(inner) => Self::zeros(inner)?,
            Shape::Matrix(rows, columns) => shape.assemble(vec![Value::Float(Id::ZERO); rows * columns]),
            Shape::Struct(_) | Shape::Enum(_) | Shape::Unknown => return None,
        })
    }
}

/// The type, if the shape says all of it.
pub fn spell(shape: &Shape) -> Option<TokenStream> {
    Some(match shape {
        Shape::Float => quote!(f64),
        Shape::Bool => quote!(bool),
        Shape::Int(ty) => ty.to_token_stream(),
        Shape::Array(element, len) => {
            let (element, len) = (spell(element)?, (*len)?);
            quote!([#element; #len])
        }
        Shape::Tuple(parts) => {
            let parts = parts.iter().map(spell).collect::<Option<Vec<_>>>()?;
            quote!((#(#parts,)*))
        }
        _ => return None,
    })
}

/// The n of each `[x; n]`.
pub fn written_lengths(tokens: TokenStream) -> Vec<Expr> {
    let mut lengths = Vec::new();
    for token in tokens {
        let TokenTree::Group(group) = token else { continue };
        if group.delimiter() == Delimiter::Bracket {
            let after = group.stream().into_iter().skip_while(|token| token.to_string() != ";").skip(1);
            lengths.extend(syn::parse2(after.collect()));
        }
        lengths.extend(written_lengths(group.stream()));
    }
    lengths
}

pub fn too_long<T>() -> Result<T> {
    unsupported(format!("an array or a loop may have {} elements: use a shorter one", limits::ELEMENTS))
}
