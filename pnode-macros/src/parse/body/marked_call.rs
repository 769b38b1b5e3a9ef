//! Calls of marked functions that take or return more than plain numbers, and so describe themselves.

use quote::{ToTokens, quote};
use syn::{Path, ReturnType};

use super::declarations::Declared;
use super::outside::{Call, Outside};
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::leaf::LeafKind;
use crate::parse::description::{Description, Marked};
use crate::parse::error::{Result, mistake, unsupported};
use crate::parse::signature::typed;
use crate::symbolic::Id;

impl Interpreter<'_> {
    /// The result, if the function is one of those.
    pub(super) fn described_call(
        &mut self,
        callee: &Path,
        declared: Option<&Declared>,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        if let Some(Description::Function(marked)) = self.answer(callee) {
            self.declarations.has_met_types.set(true);
            return self.marked_call(callee, marked, arguments).map(Some);
        } else if !self.may_ask(callee) {
            return Ok(None);
        }
        if let Some(declared) = declared {
            let is_mark = |attribute: &syn::Attribute| attribute.meta.to_token_stream().to_string().contains("prob_fn");
            if declared.0.attrs.iter().any(is_mark) && !self.declared_shapes(declared).iter().all(Shape::is_plain) {
                self.ask(callee, true)?;
            }
        } else if arguments.iter().any(is_compound) {
            let has_state = arguments.iter().any(|argument| self.follows_state(argument));
            let needs_mark = |argument: &Value| match argument {
                Value::Unread(unread) => unread.is_whole_parameter(),
                _ => has_state && is_compound(argument),
            };
            self.ask(callee, arguments.iter().any(needs_mark))?;
        } else {
            self.declarations.doubt.borrow_mut().get_or_insert_with(|| self.question_about(callee));
        }
        Ok(None)
    }

    /// The shapes of a function's arguments, and then that of its result.
    pub(super) fn declared_shapes(&mut self, (function, place): &Declared) -> Vec<Shape> {
        let result = if let ReturnType::Type(_, result) = &function.sig.output { Some(&**result) } else { None };
        let types = typed(&function.sig).map(|input| &*input.ty).chain(result);
        let read = |reader: &mut Self| types.map(|ty| reader.shape(ty).unwrap_or(Shape::Unknown)).collect();
        self.declarations.source.seen_from(place.clone(), || self.read_with(read))
    }

    fn marked_call(&mut self, callee: &Path, marked: &Marked, arguments: &[Value]) -> Result<Value> {
        let mut inputs = Vec::new();
        for (argument, steps, kind) in &marked.inputs {
            let Some(argument) = arguments.get(*argument) else { return mistake("another number of arguments") };
            let part = self.descend(argument, steps)?;
            self.marked_input(&part, *kind, &mut inputs)?;
        }
        let pair = |&[table, at]: &[usize; 2]| Some([*inputs.get(table)?, *inputs.get(at)?]);
        self.inputs.look_ups.extend(marked.look_ups.iter().filter_map(pair));
        let name = callee.segments.last().map(|last| last.ident.clone().into());
        let call = self.composed(quote!(f64::NAN), &name.as_ref().map(crate::leaf::member_name).unwrap_or_default())?;
        let mut outputs = marked.result.paths().into_iter();
        marked.result.build(&mut |shape| {
            let output = outputs.next().unwrap_or_default();
            let part = Call { callee: callee.clone(), inputs: inputs.clone(), output, is_given_state: true };
            self.spend(inputs.len() / 8)?;
            self.ascribe(Outside { call: Some(part), ..call.clone() }.into(), shape)
        })
    }

    fn marked_input(&mut self, part: &Value, kind: LeafKind, inputs: &mut Vec<Id>) -> Result<()> {
        let id = match (part, kind) {
            (Value::Unread(unread), LeafKind::Table) if unread.choice().is_some() => {
                return unsupported(
                    "a marked function cannot be given a table that a branch chose: call it in each branch",
                );
            }
            (Value::Unread(unread), _) => self.read_leaf(unread, kind)?,
            (_, LeafKind::Table) => return super::unread::table_from_outside(),
            (_, LeafKind::Discrete) => self.discriminant(part)?,
            (_, LeafKind::Flag) => self.condition(part).map(|holds| self.graph.flag(holds))?,
            (Value::Group(..), _) => return mistake("a number"),
            _ => return self.flatten(part, inputs),
        };
        inputs.push(id);
        Ok(())
    }
}

/// Whether a value may be more than numbers in arrays and tuples.
fn is_compound(value: &Value) -> bool {
    match value {
        Value::Group(Grouping::Array, elements) => elements.first().is_some_and(is_compound),
        Value::Group(Grouping::Tuple, parts) => parts.iter().any(is_compound),
        Value::Group(..) | Value::Variant(..) | Value::Unread(_) => true,
        Value::Outside(outside) => outside.may_be_variant() || outside.template.as_ref().is_some_and(is_compound),
        _ => false,
    }
}
