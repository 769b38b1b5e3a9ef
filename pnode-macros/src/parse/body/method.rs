//! Method calls, passed on by the kind of receiver.

use std::rc::Rc;

use syn::{ExprMethodCall, GenericArgument};

use super::operator::Operator;
use super::place::Located;
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::parse::error::{At, Error, Result, unsupported};

/// How the standard methods that a model cannot call begin. Any other name is probably misspelt.
const REFUSED: &str =
    "as_ binary_search by_ref classify dedup drain fill_with get_ inspect is_ leading_ next_ partition peek
    rchunks retain rfold rposition select_nth sort split to_ trailing_ try_";

impl Interpreter<'_> {
    pub(super) fn method_call(&mut self, call: &ExprMethodCall, hint: &Shape) -> Result<Value> {
        let name = call.method.to_string();
        let receiver = match (name.as_str(), hint.len()) {
            ("map", Some(len)) => {
                self.eval_as(&call.receiver, &Shape::Array(Rc::new(Shape::Unknown), Some(len)))?.into()
            }
            _ => self.locate(&call.receiver)?,
        };
        let receiver = self.follow(receiver)?;
        let mut arguments = self.eval_all(&call.args, &Shape::Unknown)?;
        let stated = match call.turbofish.as_ref().and_then(|generics| generics.args.first()) {
            // A chunk's size is passed on as an argument.
            Some(size) if name.contains("_chunk") => {
                arguments.push(self.generic_value(size)?.unwrap_or(Value::Unset));
                Shape::Unknown
            }
            Some(_) if name.starts_with("fixed_") => {
                for size in call.turbofish.iter().flat_map(|generics| &generics.args) {
                    arguments.push(self.generic_value(size)?.unwrap_or(Value::Unset));
                }
                Shape::Unknown
            }
            Some(GenericArgument::Type(ty)) => self.shape(ty)?,
            _ => hint.clone(),
        };
        if let Value::Outside(outside) = &receiver.value
            && let Some(value) = self.outside_method(outside, call, &arguments).at(&call.method)?
        {
            return Ok(value);
        }
        let is_derivable = ["clone", "eq", "ne", "lt", "le", "gt", "ge", "cmp", "partial_cmp"].contains(&name.as_str());
        if matches!(receiver.value, Value::Group(Grouping::Struct(..), _) | Value::Variant(..)) && !is_derivable {
            return self.own_method(&receiver.value, call, &arguments).at(&call.method);
        }
        self.method(receiver, &name, &arguments, &stated).at(&call.method)
    }

    /// `hint` is the type of the result, as far as it is known.
    pub(super) fn method(
        &mut self,
        mut receiver: Located,
        name: &str,
        arguments: &[Value],
        hint: &Shape,
    ) -> Result<Value> {
        if let (Value::Unread(table), "at", [x]) = (&receiver.value, name, arguments) {
            return self.look_up_table(table, x);
        }
        receiver.value = match receiver.value {
            Value::Unread(unread) => self.read_receiver(&unread, name, arguments)?,
            value => self.opened(value)?,
        };
        let value = receiver.value.clone();
        if let (Some(operation), Some(place)) = (name.strip_suffix("_assign"), &receiver.place)
            && let Some(result) = self.common_method(&value, operation, arguments, hint)?
        {
            return self.write(place, result).map(|()| Value::unit());
        }
        if let Some(result) = self.common_method(&value, name, arguments, hint)? {
            return Ok(result);
        }
        let (result, advice) = match &value {
            Value::Float(_) | Value::Outside(_) => {
                (self.float_method(&value, name, arguments)?, "write it with the maths methods of `f64`")
            }
            Value::Int(..) | Value::Whole(..) => {
                (self.integer_method(&value, name, arguments)?, "write it with integer arithmetic")
            }
            Value::Bool(_) | Value::Maybe(..) => {
                (self.option_method(&value, name, arguments, hint)?, "write `if` or `match`")
            }
            Value::Group(Grouping::Array, _) => (self.array_method(receiver, name, arguments)?, "write a `for` loop"),
            Value::Group(Grouping::Matrix(_), _) => {
                let advice = "write it with the elements, or with `dot`, `norm`, `map` and the like";
                (self.matrix_method(receiver, name, arguments)?, advice)
            }
            Value::Range(_) | Value::Iterator(_) => {
                (self.iterator_method(receiver, name, arguments, hint)?, "write a `for` loop")
            }
            _ => (None, "write a function of its numbers"),
        };
        result.ok_or_else(|| {
            let message = format!("a model cannot call the method `{name}` on this: {advice}");
            let exists = REFUSED.split_whitespace().any(|start| name.starts_with(start))
                || matches!(value, Value::Group(Grouping::Matrix(_), _))
                || self.declarations.source.has_function(name);
            if exists { Error::unsupported(message) } else { Error::doubtful(message) }.into()
        })
    }

    /// Conversions, and operators written as methods.
    fn common_method(&mut self, value: &Value, name: &str, arguments: &[Value], hint: &Shape) -> Result<Option<Value>> {
        let operator = match (name, arguments, value) {
            ("as_slice", [], Value::Group(Grouping::Matrix(_), parts)) => {
                return Ok(Some(Value::array(parts.to_vec())));
            }
            ("into", [], Value::Group(Grouping::Struct(..), _)) => return Ok(None),
            ("into", [], Value::Group(Grouping::Matrix(rows), parts)) if !matches!(hint, Shape::Matrix(..)) => {
                let is_flat = (*rows == 1 || *rows == parts.len()) && hint.part(0).len().is_none();
                let columns = parts.chunks(*rows).map(|column| Value::array(column.to_vec()));
                return Ok(Some(Value::array(if is_flat { parts.to_vec() } else { columns.collect() })));
            }
            ("into", [], _) if matches!(hint, Shape::Matrix(..)) => return self.ascribe(value.clone(), hint).map(Some),
            ("clone" | "to_owned" | "to_vec" | "as_ref" | "as_slice" | "borrow", [], _) => {
                return Ok(Some(value.clone()));
            }
            ("into", [], Value::Int(..) | Value::Whole(..) | Value::Bool(_)) if *hint == Shape::Unknown => {
                return unsupported("a model cannot tell what `into` gives here: write `f64::from(..)` or `as`");
            }
            ("into", [], _) if matches!(hint, Shape::Float | Shape::Int(_)) => return self.cast(value, hint).map(Some),
            ("into", [], Value::Group(_, parts)) if matches!(hint, Shape::Array(..)) => {
                return Ok(Some(Value::array(parts.to_vec())));
            }
            ("into", [], Value::Group(_, parts)) if matches!(hint, Shape::Tuple(_)) => {
                return Ok(Some(Value::tuple(parts.to_vec())));
            }
            ("into", [], _) if matches!(hint, Shape::Struct(_)) => {
                return unsupported("a model cannot convert to a struct: write out its fields");
            }
            ("into", [], _) => return Ok(Some(value.clone())),
            ("try_into", [], Value::Group(_, parts)) => {
                let fits = hint.len().is_none_or(|len| len == parts.len());
                return Ok(Some(Value::option(fits.then(|| value.clone()))));
            }
            ("total_cmp" | "cmp", [other], _) => return self.ordering(value, other).map(Some),
            ("partial_cmp", [other], _) => {
                return self.ordering(value, other).map(|order| Some(Value::option(Some(order))));
            }
            ("is_lt" | "is_le" | "is_gt" | "is_ge" | "is_eq" | "is_ne", [], _) => {
                return self.common_method(value, &name["is_".len()..], &[Value::Int(0, None)], hint);
            }
            ("lt", [_], _) => Operator::Less,
            ("le", [_], _) => Operator::AtMost,
            ("gt", [_], _) => Operator::Greater,
            ("ge", [_], _) => Operator::AtLeast,
            ("eq", [_], _) => Operator::Equal,
            ("ne", [_], _) => Operator::Unequal,
            ("rem", [_], _) => Operator::Rem,
            ("add", [_], _) => Operator::Add,
            ("sub", [_], _) => Operator::Sub,
            ("mul", [_], _) => Operator::Mul,
            ("div", [_], _) => Operator::Div,
            _ => return Ok(None),
        };
        self.operate(operator, value, &arguments[0]).map(Some)
    }

    /// An `Ordering`, as −1, 0 or 1.
    fn ordering(&mut self, a: &Value, b: &Value) -> Result<Value> {
        let (less, greater) = (self.holds(Operator::Less, a, b)?, self.holds(Operator::Greater, a, b)?);
        let [below, equal, above] = [-1, 0, 1].map(|order| Value::Int(order, None));
        let otherwise = self.merge(greater, above, equal)?;
        self.merge(less, below, otherwise)
    }
}
