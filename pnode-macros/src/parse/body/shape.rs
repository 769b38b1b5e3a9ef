//! Types, as far as they matter: which numbers are integers, and how long arrays are.

use std::rc::Rc;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, GenericArgument, ItemType, PathArguments, Type, TypePath};

use super::Interpreter;
use super::integer::IntType;
use super::scope::{Item, Meaning};
use super::value::{Grouping, Value};
use crate::limits;
use crate::parse::error::{At, Error, Result, unsupported};
use crate::symbolic::Id;

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Float,
    Bool,
    Int(IntType),
    Array(Rc<Shape>, Option<usize>),
    Tuple(Vec<Shape>),
    Reference(Rc<Shape>),
    Unknown,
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
            Self::Reference(inner) => inner.bulk(),
            _ => 1,
        }
    }

    /// How many numbers it holds.
    pub fn count(&self) -> usize {
        self.paths().len()
    }

    /// The way to each number, through its arrays and tuples.
    pub fn paths(&self) -> Vec<Vec<usize>> {
        let parts: Vec<&Self> = match self {
            Self::Array(element, len) => vec![element; len.unwrap_or(0)],
            Self::Tuple(parts) => parts.iter().collect(),
            _ => return vec![Vec::new()],
        };
        let within = |(i, part): (usize, &Self)| part.paths().into_iter().map(move |path| [vec![i], path].concat());
        parts.into_iter().enumerate().flat_map(within).collect()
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

    fn resolve(&mut self, ty: &Type, sized: bool) -> Result<Shape> {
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
                Type::Path(path) => this.named_shape(path, sized)?,
                _ => Shape::Unknown,
            })
        });
        shape.and_then(|shape| if shape.bulk() > limits::ELEMENTS { too_long() } else { Ok(shape) }).at(ty)
    }

    fn named_shape(&mut self, path: &TypePath, sized: bool) -> Result<Shape> {
        let Some(last) = path.path.segments.last() else { return Ok(Shape::Unknown) };
        let name = last.ident.to_string();
        if let Some(Meaning::Item(Item::Alias(alias), scope)) = self.scope.find(&last.ident) {
            return self.within(scope, |this| this.resolve(&alias, sized));
        }
        Ok(match (name.as_str(), &last.arguments) {
            ("f64", _) => Shape::Float,
            ("bool", _) => Shape::Bool,
            ("f32", _) => return unsupported("models compute in double precision: write `f64`"),
            ("Vec", PathArguments::AngleBracketed(generics)) => match generics.args.first() {
                Some(GenericArgument::Type(element)) => Shape::Array(Rc::new(self.resolve(element, sized)?), None),
                _ => Shape::Unknown,
            },
            _ => match IntType::named(&name) {
                Some(ty) => Shape::Int(ty),
                None => self.outside_alias(path, &name, sized)?,
            },
        })
    }

    /// The shape behind a type alias in the same file.
    fn outside_alias(&mut self, path: &TypePath, name: &str, sized: bool) -> Result<Shape> {
        let Some(alias) = self.declarations.file.declaration::<ItemType>("type", name) else {
            return Ok(Shape::Unknown);
        };
        let shape = self.read_with(|reader| reader.resolve(&alias.ty, sized))?;
        let Some(spelt) = spell(&shape) else { return Ok(Shape::Unknown) };
        self.pieces.check(quote_spanned!(path.span()=> const _: fn(#path) -> #spelt = |same| same;));
        Ok(shape)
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
            Shape::Unknown => return None,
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
        Shape::Reference(_) | Shape::Unknown => return None,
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
