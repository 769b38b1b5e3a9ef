//! Calls of outside functions, and of the methods of outside values.

use std::rc::Rc;

use quote::quote;
use syn::{Expr, ExprMethodCall, PathSegment, Type};

use super::declarations::Declared;
use super::maths::{is_float_method, is_shared_with_integers};
use super::matrix::Matrix;
use super::outside::{Call, Outside, unknown_length};
use super::path::is_camel_case;
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::parse::error::{Result, unsupported};
use crate::parse::foreign;
use crate::parse::signature::typed;

impl Interpreter<'_> {
    /// The call as outside code, or `None` if it is a method that the interpreter carries out.
    pub(super) fn outside_method(
        &mut self,
        receiver: &Rc<Outside>,
        call: &ExprMethodCall,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let name = call.method.to_string();
        if name == "len"
            && let Some(len) = self.known_len(receiver)
        {
            return Ok(Some(Value::index(len)));
        }
        let has_state = arguments.iter().any(|argument| self.follows_state(argument));
        let has_float = has_state
            || receiver.call.is_some()
            || arguments.iter().any(|argument| matches!(argument, Value::Float(_)));
        let has_integer = arguments.iter().any(|argument| matches!(argument, Value::Int(..) | Value::Whole(..)));
        let is_maths =
            is_float_method(&name, arguments.len()) && (!is_shared_with_integers(&name) || (has_float && !has_integer));
        let is_known_array = receiver.returned.is_some()
            || receiver.is_matrix()
            || (receiver.is_fixed() && matches!(receiver.template, Some(Value::Group(Grouping::Array, _))));
        let has_closure = arguments.iter().any(|argument| matches!(argument, Value::Function(_) | Value::Iterator(_)));
        if is_maths || is_known_array || name == "clone" {
            return Ok(None);
        } else if let ("dot" | "cross" | "perp" | "component_mul", [other], true) = (&*name, arguments, has_state)
            && let Some(matrix) = Matrix::of(other)
        {
            let receiver = self.ascribe_outside(receiver, &matrix.shape())?;
            return self.matrix_method(receiver.into(), &name, arguments);
        } else if name == "at" && has_state {
            return super::unread::table_from_outside();
        } else if (has_closure || has_state)
            && ["unwrap_or", "map_or", "is_some_and"].iter().any(|start| name.starts_with(start))
        {
            let option = self.outside_option(receiver)?;
            return self.option_method(&option, &name, arguments, &Shape::Unknown);
        } else if has_closure || (receiver.is_given_state() && matches!(&*name, "iter" | "into_iter" | "len")) {
            return unknown_length();
        }
        let (code, arguments) =
            (self.quote(&Value::Outside(receiver.clone()))?, self.quote_arguments(arguments, &borrowed(&call.args))?);
        let (method, generics) = (&call.method, &call.turbofish);
        self.compose(quote!(#code.#method #generics(#arguments)), &receiver.root).map(Some)
    }

    /// A reference is the same as its value here, so `borrowed` says which arguments need a `&`.
    pub(super) fn outside_call(
        &mut self,
        function: &Outside,
        arguments: &[Value],
        mut borrowed: Vec<bool>,
    ) -> Result<Value> {
        if let (Some(path), [Value::Unread(table), x]) = (&function.path, arguments)
            && path.segments.iter().rev().take(2).map(|segment| &segment.ident).eq(&["at", "Table"])
        {
            return self.look_up_table(table, x);
        }
        let is_given_state = arguments.iter().any(|argument| self.follows_state(argument));
        // Only a free function can be imported, and so only such a one can be marked.
        let is_plain = |segment: &PathSegment| {
            segment.arguments.is_none() && !segment.ident.to_string().starts_with(char::is_uppercase)
        };
        let callee = function.path.clone().filter(|path| {
            let is_declared = self.declared_function(path, arguments.len()).is_some();
            path.segments.iter().rev().skip(usize::from(is_declared)).all(is_plain)
        });
        callee.iter().try_for_each(|callee| self.check_arguments(callee, arguments))?;
        let declared = callee.as_ref().and_then(|callee| self.declared_function(callee, arguments.len()));
        if let Some(callee) = &callee
            && let Some(result) = self.described_call(callee, declared.as_ref(), arguments)?
        {
            return Ok(result);
        }
        // It may be the constructor of a state with unnamed fields.
        if let Some(path) = function.path.as_ref().filter(|_| is_given_state && is_camel_case(&function.root)) {
            self.ask(path, false)?;
        }
        let owner = function.path.iter().flat_map(|path| path.segments.iter().rev().nth(1)).next();
        if let Some(advice) =
            owner.filter(|_| is_given_state).and_then(|owner| foreign::advice(&owner.ident.to_string()))
        {
            return unsupported(advice);
        }
        let arguments = &self.read_arguments(arguments, declared.as_ref())?[..];
        if let Some(declared) = &declared {
            if let Some(value) = self.constant_call(function, declared, arguments)? {
                return Ok(value);
            }
            borrowed.resize(arguments.len(), false);
            for ((is_borrowed, input), argument) in borrowed.iter_mut().zip(typed(&declared.0.sig)).zip(arguments) {
                *is_borrowed |=
                    matches!((&*input.ty, argument), (Type::Reference(_), Value::Group(..) | Value::Outside(_)));
            }
        }
        let code = match (&callee, is_given_state) {
            (Some(_), true) => quote!(f64::NAN),
            _ => {
                let (function, arguments) = (&function.code, self.quote_arguments(arguments, &borrowed)?);
                quote!(#function(#arguments))
            }
        };
        let mut outside = self.composed(code, &function.root)?;
        outside.returned =
            callee.as_ref().zip(declared).and_then(|(path, declared)| self.returned_array(path, &declared));
        if let Some(callee) = callee.filter(|_| is_given_state || arguments.iter().all(is_numbers)) {
            let mut inputs = Vec::new();
            arguments.iter().try_for_each(|argument| self.flatten(argument, &mut inputs))?;
            outside.call = Some(Call { callee, inputs, output: Vec::new(), is_given_state });
        }
        Ok(outside.into())
    }

    /// The arguments, with the types that the function's declaration gives to unread ones.
    fn read_arguments(&mut self, arguments: &[Value], declared: Option<&Declared>) -> Result<Vec<Value>> {
        let is_unread = |argument: &Value| matches!(argument, Value::Unread(_));
        let declared = declared.filter(|_| arguments.iter().any(is_unread));
        let shapes = Shape::Tuple(declared.map(|declared| self.declared_shapes(declared)).unwrap_or_default());
        let read = |(position, argument): (usize, &Value)| match argument {
            Value::Unread(unread) => self.open(unread, shapes.part(position)),
            _ => Ok(argument.clone()),
        };
        arguments.iter().enumerate().map(read).collect()
    }

    pub(super) fn follows_state(&mut self, value: &Value) -> bool {
        match self.spend(1).and_then(|()| self.behind(value)) {
            Ok(Value::Float(id)) => self.graph.dependence(id).follows_state,
            Ok(Value::Group(_, parts)) => parts.iter().any(|part| self.follows_state(part)),
            Ok(Value::Outside(outside)) => outside.is_given_state(),
            _ => false,
        }
    }
}

/// Whether a value is known to be made of numbers, as the arguments of a marked function are.
fn is_numbers(value: &Value) -> bool {
    match value {
        Value::Float(_) | Value::Bool(_) | Value::Int(..) | Value::Whole(..) | Value::Unread(_) => true,
        Value::Group(Grouping::Array, elements) => {
            elements.first().is_none_or(is_numbers) && elements.last().is_none_or(is_numbers)
        }
        Value::Group(Grouping::Tuple, parts) => parts.iter().all(is_numbers),
        _ => false,
    }
}

/// Which of these arguments are written with `&`.
pub fn borrowed<'e>(written: impl IntoIterator<Item = &'e Expr>) -> Vec<bool> {
    written.into_iter().map(|argument| matches!(argument, Expr::Reference(_))).collect()
}
