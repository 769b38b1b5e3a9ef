//! The methods of `Option`, and those of `bool` that make one.

use std::rc::Rc;

use super::standard::default_like;
use super::value::Value;
use super::{Interpreter, Shape};
use crate::parse::error::Result;
use crate::symbolic::Id;

impl Interpreter<'_> {
    pub(super) fn option_method(
        &mut self,
        receiver: &Value,
        name: &str,
        arguments: &[Value],
        hint: &Shape,
    ) -> Result<Option<Value>> {
        let (present, inner) = match receiver {
            Value::Maybe(present, Some(inner)) => (*present, (**inner).clone()),
            Value::Bool(holds) => (*holds, Value::unit()),
            _ => (Id::FALSE, Value::Unset),
        };
        let some = |value| Value::option(Some(value));
        let apply = |this: &mut Self, function| this.call(function, vec![inner.clone()]);
        let none = |_: &mut Self| Ok(Value::option(None));
        let result = match (name, arguments) {
            ("is_some" | "is_ok", []) => Ok(Value::Bool(present)),
            ("is_none" | "is_err", []) => Ok(Value::Bool(self.graph.not(present))),
            ("copied" | "cloned" | "ok", []) => Ok(receiver.clone()),
            ("unwrap", []) | ("expect", [_]) => self.branch(present, |_| Ok(inner.clone()), Self::panic),
            ("unwrap_or", [default]) => self.merge(present, inner.clone(), default.clone()),
            ("unwrap_or_default", []) => {
                let zero =
                    default_like(&self.behind(&inner)?).or_else(|| Self::zeros(hint)).unwrap_or(Value::Float(Id::ZERO));
                self.merge(present, inner.clone(), zero)
            }
            ("unwrap_or_else", [default]) => {
                self.branch(present, |_| Ok(inner.clone()), |this| this.call(default, Vec::new()))
            }
            ("or", [other]) => self.merge(present, receiver.clone(), other.clone()),
            ("or_else", [other]) => self.branch(present, |_| Ok(receiver.clone()), |this| this.call(other, Vec::new())),
            ("map", [function]) => self.branch(present, |this| apply(this, function).map(some), none),
            ("and_then", [function]) => self.branch(present, |this| apply(this, function), none),
            ("map_or", [default, function]) => {
                self.branch(present, |this| apply(this, function), |_| Ok(default.clone()))
            }
            ("map_or_else", [default, function]) => {
                self.branch(present, |this| apply(this, function), |this| this.call(default, Vec::new()))
            }
            ("is_some_and", [test]) => self.branch(present, |this| apply(this, test), |_| Ok(Value::truth(false))),
            ("is_none_or", [test]) => self.branch(present, |this| apply(this, test), |_| Ok(Value::truth(true))),
            ("filter", [test]) => {
                let kept = self.provided(present, |this| this.passes(test, inner.clone()))?;
                Ok(Value::Maybe(kept, (kept != Id::FALSE).then(|| Rc::new(inner.clone()))))
            }
            ("then_some", [value]) => self.merge(present, some(value.clone()), Value::option(None)),
            ("then", [function]) => self.branch(present, |this| this.call(function, Vec::new()).map(some), none),
            ("iter" | "into_iter", []) => self.sequence(receiver).map(Value::Iterator),
            _ => return Ok(None),
        };
        result.map(Some)
    }
}
