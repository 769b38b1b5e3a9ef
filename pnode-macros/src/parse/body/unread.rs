//! What its use tells of a part of a parameter whose declaration is out of sight.

use super::inputs::Unread;
use super::maths::{is_float_method, is_shared_with_integers};
use super::operator::Operator;
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::leaf::{LeafKind, Step};
use crate::parse::error::{Result, unsupported};
use crate::symbolic::{Aspect, Id, Op};

impl Interpreter<'_> {
    /// The value, which if it is unread has the same type as `other`.
    pub(super) fn read_like(&mut self, value: Value, other: &Value) -> Result<Value> {
        let Value::Unread(unread) = &value else { return Ok(value) };
        Ok(match self.opened(other.clone())? {
            Value::Bool(_) => self.open(unread, &Shape::Bool)?,
            Value::Int(_, ty) | Value::Whole(_, ty) => Value::Whole(self.read_leaf(unread, LeafKind::Discrete)?, ty),
            Value::Variant(_, variants) => Value::Variant(self.read_leaf(unread, LeafKind::Discrete)?, variants),
            Value::Outside(outside) if outside.is_variant() => {
                Value::Variant(self.read_leaf(unread, LeafKind::Discrete)?, None)
            }
            Value::Group(grouping, parts) => {
                let part = |(i, other): (usize, &Value)| {
                    let part = unread.part(grouping.step(i, parts.len())).into();
                    self.nested(|this| this.read_like(part, other))
                };
                Value::Group(grouping.clone(), parts.iter().enumerate().map(part).collect::<Result<Vec<_>>>()?.into())
            }
            Value::Maybe(..) => return no_options(),
            _ => Value::Float(self.read_leaf(unread, LeafKind::Assumed)?),
        })
    }

    /// An operand, given the other one.
    pub(super) fn read_operand(&mut self, operator: Operator, value: Value, other: &Value) -> Result<Value> {
        match (operator, &value, other) {
            (Operator::Equal | Operator::Unequal, Value::Unread(_), Value::Outside(other))
                if other.may_be_variant() =>
            {
                Ok(Value::Variant(self.discriminant(&value)?, None))
            }
            (Operator::Mul | Operator::Div, Value::Unread(_), Value::Group(..)) => self.float(&value).map(Value::Float),
            (Operator::And | Operator::Or | Operator::Xor, _, Value::Unread(_) | Value::Outside(_)) => {
                self.read_like(value, &Value::truth(true))
            }
            _ => self.read_like(value, other),
        }
    }

    pub(super) fn unread_element(&mut self, whole: &Unread, index: &Value) -> Result<Value> {
        let known = |index: &Value| if let Value::Int(i, _) = index { usize::try_from(*i).ok() } else { None };
        let step = match index {
            Value::Group(Grouping::Tuple, cell) if cell.len() == 2 => {
                known(&cell[0]).zip(known(&cell[1])).map(|(row, column)| Step::Cell(row, column))
            }
            _ => known(index).map(Step::Index),
        };
        step.map_or_else(|| needs_type(whole), |step| Ok(whole.part(step).into()))
    }

    /// `table.at(x)`.
    pub(super) fn look_up_table(&mut self, table: &Unread, x: &Value) -> Result<Value> {
        self.float(x).and_then(|x| self.table_value(table, x)).map(Value::Float)
    }

    fn table_value(&mut self, table: &Unread, x: Id) -> Result<Id> {
        if let Some((holds, yes, no)) = table.choice() {
            let (yes, no) = (self.table_value(yes, x)?, self.table_value(no, x)?);
            return Ok(self.graph.select(*holds, yes, no));
        }
        let operands = [self.read_leaf(table, LeafKind::Table)?, x];
        self.inputs.look_ups.push(operands);
        Ok(self.graph.apply(Op::LookUp(Aspect::Value), &operands))
    }

    /// The receiver of this method.
    pub(super) fn read_receiver(&mut self, unread: &Unread, name: &str, arguments: &[Value]) -> Result<Value> {
        let value = unread.clone().into();
        match (name, arguments) {
            ("clone" | "into", []) => Ok(value),
            ("dot" | "cross" | "perp" | "component_mul" | "component_div", [other @ Value::Group(..)])
            | ("eq" | "ne", [other]) => self.read_like(value, other),
            (_, [other, ..]) if is_shared_with_integers(name) => self.read_like(value, other),
            ("pow", _) => self.read_like(value, &Value::index(0)),
            ("then" | "then_some", _) => self.open(unread, &Shape::Bool),
            _ if is_float_method(name, arguments.len()) => self.float(&value).map(Value::Float),
            _ if name.starts_with("unwrap") || ["map_or", "is_some", "is_none"].contains(&name) => no_options(),
            _ if unread.is_whole_parameter() => unsupported(format!(
                "pnode cannot see the declaration of this method's type: use the fields of `{}`, or a free function marked `#[prob_fn]`",
                unread.name()
            )),
            _ => needs_type(unread),
        }
    }
}

pub fn needs_type<T>(unread: &Unread) -> Result<T> {
    let name = unread.name();
    unsupported(format!("pnode cannot see the type of `{name}`: bind it first, as in `let k: [f64; 3] = {name};`"))
}

pub fn no_options<T>() -> Result<T> {
    unsupported("a parameter cannot be an `Option` or an enum with fields: use a `bool` or a plain enum, and a number")
}

pub fn table_from_outside<T>() -> Result<T> {
    unsupported(
        "this cannot be looked up at the state: make it a parameter, as in `wind: Table`, or call a free function marked `#[prob_fn]`",
    )
}
