//! Outside constants whose declarations can be found.
//!
//! A declaration gives a template: a value with the constant's lengths and integers. Its floats
//! are never copied, only named, and the compiler checks each length and integer that is used.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Ident, ItemConst, ItemFn, ItemStatic, Path};

use super::outside::Outside;
use super::scope::is_from_macro;
use super::value::Value;
use super::{Interpreter, Shape};
use crate::parse::SourceFile;
use crate::parse::error::{Error, Result};
use crate::symbolic::Id;

pub struct Declarations {
    pub(super) file: SourceFile,
    /// The function's own code.
    own: String,
    /// The values that the attribute states, which go before the file's.
    stated: HashMap<String, Expr>,
    /// By name, and by the place in the file that it was seen from.
    templates: RefCell<HashMap<(String, usize), Option<Value>>>,
    functions: RefCell<HashMap<String, Option<Rc<ItemFn>>>>,
}

impl Declarations {
    pub fn new(file: SourceFile, function: &ItemFn, stated: HashMap<String, Expr>) -> Self {
        let own = function.to_token_stream().to_string();
        Self { file, own, stated, templates: RefCell::default(), functions: RefCell::default() }
    }

    pub(super) fn function(&self, name: &str) -> Option<Rc<ItemFn>> {
        let find = || self.file.declaration("fn", name).map(Rc::new);
        self.functions.borrow_mut().entry(name.to_owned()).or_insert_with(find).clone()
    }
}

impl<'a> Interpreter<'a> {
    /// Runs an interpreter of its own on a declaration. That code may name things that the model
    /// cannot, so none of it may get into the model's graph.
    pub(super) fn read_with<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut reader = Interpreter { depth: self.depth + 1, steps: self.steps + 8, ..Self::new(self.declarations) };
        let result = work(&mut reader);
        self.steps = reader.steps;
        result
    }

    pub(super) fn outside_path(&mut self, path: Path) -> Result<Value> {
        if let Some(name) = path.get_ident().filter(|name| self.is_misspelt(name)) {
            let message = format!("pnode cannot find `{name}`: import it by name, or write its path");
            return Err(Error::doubtful(message).into());
        }
        let mut names = path.segments.iter().rev().map(|segment| segment.ident.to_string());
        let (name, owner) = (names.next().unwrap_or_default(), names.next().unwrap_or_default());
        let template = self.declarations.file.inside(&owner, || self.outside_constant(&name));
        self.mirror(Outside::named(path, template))
    }

    /// Generated code must not repeat an unknown name, or the compiler reports it twice.
    fn is_misspelt(&self, ident: &Ident) -> bool {
        let (name, Declarations { file, own, templates, .. }) = (ident.to_string(), self.declarations);
        if ["crate", "self", "super"].contains(&name.as_str()) {
            return true;
        }
        let is_in_prelude = ["drop", "size_of", "align_of"].iter().any(|start| name.starts_with(start));
        name.starts_with(char::is_lowercase)
            && !is_in_prelude
            && !templates.borrow().contains_key(&(name.clone(), file.viewpoint()))
            && !is_from_macro(ident)
            && file.rules_out(&name, own)
    }

    /// The template of the constant with this name.
    pub(super) fn outside_constant(&mut self, name: &str) -> Option<Value> {
        let Declarations { file, stated, templates, .. } = self.declarations;
        let key = (name.to_owned(), file.viewpoint());
        if let Some(known) = templates.borrow().get(&key) {
            return known.clone();
        }
        // A constant that is defined by itself has no template.
        templates.borrow_mut().insert(key.clone(), None);
        let declared = (file.declaration("const", name).map(|item: ItemConst| (item.ty, item.expr)))
            .or_else(|| file.declaration("static", name).map(|item: ItemStatic| (item.ty, item.expr)));
        let template = self.read_with(|reader| match (stated.get(name), declared) {
            (Some(value), _) => reader.eval(value).ok(),
            (None, Some((ty, expr))) => reader.shape(&ty).ok().and_then(|shape| {
                let floats = shape.without_references().is_made_of(&|leaf| *leaf == Shape::Float);
                if floats { Self::zeros(&shape) } else { reader.typed(&ty, &expr).ok() }
            }),
            (None, None) => None,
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
        if let Some(returned) = &outside.returned {
            self.pieces.check(returned.check.clone());
            return self.ascribe_outside(outside, &returned.shape);
        }
        let Some(Value::Group(grouping, parts)) = outside.template.as_ref().filter(|_| outside.is_fixed()) else {
            return Ok(value);
        };
        if *grouping == super::value::Grouping::Array {
            self.known_len(outside);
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
        let Some(Value::Group(_, parts)) = outside.template.as_ref().filter(|_| outside.is_fixed()) else {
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
