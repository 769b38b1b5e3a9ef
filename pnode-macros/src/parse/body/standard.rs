//! The free functions of the standard library that a body may call.

use std::rc::Rc;

use syn::PathArguments;

use super::iterator::Sequence;
use super::value::Value;
use super::{Interpreter, Shape};
use crate::parse::error::{Result, mistake, unsupported};
use crate::symbolic::Id;

impl Interpreter<'_> {
    pub(super) fn standard_function(
        &mut self,
        name: &str,
        generics: &PathArguments,
        arguments: &[Value],
        hint: &Shape,
    ) -> Result<Value> {
        let iterator = |sequence| Ok(Value::Iterator(Rc::new(sequence)));
        if let ("default", Shape::Struct(record)) = (name, hint)
            && let Some(path) = &record.path
        {
            return self.compose(quote::quote!(<#path as ::core::default::Default>::default()), name);
        }
        match (name, arguments) {
            ("Some", [value]) => Ok(Value::option(Some(value.clone()))),
            ("from_fn", [function]) => {
                let stated = self.generic_argument(generics, 1)?;
                let len = match stated {
                    Some(len) => self.constant_index(&len)?,
                    None => self.inferred_len(hint)?,
                };
                let elements = (0..len).map(|i| self.call_as(function, vec![Value::index(i)], hint.part(i)));
                elements.collect::<Result<_>>().map(Value::array)
            }
            ("default", []) => Self::zeros(hint)
                .map_or_else(|| unsupported("this type is unclear: write the value, as in `[0.0; 3]`"), Ok),
            ("zero", []) => Ok(Value::Float(Id::ZERO)),
            ("take", [Value::Mutable(place)]) => {
                let old = self.read(place.clone())?.value;
                let Some(empty) = default_like(&old) else {
                    return unsupported("what this leaves behind is unclear: state it with `mem::replace`");
                };
                self.write(place, empty).map(|()| old)
            }
            ("new" | "with_capacity", _) => Ok(Value::array(Vec::new())),
            ("once" | "empty", _) => iterator(Sequence::of(arguments.iter().cloned())),
            ("repeat", [value]) => iterator(Sequence::repeating(value)),
            ("repeat_n", [value, n]) => {
                let endless = Value::Iterator(Rc::new(Sequence::repeating(value)));
                self.method(endless.into(), "take", std::slice::from_ref(n), hint)
            }
            ("replace", [Value::Mutable(place), new]) => {
                let old = self.read(place.clone())?.value;
                self.write(place, new.clone()).map(|()| old)
            }
            ("swap", [Value::Mutable(a), Value::Mutable(b)]) => {
                let (first, second) = (self.read(a.clone())?.value, self.read(b.clone())?.value);
                self.write(a, second).and_then(|()| self.write(b, first)).map(|()| Value::unit())
            }
            _ => mistake("other arguments"),
        }
    }
}

/// `Default::default()` for the type of this value.
pub fn default_like(value: &Value) -> Option<Value> {
    Some(match value {
        Value::Float(_) => Value::Float(Id::ZERO),
        Value::Bool(_) => Value::truth(false),
        Value::Int(_, ty) | Value::Whole(_, ty) => Value::Int(0, *ty),
        Value::Maybe(..) => Value::option(None),
        _ => return super::matrix::Matrix::of(value).and_then(|matrix| Interpreter::zeros(&matrix.shape())),
    })
}
