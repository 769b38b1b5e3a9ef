//! Operators and casts.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{BinOp, Expr, ExprBinary, ExprCast, ExprUnary, UnOp};

use super::matrix::Matrix;
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::leaf::LeafKind;
use crate::parse::error::{At, Result, mistake, unsupported};
use crate::symbolic::{Function, Id};

macro_rules! operators {
    ($($variant:ident $token:tt $plain:ident $($assigning:ident)?,)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Operator {
            $($variant,)*
        }

        impl Operator {
            /// The operator, and whether it assigns. `&&` and `||` are branches instead.
            fn of(op: &BinOp) -> Option<(Self, bool)> {
                match op {
                    $(BinOp::$plain(_) => Some((Self::$variant, false)),
                    $(BinOp::$assigning(_) => Some((Self::$variant, true)),)?)*
                    _ => None,
                }
            }

            pub fn token(self) -> TokenStream {
                match self {
                    $(Self::$variant => quote!($token),)*
                }
            }
        }
    };
}

operators! {
    Add + Add AddAssign, Sub - Sub SubAssign, Mul * Mul MulAssign, Div / Div DivAssign, Rem % Rem RemAssign,
    And & BitAnd BitAndAssign, Or | BitOr BitOrAssign, Xor ^ BitXor BitXorAssign,
    Shl << Shl ShlAssign, Shr >> Shr ShrAssign,
    Equal == Eq, Unequal != Ne, Less < Lt, AtMost <= Le, Greater > Gt, AtLeast >= Ge,
}

