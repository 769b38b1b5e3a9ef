//! Patterns: what they bind, and when they match.

use quote::quote;
use syn::punctuated::Punctuated;
use syn::{Expr, ExprPath, Pat, PatIdent, Token};

use super::Interpreter;
use super::operator::Operator;
use super::place::Located;
use super::scope::{Meaning, Variable};
use super::value::{Grouping, Value};
use crate::parse::error::{At, Result, mistake, unsupported};
use crate::symbolic::Id;

impl Interpreter<'_> {
    /// Binds a pattern that always matches.
    pub(super) fn bind(&mut self, pattern: &Pat, value: Value) -> Result<()> {
        self.destructure(pattern, value, false).map(drop)
    }

    /// Binds a pattern, and gives the condition under which it matches.
    pub(super) fn test(&mut self, pattern: &Pat, value: Value) -> Result<Id> {
        self.destructure(pattern, value, true)
    }

    fn destructure(&mut self, pattern: &Pat, value: Value, refutable: bool) -> Result<Id> {
        self.nested(|this| match pattern {
            Pat::Wild(_) | Pat::Rest(_) => Ok(Id::TRUE),
            Pat::Paren(paren) => this.destructure(&paren.pat, value, refutable),
            Pat::Reference(reference) => {
                this.behind(&value).and_then(|value| this.destructure(&reference.pat, value, refutable))
            }
            Pat::Type(typed) => {
                let shape = this.shape(&typed.ty)?;
                let value = this.ascribe(value, &shape)?;
                this.destructure(&typed.pat, value, refutable)
            }
            Pat::Ident(name) if refutable && this.names_constant(name, &value) => {
                this.match_path(&ExprPath { attrs: Vec::new(), qself: None, path: name.ident.clone().into() }, &value)
            }
            Pat::Ident(name) => this.bind_name(name, value, refutable),
            Pat::Path(path) => this.match_path(path, &value),
            Pat::Tuple(tuple) => this.match_parts(&tuple.elems, &Grouping::Tuple, value, refutable),
            Pat::Slice(slice) => this.match_parts(&slice.elems, &Grouping::Array, value, refutable),
            Pat::TupleStruct(variant) => this.match_variant(variant, value, refutable),
            Pat::Struct(fields) => this.match_fields(fields, value, refutable),
            Pat::Lit(literal) => {
                this.literal(&literal.lit).and_then(|literal| this.holds(Operator::Equal, &value, &literal))
            }
            Pat::Range(range) => this.range(range).and_then(|range| this.contains(&range, &value)),
            Pat::Or(alternatives) => this.match_any(&alternatives.cases, &value),
            Pat::Guard(guarded) => {
                let matches = this.test(&guarded.pat, value)?;
                this.provided(matches, |this| this.eval_condition(&guarded.guard))
            }
            _ => unsupported("a model cannot hold this kind of pattern: write a comparison"),
        })
        .at(pattern)
    }

    /// Whether a lone name in a `match` compares rather than binds.
    fn names_constant(&mut self, pattern: &PatIdent, value: &Value) -> bool {
        let name = pattern.ident.to_string();
        let may_be_variant = name.len() > 1 || matches!(value, Value::Variant(..) | Value::Unread(_));
        match self.scope.find(&pattern.ident) {
            Some(Meaning::Variable(_)) => false,
            Some(Meaning::Item(item, _)) => !matches!(item, super::scope::Item::Function(_)),
            None => {
                (may_be_variant && name.starts_with(char::is_uppercase))
                    || self.outside_constant(&pattern.ident.clone().into()).is_some()
            }
        }
    }

    fn bind_name(&mut self, pattern: &PatIdent, value: Value, refutable: bool) -> Result<Id> {
        if let (Some(token), Some(_)) = (&pattern.by_ref, &pattern.mutability) {
            return unsupported("a model cannot bind by `ref mut`: match on `&mut value` instead").at(token);
        }
        let inner = pattern.subpat.as_ref().map(|(_, inner)| self.destructure(inner, value.clone(), refutable));
        if let Value::Float(id) | Value::Bool(id) | Value::Whole(id, _) = value {
            self.graph.suggest_name(id, &pattern.ident.to_string());
        }
        let variable = match value {
            Value::Unset => Variable::Mutable(self.allocate(value)),
            _ if pattern.mutability.is_some() => {
                let value = self.opened_fully(value)?;
                Variable::Mutable(self.allocate(value))
            }
            _ => Variable::Fixed(value),
        };
        self.scope.declare(&pattern.ident, variable);
        inner.unwrap_or(Ok(Id::TRUE))
    }

    fn match_path(&mut self, path: &ExprPath, value: &Value) -> Result<Id> {
        match (self.behind(value)?, self.eval(&Expr::Path(path.clone()))?) {
            (Value::Maybe(present, _), Value::Maybe(Id::FALSE, _)) => Ok(self.graph.not(present)),
            (value @ Value::Outside(_), expected @ (Value::Outside(_) | Value::Maybe(..))) => {
                let [value, expected] = [self.quote(&value)?, self.quote(&expected)?];
                let matches = self.compose(quote!(::core::matches!(#value, #expected)), "matches")?;
                self.condition(&matches)
            }
            (value @ Value::Unread(_), expected @ Value::Outside(_)) => {
                let variant = Value::Variant(self.discriminant(&value)?, None);
                self.holds(Operator::Equal, &variant, &expected)
            }
            (value, expected) => self.holds(Operator::Equal, &value, &expected),
        }
    }

    fn match_parts(
        &mut self,
        patterns: &Punctuated<Pat, Token![,]>,
        grouping: &Grouping,
        value: Value,
        refutable: bool,
    ) -> Result<Id> {
        let rest = patterns.iter().position(is_rest);
        let needs_length =
            rest.is_some_and(|rest| rest + 1 < patterns.len() || !matches!(patterns[rest], Pat::Rest(_)));
        let mut whole = self.follow(value.into())?;
        whole.value = match self.opened(whole.value)? {
            Value::Unset => Value::tuple(vec![Value::Unset; patterns.len()]),
            Value::Outside(_) if needs_length => {
                return super::outside::unknown_length();
            }
            Value::Unread(unread) if needs_length => {
                return super::unread::needs_type(&unread);
            }
            value => Value::Group(
                grouping.clone(),
                self.parts_like(&value, grouping, patterns.len() - usize::from(rest.is_some()))?,
            ),
        };
        let Value::Group(_, parts) = whole.value.clone() else { return mistake("an array or a tuple") };
        let fits = if rest.is_some() { parts.len() + 1 >= patterns.len() } else { parts.len() == patterns.len() };
        if !fits {
            return if refutable { Ok(Id::FALSE) } else { mistake(&format!("a pattern of {} parts", parts.len())) };
        }
        let (mut matches, mut position) = (Id::TRUE, 0);
        for (i, pattern) in patterns.iter().enumerate() {
            let count = if Some(i) == rest { parts.len() + 1 - patterns.len() } else { 1 };
            let part = if Some(i) == rest { whole.slice(position..position + count) } else { whole.part(position) };
            let part = part.map_or(Value::Unset, Located::into_reference);
            let inner = self.destructure(pattern, part, refutable)?;
            matches = self.graph.and(matches, inner);
            position += count;
        }
        Ok(matches)
    }

    fn match_variant(&mut self, variant: &syn::PatTupleStruct, value: Value, refutable: bool) -> Result<Id> {
        match (self.behind(&value)?, variant.elems.first()) {
            (Value::Maybe(_, None), _) => Ok(Id::FALSE),
            (Value::Maybe(present, Some(inner)), Some(pattern)) => {
                let matches = self.destructure(pattern, (*inner).clone(), refutable)?;
                Ok(self.graph.and(present, matches))
            }
            (Value::Outside(outside), Some(_)) if variant.path.is_ident("Some") => {
                let option = self.outside_option(&outside)?;
                self.match_variant(variant, option, refutable)
            }
            (Value::Unread(_), _) if refutable => super::unread::no_options(),
            (Value::Outside(_), _) if refutable => {
                unsupported("a model cannot look inside this enum: do so in an outside function")
            }
            _ => self.match_parts(&variant.elems, &Grouping::Tuple, value, refutable),
        }
    }

    fn match_fields(&mut self, pattern: &syn::PatStruct, value: Value, refutable: bool) -> Result<Id> {
        let mut matches = Id::TRUE;
        for field in &pattern.fields {
            let whole = self.follow(value.clone().into())?;
            let part = self.field(whole, &field.member)?.into_reference();
            let inner = self.destructure(&field.pat, part, refutable)?;
            matches = self.graph.and(matches, inner);
        }
        Ok(matches)
    }

    fn match_any(&mut self, alternatives: &Punctuated<Pat, Token![|]>, value: &Value) -> Result<Id> {
        let (outer, mut any) = (self.scope.clone(), Id::FALSE);
        for alternative in alternatives {
            self.scope = outer.clone();
            let matches = self.test(alternative, value.clone())?;
            if !matches!(matches, Id::TRUE | Id::FALSE) && !self.scope.is_same(&outer) {
                return unsupported("these alternatives cannot bind a variable: give each an arm of its own");
            }
            any = self.graph.or(any, matches);
            if any == Id::TRUE {
                break;
            }
        }
        Ok(any)
    }
}

/// Whether a pattern is `..` or `name @ ..`.
pub fn is_rest(pattern: &Pat) -> bool {
    match pattern {
        Pat::Ident(name) => name.subpat.as_ref().is_some_and(|(_, inner)| is_rest(inner)),
        _ => matches!(pattern, Pat::Rest(_)),
    }
}
