//! The methods that consume an iterator.

use std::rc::Rc;

use super::iterator::Sequence;
use super::matrix::Matrix;
use super::operator::Operator;
use super::scope::Variable;
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::parse::error::Result;
use crate::symbolic::Id;

impl Interpreter<'_> {
    pub(super) fn reduce(
        &mut self,
        items: &Rc<Sequence>,
        name: &str,
        arguments: &[Value],
        hint: &Shape,
    ) -> Result<Option<Value>> {
        let (none, some) = (Value::option(None), |value| Value::option(Some(value)));
        let result = match (name, arguments) {
            ("collect", []) => self.collect(&Value::Iterator(items.clone())).map(Value::array),
            ("for_each", [function]) => {
                self.each(items, |this, item| this.call(function, vec![item])).map(|()| Value::unit())
            }
            ("fold", [start, function]) => {
                self.fold(items, start.clone(), |this, so_far, item| this.call(function, vec![so_far, item]))
            }
            ("unzip", []) => self.unzip(items),
            ("sum", []) => self.total(items, Operator::Add, hint),
            ("product", []) => self.total(items, Operator::Mul, hint),
            ("count", []) => self
                .fold(items, Value::index(0), |this, count, _| this.operate(Operator::Add, &count, &Value::index(1))),
            ("last", []) => self.fold(items, none, |_, _, item| Ok(some(item))),
            ("next", []) => self.search(items, |_, item| Ok(some(item))),
            ("find_map", [function]) => self.search(items, |this, item| this.call(function, vec![item])),
            ("find", [test]) => {
                self.search(items, |this, item| Ok(Value::Maybe(this.passes(test, item.clone())?, Some(item.into()))))
            }
            ("position", [test]) => self.position(items, test),
            ("any", [test]) => self.fold(items, Value::truth(false), |this, so_far, item| {
                let so_far = this.condition(&so_far)?;
                this.branch(so_far, |_| Ok(Value::truth(true)), |this| this.call(test, vec![item]))
            }),
            ("all", [test]) => self.fold(items, Value::truth(true), |this, so_far, item| {
                let so_far = this.condition(&so_far)?;
                this.provided(so_far, |this| this.passes(test, item)).map(Value::Bool)
            }),
            ("reduce", [function]) => self.combine(items, |this, a, b| this.call(function, vec![a, b])),
            ("min" | "max", []) => self.combine(items, |this, a, b| this.method(a.into(), name, &[b], hint)),
            ("min_by" | "max_by", [order]) => self.combine(items, |this, a, b| {
                let order = this.call(order, vec![a.clone(), b.clone()])?;
                let is_greater = this.holds(Operator::Greater, &order, &Value::Int(0, None))?;
                if name == "max_by" { this.merge(is_greater, a, b) } else { this.merge(is_greater, b, a) }
            }),
            ("min_by_key" | "max_by_key", [key]) => self.combine(items, |this, a, b| {
                let keys = [this.call(key, vec![a.clone()])?, this.call(key, vec![b.clone()])?];
                let is_greater = this.holds(Operator::Greater, &keys[0], &keys[1])?;
                if name == "max_by_key" { this.merge(is_greater, a, b) } else { this.merge(is_greater, b, a) }
            }),
            _ => return Ok(None),
        };
        result.map(Some)
    }

    fn unzip(&mut self, items: &Rc<Sequence>) -> Result<Value> {
        let mut halves = [Vec::new(), Vec::new()];
        for pair in self.collect(&Value::Iterator(items.clone()))? {
            let pair = self.parts_like(&pair, &Grouping::Tuple, 2)?;
            halves.iter_mut().zip(pair.iter()).for_each(|(half, part)| half.push(part.clone()));
        }
        Ok(Value::tuple(halves.map(Value::array).into()))
    }

    /// The running value is a variable, so that it is merged where a filter has dropped an item.
    fn fold(
        &mut self,
        items: &Sequence,
        start: Value,
        mut step: impl FnMut(&mut Self, Value, Value) -> Result<Value>,
    ) -> Result<Value> {
        self.scoped(|this| {
            let running = Variable::Mutable(this.allocate(start));
            this.each(items, |this, item| {
                let so_far = this.variable(running.clone())?;
                let next = step(this, so_far.value.clone(), item)?;
                let place = this.place_for(so_far);
                this.write(&place, next).map(|()| Value::unit())
            })?;
            Ok(this.variable(running)?.value)
        })
    }

    /// Combines the items, or gives `None` if there are none.
    fn combine(
        &mut self,
        items: &Sequence,
        mut step: impl FnMut(&mut Self, Value, Value) -> Result<Value>,
    ) -> Result<Value> {
        self.fold(items, Value::option(None), |this, so_far, item| {
            let item = this.behind(&item)?;
            let next = match so_far {
                Value::Maybe(present, Some(so_far)) => {
                    this.branch(present, |this| step(this, (*so_far).clone(), item.clone()), |_| Ok(item.clone()))?
                }
                _ => item,
            };
            Ok(Value::option(Some(next)))
        })
    }

    /// A sum or a product. The items say whether it is of integers, and otherwise the hint does.
    fn total(&mut self, items: &Sequence, operator: Operator, hint: &Shape) -> Result<Value> {
        let total = self.combine(items, |this, a, b| this.operate(operator, &a, &b))?;
        let (present, total) = match total {
            Value::Maybe(present, Some(total)) => (present, self.ascribe((*total).clone(), hint)?),
            _ => (Id::FALSE, Value::Unset),
        };
        let is_integer = matches!(total, Value::Int(..) | Value::Whole(..)) || matches!(hint, Shape::Int(_));
        let matrix = Matrix::of(&total).map(|matrix| matrix.shape());
        let neutral = match (operator, is_integer) {
            (Operator::Add, _) if matches!(matrix.as_ref().unwrap_or(hint), Shape::Matrix(..)) => {
                Self::zeros(matrix.as_ref().unwrap_or(hint)).unwrap_or(Value::Unset)
            }
            (Operator::Add, false) => Value::Float(self.graph.number(-0.0)),
            (_, false) => Value::Float(Id::ONE),
            (_, true) => Value::Int((operator == Operator::Mul).into(), None),
        };
        self.merge(present, total, neutral)
    }

    /// The first `Some` that `look` gives.
    fn search(&mut self, items: &Sequence, mut look: impl FnMut(&mut Self, Value) -> Result<Value>) -> Result<Value> {
        self.fold(items, Value::option(None), |this, so_far, item| {
            let Value::Maybe(found, _) = so_far else { return Ok(so_far) };
            this.branch(found, |_| Ok(so_far.clone()), |this| look(this, item))
        })
    }

    fn position(&mut self, items: &Rc<Sequence>, test: &Value) -> Result<Value> {
        let numbered = self.method(Value::Iterator(items.clone()).into(), "enumerate", &[], &Shape::Unknown)?;
        let numbered = self.sequence(&numbered)?;
        self.search(&numbered, |this, pair| {
            let pair = this.parts_like(&pair, &Grouping::Tuple, 2)?;
            Ok(Value::Maybe(this.passes(test, pair[1].clone())?, Some(pair[0].clone().into())))
        })
    }
}