impl Interpreter<'_> {
    pub(super) fn float(&mut self, value: &Value) -> Result<Id> {
        match self.behind(value)? {
            Value::Float(id) => Ok(id),
            Value::Outside(outside) => self.outside_number(&outside, &Shape::Float),
            Value::Unread(unread) => self.read_leaf(&unread, LeafKind::Assumed),
            _ => mistake("an `f64`"),
        }
    }

    pub(super) fn condition(&mut self, value: &Value) -> Result<Id> {
        match self.behind(value)? {
            Value::Bool(id) => Ok(id),
            Value::Outside(outside) => self.outside_number(&outside, &Shape::Bool).map(|flag| self.graph.is_set(flag)),
            Value::Unread(unread) => self.read_leaf(&unread, LeafKind::Flag).map(|flag| self.graph.is_set(flag)),
            _ => mistake("a `bool`"),
        }
    }

    /// Appends the numbers that a value is made of, with `true` as 1.
    pub(super) fn flatten(&mut self, value: &Value, numbers: &mut Vec<Id>) -> Result<()> {
        match self.opened(value.clone())? {
            Value::Group(_, parts) => {
                return parts.iter().try_for_each(|part| self.nested(|this| this.flatten(part, numbers)));
            }
            Value::Float(id) => numbers.push(id),
            Value::Bool(id) => numbers.push(self.graph.flag(id)),
            Value::Mutable(_) | Value::Function(_) => {
                return unsupported("an outside function cannot take a closure or a `&mut`: move it inside the model");
            }
            other => numbers.push(self.whole(&other)?.0),
        }
        Ok(())
    }

    pub(super) fn unary(&mut self, unary: &ExprUnary) -> Result<Value> {
        let operand = self.eval(&unary.expr)?;
        let value = self.behind(&operand).and_then(|value| self.opened_matrix(value))?;
        Ok(match (&unary.op, value) {
            (UnOp::Deref(_), value) => match operand {
                Value::Mutable(place) => self.read(place)?.value,
                _ => value,
            },
            (op, Value::Outside(outside)) if outside.call.is_none() => {
                let operand = self.quote(&Value::Outside(outside))?;
                self.compose(quote!((#op #operand)), "value")?
            }
            (UnOp::Neg(_), value) => self.negate(&value)?,
            (_, Value::Int(value, ty)) => Value::Int(ty.map_or(!value, |ty| ty.wrap(!value)), ty),
            (_, Value::Whole(..)) => return super::integer::needs_constants(),
            (_, value) => Value::Bool(self.condition(&value).map(|id| self.graph.not(id))?),
        })
    }

    pub(super) fn negate(&mut self, value: &Value) -> Result<Value> {
        match (value, Matrix::of(value)) {
            (_, Some(matrix)) => self.negated_matrix(&matrix),
            (Value::Int(..) | Value::Whole(..), _) => self.operate(Operator::Sub, &Value::Int(0, None), value),
            _ => self.float(value).map(|id| Value::Float(self.graph.neg(id))),
        }
    }

    /// Walks down the left of `a + b + c + ..` in a loop, since a sum may have thousands of terms.
    pub(super) fn binary(&mut self, binary: &ExprBinary) -> Result<Value> {
        if let Some((operator, true)) = Operator::of(&binary.op) {
            let right = self.eval(&binary.right)?;
            return self
                .update(&binary.left, &|this, left| this.operate(operator, &left, &right))
                .map(|()| Value::unit());
        }
        let (mut chain, mut first) = (vec![binary], &*binary.left);
        while let Expr::Binary(inner) = first {
            chain.push(inner);
            first = &inner.left;
        }
        let mut value = self.eval(first)?;
        for link in chain.into_iter().rev() {
            value = self.extend(&value, link).at(&link.op)?;
        }
        Ok(value)
    }

    fn extend(&mut self, left: &Value, link: &ExprBinary) -> Result<Value> {
        if let Some((operator, _)) = Operator::of(&link.op) {
            let right = self.eval(&link.right)?;
            return self.operate(operator, left, &right);
        }
        let left = self.condition(left)?;
        if matches!(link.op, BinOp::And(_)) {
            return self.provided(left, |this| this.eval_condition(&link.right)).map(Value::Bool);
        }
        let undecided = self.graph.not(left);
        let right = self.when(undecided, |this| this.eval_condition(&link.right))?;
        Ok(Value::Bool(self.graph.or(left, right)))
    }

    /// `first && second`.
    pub(super) fn provided(&mut self, first: Id, second: impl FnOnce(&mut Self) -> Result<Id>) -> Result<Id> {
        let second = self.when(first, second)?;
        Ok(self.graph.and(first, second))
    }

    /// A condition that is evaluated, and means anything, only where `needed` holds.
    fn when(&mut self, needed: Id, condition: impl FnOnce(&mut Self) -> Result<Id>) -> Result<Id> {
        let (mut found, variables) = (Id::FALSE, self.store.len());
        let mut bound = Vec::new();
        let evaluate = |this: &mut Self| {
            found = condition(this)?;
            bound = this.store[variables.min(this.store.len())..].to_vec();
            Ok(Value::unit())
        };
        self.branch(needed, evaluate, |_| Ok(Value::unit()))?;
        // What a `let` in the condition binds stays in scope.
        self.store.truncate(variables);
        self.store.extend(bound);
        Ok(found)
    }

    pub(super) fn holds(&mut self, comparison: Operator, a: &Value, b: &Value) -> Result<Id> {
        self.operate(comparison, a, b).and_then(|outcome| self.condition(&outcome))
    }

    pub(super) fn operate(&mut self, operator: Operator, a: &Value, b: &Value) -> Result<Value> {
        use Value::*;
        let (a, b) = (self.behind(a)?, self.behind(b)?);
        let (a, b) = (self.opened_matrix(a)?, self.opened_matrix(b)?);
        let a = self.read_operand(operator, a, &b)?;
        let b = self.read_operand(operator, b, &a)?;
        let is_logical = matches!(operator, Operator::And | Operator::Or | Operator::Xor);
        match (&a, &b) {
            (Int(..) | Whole(..), Int(..) | Whole(..)) => self.integer_operation(operator, &a, &b),
            (Group(Grouping::Matrix(_), _), _) | (_, Group(Grouping::Matrix(_), _)) => {
                self.matrix_operation(operator, &a, &b)
            }
            (Variant(..), _) | (_, Variant(..)) => {
                let (a, b) = (self.discriminant(&a)?, self.discriminant(&b)?);
                self.float_operation(operator, a, b)
            }
            (Outside(_), Int(..) | Whole(..)) | (Int(..) | Whole(..), Outside(_)) => {
                self.outside_operation(operator, &a, &b)
            }
            (Outside(x), Outside(y)) if x.is_short_and_plain() && y.is_short_and_plain() => {
                self.outside_operation(operator, &a, &b)
            }
            (Bool(_), _) | (_, Bool(_)) => self.logical_operation(operator, &a, &b),
            _ if is_logical => self.logical_operation(operator, &a, &b),
            (Group(_, x), Group(_, y)) if matches!(operator, Operator::Equal | Operator::Unequal) => {
                let mut same = if x.len() == y.len() { Id::TRUE } else { Id::FALSE };
                for (x, y) in x.iter().zip(y.iter()) {
                    let equal = self.nested(|this| this.holds(Operator::Equal, x, y))?;
                    same = self.graph.and(same, equal);
                }
                Ok(Bool(if operator == Operator::Equal { same } else { self.graph.not(same) }))
            }
            (Group(..) | Maybe(..), _) | (_, Group(..) | Maybe(..)) => {
                unsupported("a model applies operators to numbers only: work on each component")
            }
            _ => {
                let (a, b) = (self.float(&a)?, self.float(&b)?);
                self.float_operation(operator, a, b)
            }
        }
    }

    pub(super) fn float_operation(&mut self, operator: Operator, a: Id, b: Id) -> Result<Value> {
        let graph = &mut self.graph;
        Ok(match operator {
            Operator::Add => Value::Float(graph.add(a, b)),
            Operator::Sub => Value::Float(graph.sub(a, b)),
            Operator::Mul => Value::Float(graph.mul(a, b)),
            Operator::Div => Value::Float(graph.div(a, b)),
            Operator::Rem => Value::Float(graph.call(Function::Modulo, &[a, b])),
            Operator::Less => Value::Bool(graph.less(a, b)),
            Operator::AtMost => Value::Bool(graph.at_most(a, b)),
            Operator::Greater => Value::Bool(graph.less(b, a)),
            Operator::AtLeast => Value::Bool(graph.at_most(b, a)),
            Operator::Equal => Value::Bool(graph.equals(a, b)),
            Operator::Unequal => {
                let equal = graph.equals(a, b);
                Value::Bool(graph.not(equal))
            }
            _ => return mistake("integers"),
        })
    }

    fn logical_operation(&mut self, operator: Operator, a: &Value, b: &Value) -> Result<Value> {
        let (a, b) = (self.condition(a)?, self.condition(b)?);
        match operator {
            Operator::And => Ok(Value::Bool(self.graph.and(a, b))),
            Operator::Or => Ok(Value::Bool(self.graph.or(a, b))),
            Operator::Add | Operator::Sub | Operator::Mul | Operator::Div | Operator::Rem => mistake("numbers"),
            _ => {
                let (a, b) = (self.graph.flag(a), self.graph.flag(b));
                self.float_operation(if operator == Operator::Xor { Operator::Unequal } else { operator }, a, b)
            }
        }
    }

    /// Whether a range holds a value.
    pub(super) fn contains(&mut self, range: &Value, value: &Value) -> Result<Id> {
        let Value::Range(range) = range else { return mistake("a range") };
        let below = if range.is_closed { Operator::AtMost } else { Operator::Less };
        let above = range.start.as_ref().map_or(Ok(Id::TRUE), |start| self.holds(Operator::AtMost, start, value))?;
        let below = range.end.as_ref().map_or(Ok(Id::TRUE), |end| self.holds(below, value, end))?;
        Ok(self.graph.and(above, below))
    }

    pub(super) fn cast_expression(&mut self, cast: &ExprCast) -> Result<Value> {
        let (value, shape) = (self.eval(&cast.expr)?, self.shape(&cast.ty)?);
        self.cast(&value, &shape).at(&cast.ty)
    }

    pub(super) fn cast(&mut self, value: &Value, shape: &Shape) -> Result<Value> {
        Ok(match (self.behind(value)?, shape) {
            (value, Shape::Int(ty)) => self.cast_to_integer(value, *ty)?,
            (value @ Value::Float(_), Shape::Float) | (value @ Value::Function(_), _) => value,
            (Value::Bool(id), Shape::Float) => Value::Float(self.graph.flag(id)),
            (Value::Outside(outside), Shape::Float) => Value::Float(self.outside_number(&outside, &Shape::Unknown)?),
            (Value::Unread(unread), Shape::Float) => Value::Float(self.read_leaf(&unread, LeafKind::Castable)?),
            (value, Shape::Float) => {
                // An integer has no negative zero.
                let (id, _) = self.whole(&value)?;
                Value::Float(self.graph.add(id, Id::ZERO))
            }
            _ => return unsupported("a model casts only to number types: write `f64`, `usize` or the like"),
        })
    }
}
