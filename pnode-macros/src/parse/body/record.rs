//! Structs and enums: their literals, and how outside code is given them.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{ExprMethodCall, ExprStruct, Member};

use super::outside_call::borrowed;
use super::shape::Variants;
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::leaf::{LeafKind, member_name};
use crate::parse::error::{At, Result, mistake, unsupported};
use crate::symbolic::Id;

/// A struct with these fields. Of two with one name, the first counts.
pub fn record(path: Option<Rc<syn::Path>>, mut fields: Vec<(Member, Value)>) -> Value {
    fields.sort_by_cached_key(|(member, _)| match member {
        Member::Unnamed(position) => (position.index, String::new()),
        Member::Named(_) => (0, member_name(member)),
    });
    fields.dedup_by_key(|(member, _)| member_name(member));
    let (members, values): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
    Value::Group(Grouping::Struct(members.into(), path), Rc::new(values))
}

impl Interpreter<'_> {
    pub(super) fn struct_literal(&mut self, literal: &ExprStruct) -> Result<Value> {
        let (shape, mut fields) = (self.named_shape(&literal.path, false)?, Vec::new());
        for field in &literal.fields {
            let value = self.eval_as(&field.expr, shape.field(&field.member))?;
            fields.push((field.member.clone(), value));
        }
        if let Some(rest) = &literal.rest {
            let whole = self.eval_as(rest, &shape).and_then(|rest| self.behind(&rest))?;
            let members = match (&whole, &shape) {
                (Value::Group(Grouping::Struct(members, _), _), _) => members.to_vec(),
                (_, Shape::Struct(record)) => record.fields.iter().map(|(member, _)| member.clone()).collect(),
                _ => return unsupported("a model cannot see the fields of this struct: write out each one").at(rest),
            };
            for member in members {
                fields.push((member.clone(), self.field(whole.clone().into(), &member).at(rest)?.value));
            }
        }
        let is_local = !self.scope.is_outside(&literal.path);
        Ok(record((!is_local).then(|| super::named::bare(&literal.path).into()), fields))
    }

    /// A value of an enum as a number.
    pub(super) fn discriminant(&mut self, value: &Value) -> Result<Id> {
        match self.behind(value)? {
            Value::Variant(id, _) => Ok(id),
            Value::Unread(unread) => self.read_leaf(&unread, LeafKind::Discrete),
            Value::Outside(outside) if !outside.is_given_state() => {
                let code = &outside.code;
                self.outside_number(&outside.derive(quote!((#code as i128))), &Shape::Unknown)
            }
            Value::Int(..) | Value::Whole(..) => Ok(self.whole(value)?.0),
            _ => mistake("an enum"),
        }
    }

    pub(super) fn quote_variant(&mut self, id: Id, variants: Option<&Variants>) -> Result<TokenStream> {
        let Some((path, (last, others))) = variants.and_then(|all| Some((&all.path, all.names.split_last()?))) else {
            return cannot_rebuild();
        };
        let number = self.quote(&Value::Whole(id, None))?;
        let tests =
            others.iter().map(|name| quote!(if <i128>::eq(&#number, &(#path::#name as i128)) { #path::#name } else));
        // The match fails to compile if the enum has more variants than its source showed.
        Ok(quote!((match #(#tests)* { #path::#last } { variant @ (#(#path::#others |)* #path::#last) => variant })))
    }

    pub(super) fn quote_struct(&mut self, grouping: &Grouping, values: &[Value]) -> Result<TokenStream> {
        let Grouping::Struct(members, Some(path)) = grouping else { return cannot_rebuild() };
        if values.iter().any(|value| matches!(value, Value::Unread(_))) {
            return cannot_rebuild();
        }
        let (members, values) =
            (members.iter(), values.iter().map(|value| self.quote(value)).collect::<Result<Vec<_>>>()?);
        Ok(quote!((#path { #(#members: #values),* })))
    }

    /// A method of the user's on a struct or an enum, which is outside code.
    pub(super) fn own_method(&mut self, receiver: &Value, call: &ExprMethodCall, arguments: &[Value]) -> Result<Value> {
        if std::iter::once(receiver).chain(arguments).any(|value| self.follows_state(value)) {
            return unsupported(
                "this method is given the state, so it needs derivatives: make it a free function, marked `#[prob_fn]`",
            );
        }
        let (receiver, arguments) = (self.quote(receiver)?, self.quote_arguments(arguments, &borrowed(&call.args))?);
        let (method, generics) = (&call.method, &call.turbofish);
        self.compose(quote!(#receiver.#method #generics(#arguments)), &member_name(&method.clone().into()))
    }
}

pub fn cannot_rebuild<T>() -> Result<T> {
    unsupported(
        "pnode cannot see all of this type, so unmarked code cannot be given it: pass its numbers, or call a free function marked `#[prob_fn]`",
    )
}
