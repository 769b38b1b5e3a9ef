//! Outside constants whose declarations can be found.
//!
//! A declaration gives a template: a value with the constant's lengths and integers. Its floats
//! are never copied, only named, and the compiler checks each length and integer that is used.

use std::rc::Rc;

use proc_macro2::{Literal, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Ident, Item, Path};

use super::outside::Outside;
use super::scope::is_from_macro;
use super::value::{Grouping, Value};
use super::{Declarations, Interpreter, Shape};
use crate::parse::error::{Error, Result};
use crate::symbolic::Id;

impl Interpreter<'_> {
    pub(super) fn outside_path(&mut self, path: Path) -> Result<Value> {
        if let Some(name) = path.get_ident().filter(|name| self.is_misspelt(name)) {
            let message = format!("pnode cannot find `{name}`: import it by name, or write its path");
            return Err(Error::doubtful(message).into());
        }
        let template = self.outside_constant(&path);
        self.mirror(Outside::named(path, template))
    }

    /// Generated code must not repeat an unknown name, or the compiler reports it twice.
    fn is_misspelt(&self, ident: &Ident) -> bool {
        let (name, Declarations { source, own, templates, .. }) = (ident.to_string(), self.declarations);
        if ["crate", "self", "super"].contains(&name.as_str()) {
            return true;
        }
        let is_in_prelude = ["drop", "size_of", "align_of"].iter().any(|start| name.starts_with(start));
        name.starts_with(char::is_lowercase)
            && !is_in_prelude
            && !templates.borrow().contains_key(&source.key(&ident.clone().into()))
            && !is_from_macro(ident)
            && source.rules_out(&name, own)
    }

    /// The template of the constant with this path.
    pub(super) fn outside_constant(&mut self, path: &Path) -> Option<Value> {
        let Declarations { source, stated, templates, .. } = self.declarations;
        let key = source.key(path);
        if let Some(known) = templates.borrow().get(&key) {
            return known.clone();
        }
        // A constant that is defined by itself has no template.
        templates.borrow_mut().insert(key.clone(), None);
        let template = self.read_with(|reader| {
            if let Some(value) = stated.get(&path.segments.last()?.ident.to_string()) {
                return reader.eval(value).ok();
            }
            let (ty, expr, place) = match source.declaration(&["const", "static"], path)? {
                (Item::Const(item), place) => (item.ty, item.expr, place),
                (Item::Static(item), place) => (item.ty, item.expr, place),
                _ => return None,
            };
            source.seen_from(place, || {
                let shape = reader.shape(&ty).ok()?.without_references();
                let floats = shape.is_made_of(&|leaf| matches!(leaf, Shape::Float | Shape::Matrix(..)));
                if floats { Self::zeros(&shape) } else { reader.typed(&ty, &expr).ok() }
            })
        });
        templates.borrow_mut().insert(key, template.clone());
        template
    }

    /// What the template makes of outside code. An array stays closed until its elements are needed.
    pub(super) fn mirror(&mut self, mut outside: Outside) -> Result<Value> {
        let code = &outside.code;
        match outside.template {
            Some(Value::Float(_)) => return self.outside_number(&outside, &Shape::Float).map(Value::Float),
            Some(Value::Int(value, ty)) if outside.is_fixed() => {
                let literal = Literal::i128_unsuffixed(value);
                self.rely_on(&outside, &quote!(#code == #literal), &format!("is {value}"));
                return Ok(Value::Int(value, ty));
            }
            Some(Value::Bool(truth @ (Id::TRUE | Id::FALSE))) if outside.is_fixed() => {
                let holds = truth == Id::TRUE;
                self.rely_on(&outside, &quote!(#code == #holds), &format!("is {holds}"));
                return Ok(Value::Bool(truth));
            }
            Some(Value::Group(..)) => {}
            _ => outside.template = None,
        }
        Ok(outside.into())
    }

    /// The value, with an outside array of known length turned into its elements.
    pub(super) fn opened(&mut self, value: Value) -> Result<Value> {
        let Value::Outside(outside) = &value else { return Ok(value) };
        if let Some(known) = &outside.value {
            return Ok(known.clone());
        } else if let Some(returned) = &outside.returned {
            self.pieces.check(returned.check.clone());
            return self.ascribe_outside(outside, &returned.shape);
        }
        let Some(Value::Group(grouping, parts)) = outside.template.as_ref().filter(|_| outside.is_fixed()) else {
            return Ok(value);
        };
        match (grouping, &outside.code) {
            (Grouping::Array, _) => _ = self.known_len(outside),
            (Grouping::Matrix(rows), code) => {
                let fact = Shape::Matrix(*rows, parts.len() / rows).matrix_fact(code);
                self.pieces.check(quote_spanned!(code.span()=> const _: fn() = || { #fact };));
            }
            _ => {}
        }
        Ok(Value::Group(grouping.clone(), Rc::new(self.outside_parts(outside, grouping, parts.len())?)))
    }

    /// The same at every depth, so that each element can be assigned to.
    pub(super) fn opened_fully(&mut self, value: Value) -> Result<Value> {
        Ok(match self.opened(value)? {
            Value::Group(grouping, parts)
                if parts.iter().any(|part| matches!(part, Value::Group(..) | Value::Outside(_))) =>
            {
                let parts = parts.iter().map(|part| self.nested(|this| this.opened_fully(part.clone())));
                Value::Group(grouping, Rc::new(parts.collect::<Result<_>>()?))
            }
            value => value,
        })
    }

    /// The length of an outside array, if its template gives one.
    pub(super) fn known_len(&mut self, outside: &Outside) -> Option<usize> {
        let Some(Value::Group(Grouping::Array, parts)) = outside.template.as_ref().filter(|_| outside.is_fixed())
        else {
            return None;
        };
        let (code, len) = (&outside.code, parts.len());
        self.rely_on(outside, &quote!(#code.len() == #len), &format!("has {len} elements"));
        Some(len)
    }

    fn rely_on(&mut self, outside: &Outside, fact: &TokenStream, claim: &str) {
        let (shown, root) = (outside.code.to_string().replace(' ', ""), &outside.root);
        let message = format!(
            "the model assumes that `{shown}` {claim}: state the real value in the attribute, as `{root} = ..`"
        );
        let message = message.replace('{', "{{").replace('}', "}}");
        self.pieces.check(quote_spanned!(outside.code.span()=> const _: () = ::core::assert!(#fact, #message);));
    }
}
