//! The shape behind a type's name: a vector, or the user's alias, struct or enum.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Fields, GenericArgument, Ident, Path, PathArguments, Type};

use super::declarations::Types;
use super::integer::IntType;
use super::path::spliced;
use super::scope::{Item, Meaning};
use super::shape::{Record, Variants, spell};
use super::{Interpreter, Shape};
use crate::parse::description::Description;
use crate::parse::error::{Error, Result, unsupported};
use crate::parse::signature::element_path;

const TYPES: &[&str] = &["struct", "enum", "type"];

impl Interpreter<'_> {
    pub(super) fn named_shape(&mut self, path: &Path, sized: bool) -> Result<Shape> {
        let (Some(first), Some(last)) = (path.segments.first(), path.segments.last()) else {
            return Ok(Shape::Unknown);
        };
        let path = match self.scope.find(&first.ident) {
            Some(Meaning::Item(Item::Alias(alias), scope)) if path.segments.len() == 1 => {
                return self.within(scope, |this| this.resolve(&alias, sized));
            }
            Some(Meaning::Item(Item::Struct | Item::Constructor, _)) => return Ok(Shape::Unknown),
            Some(Meaning::Item(Item::Import(imported), _)) => &spliced(&imported, path),
            _ => path,
        };
        let name = last.ident.to_string();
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
                None => self.outside_shape(path, sized)?,
            },
        })
    }

    fn outside_shape(&mut self, path: &Path, sized: bool) -> Result<Shape> {
        let shape = match self.answer(path) {
            Some(Description::State(Shape::Struct(record))) => {
                Shape::Struct(Rc::new(Record { path: Some(bare(path).into()), fields: record.fields.clone() }))
            }
            Some(Description::Refused) => {
                let krate = &self.declarations.krate;
                return Err(Error::reported_in(quote!(<#path as #krate::__private::State>::LAYOUT as usize)).into());
            }
            _ => match self.declared_shape(path, sized)? {
                Some(shape) => shape,
                None => self.matrix_shape(path, sized)?,
            },
        };
        // Only an alias gives a shape that can be spelt.
        if let Some(spelt) = spell(&shape) {
            self.pieces.check(quote_spanned!(path.span()=> const _: fn(#path) -> #spelt = |same| same;));
        } else if self.declarations.types == Types::Opaque {
            return Ok(Shape::Unknown);
        } else if shape != Shape::Unknown {
            self.declarations.has_met_types.set(true);
        }
        Ok(shape)
    }

    /// What the source says of the type, if it is declared there.
    fn declared_shape(&mut self, path: &Path, sized: bool) -> Result<Option<Shape>> {
        let (source, shapes) = (&self.declarations.source, &self.declarations.shapes);
        let key = (source.key(path), sized);
        if let Some(known) = shapes.borrow().get(&key) {
            return Ok(known.clone());
        }
        // A type that holds itself is unknown there.
        shapes.borrow_mut().insert(key.clone(), Some(Shape::Unknown));
        let shape = match source.declaration(TYPES, path) {
            Some((item, place)) => {
                source.seen_from(place, || self.read_with(|reader| reader.item_shape(&item, path, sized))).map(Some)
            }
            None => Ok(None),
        };
        shapes.borrow_mut().remove(&key);
        shapes.borrow_mut().extend(shape.iter().map(|shape| (key.clone(), shape.clone())));
        shape
    }

    /// The type that a path names, behind an alias.
    pub fn unaliased(&self, path: &Path) -> Path {
        let alias = self.declarations.source.declaration::<syn::ItemType>(TYPES, path).map(|(alias, _)| alias.ty);
        alias.as_deref().and_then(element_path).unwrap_or(path).clone()
    }

    fn item_shape(&mut self, item: &syn::Item, path: &Path, sized: bool) -> Result<Shape> {
        Ok(match item {
            syn::Item::Type(alias) => self.resolve(&alias.ty, sized)?,
            syn::Item::Struct(item) => {
                // A field that no model could hold does no harm unless it is read.
                let shapes = item.fields.iter().map(|field| self.shape(&field.ty).unwrap_or(Shape::Unknown));
                Shape::Struct(Rc::new(Record {
                    path: Some(bare(path).into()),
                    fields: item.fields.members().zip(shapes).collect(),
                }))
            }
            syn::Item::Enum(item) if item.variants.iter().all(|variant| matches!(variant.fields, Fields::Unit)) => {
                let names: Vec<Ident> = item.variants.iter().map(|variant| variant.ident.clone()).collect();
                Shape::Enum(Rc::new(Variants { path: bare(path), names }))
            }
            _ => Shape::Unknown,
        })
    }

    /// The shape that one of nalgebra's names stands for.
    fn matrix_shape(&mut self, path: &Path, sized: bool) -> Result<Shape> {
        let Some(sizes) = self.matrix_sizes(path) else { return Ok(Shape::Unknown) };
        let mut generics = match path.segments.last().map(|last| &last.arguments) {
            Some(PathArguments::AngleBracketed(generics)) => generics.args.iter().collect(),
            _ => Vec::new(),
        }
        .into_iter();
        if let Some(GenericArgument::Type(element)) = generics.next()
            && !matches!(element, Type::Infer(_))
            && self.resolve(element, sized)? != Shape::Float
        {
            return Ok(Shape::Unknown);
        }
        let mut size = |fixed: Option<usize>| -> Result<Option<usize>> {
            let (None, Some(stated)) = (fixed, fixed.is_none().then(|| generics.next()).flatten()) else {
                return Ok(fixed);
            };
            let size =
                self.generic_value(stated).and_then(|size| size.map(|size| self.constant_index(&size)).transpose());
            if sized { size } else { Ok(size.unwrap_or(None)) }
        };
        Ok(match (size(sizes[0])?, size(sizes[1])?) {
            (Some(rows @ 1..), Some(columns @ 1..)) => Shape::Matrix(rows, columns),
            _ => Shape::Unknown,
        })
    }

    /// The rows and columns that the name fixes, if it is that of a vector or matrix of nalgebra's.
    pub(super) fn matrix_sizes(&self, path: &Path) -> Option<[Option<usize>; 2]> {
        let source = &self.declarations.source;
        let full = source.imported(path);
        let name = full.last()?;
        let size = |digit: &str| digit.parse().ok().filter(|size| (1..=6).contains(size));
        let sizes = match (name.as_str(), name.split_at(name.find(char::is_numeric).unwrap_or(0))) {
            ("SVector", _) => [None, Some(1)],
            ("RowSVector", _) => [Some(1), None],
            ("SMatrix", _) => [None, None],
            (_, ("Vector", rows)) => [size(rows)?, 1].map(Some),
            (_, ("RowVector", columns)) => [1, size(columns)?].map(Some),
            (_, ("Matrix", both)) => {
                let (rows, columns) = both.split_once('x').unwrap_or((both, both));
                [size(rows)?, size(columns)?].map(Some)
            }
            _ => return None,
        };
        // cgmath has the same names, with other meanings.
        let is_other = full[0] == "cgmath" || source.declaration::<syn::Item>(TYPES, path).is_some();
        (self.declarations.types == Types::Understood && !is_other).then_some(sizes)
    }

    pub fn is_our_table(&self, path: &Path) -> bool {
        self.declarations.source.imported(path) == ["pnode", "Table"]
    }

    /// Has the compiler confirm the sizes that were taken from the names in a type.
    pub fn confirm_lengths(&mut self, ty: &Type, shape: &Shape) {
        if !shape.is_plain() {
            self.confirm_part(ty, &TokenStream::new(), shape);
        }
    }

    /// The same, and its integers' types, for the part that these steps lead to.
    pub(super) fn confirm_part(&mut self, ty: &Type, steps: &TokenStream, shape: &Shape) {
        let (argument, place) = (quote!(pnode_argument), quote!((*pnode_argument) #steps));
        let fact = match shape {
            Shape::Array(element, Some(len @ 1..)) => {
                self.confirm_part(ty, &quote!(#steps[0]), element);
                Some(quote!(let _: &[_; #len] = &#place;))
            }
            Shape::Int(integer) => Some(quote!(let _: #integer = #place;)),
            _ => shape.matrix_fact(&place),
        };
        let Some(fact) = fact else { return };
        self.pieces.check(quote_spanned!(ty.span()=> const _: fn(&#ty) = |#argument| { #fact };));
    }

    /// Has the compiler confirm that each struct in the type derives `State`, with these components.
    pub fn confirm_layout(&mut self, ty: &Type, shape: &Shape) {
        let krate = &self.declarations.krate;
        match (ty, shape) {
            (Type::Array(array), Shape::Array(element, _)) => self.confirm_layout(&array.elem, element),
            (_, Shape::Struct(_)) => {
                let layout = shape.layout();
                let message = "pnode has taken another struct of this name for this one: write its full path";
                let fact = quote_spanned!(ty.span()=> <#ty as #krate::__private::State>::LAYOUT == #layout);
                self.pieces.check(quote_spanned!(ty.span()=> const _: () = ::core::assert!(#fact, #message);));
            }
            _ => {}
        }
    }
}

/// The path without its generic arguments.
pub fn bare(path: &Path) -> Path {
    let mut path = path.clone();
    path.segments.iter_mut().for_each(|segment| segment.arguments = PathArguments::None);
    path
}
