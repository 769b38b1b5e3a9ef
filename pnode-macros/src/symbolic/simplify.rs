//! Building nodes, with only those rewrites that keep every result, NaN and −0 included.
//!
//! So `x * 0.0`, `x + 0.0` and `x - x` stay, and nothing is regrouped.

use super::{Function, Graph, Id, Op};

impl Graph {
    /// The simplest node that equals `op` of `operands`.
    pub fn apply(&mut self, op: Op, operands: &[Id]) -> Id {
        if let Some(id) = self.fold(op, operands).or_else(|| self.rewrite(op, operands)) {
            return id;
        }
        if let (Op::Add | Op::Mul | Op::Times | Op::Equals | Op::And | Op::Or, &[a, b]) = (op, operands)
            && let Some(id) = self.find(op, &[b, a])
        {
            return id;
        }
        self.insert(op, operands)
    }

    fn fold(&mut self, op: Op, operands: &[Id]) -> Option<Id> {
        let numbers: Vec<f64> = operands.iter().map(|&id| self.as_number(id)).collect::<Option<_>>()?;
        let truth = |holds| Some(if holds { Id::TRUE } else { Id::FALSE });
        let value = match (op, &numbers[..]) {
            (Op::Neg, &[a]) => -a,
            (Op::Add, &[a, b]) => a + b,
            (Op::Sub, &[a, b]) => a - b,
            (Op::Mul, &[a, b]) => a * b,
            (Op::Div, &[a, b]) => a / b,
            (Op::Powi(n), &[a]) => a.powi(n),
            (Op::Function(function), _) => function.exact_value(&numbers)?,
            (Op::Less, &[a, b]) => return truth(a < b),
            (Op::AtMost, &[a, b]) => return truth(a <= b),
            (Op::Equals, &[a, b]) => return truth(a == b),
            _ => return None,
        };
        Some(self.number(value))
    }

    fn rewrite(&mut self, op: Op, operands: &[Id]) -> Option<Id> {
        let is = |id, value: f64| self.op(id) == Op::Number(value.to_bits());
        Some(match (op, operands) {
            (Op::Neg | Op::Not, &[a]) if self.op(a) == op => self.operands(a)[0],
            (Op::Add, &[a, zero] | &[zero, a]) if is(zero, -0.0) => a,
            (Op::Add, &[a, b]) if self.op(b) == Op::Neg => self.sub(a, self.operands(b)[0]),
            (Op::Sub, &[a, b]) if self.op(b) == Op::Neg => self.add(a, self.operands(b)[0]),
            (Op::Sub, &[a, Id::ZERO]) | (Op::Mul, &[a, Id::ONE] | &[Id::ONE, a]) | (Op::Div, &[a, Id::ONE]) => a,
            (Op::Mul, &[a, minus] | &[minus, a]) if is(minus, -1.0) => self.neg(a),
            (Op::Mul, &[a, b]) if a == b => self.apply(Op::Powi(2), &[a]),
            (Op::Powi(0), _) | (Op::Function(Function::Powf), &[_, Id::ZERO]) => Id::ONE,
            (Op::Powi(1), &[a]) | (Op::Function(Function::Powf), &[a, Id::ONE]) => a,
            (Op::Powi(2), &[a]) => self.square_of_opposite(a)?,
            (Op::Not, &[Id::TRUE]) => Id::FALSE,
            (Op::Not, &[Id::FALSE]) => Id::TRUE,
            (Op::And, &[a, b]) => self.connect(a, b, Id::TRUE, Id::FALSE)?,
            (Op::Or, &[a, b]) => self.connect(a, b, Id::FALSE, Id::TRUE)?,
            (Op::Select, &[condition, yes, no]) => self.choose(condition, yes, no)?,
            _ => return None,
        })
    }

    /// (a − b)² is (b − a)², so that a pair of bodies shares its distance.
    fn square_of_opposite(&self, difference: Id) -> Option<Id> {
        let (Op::Sub, &[a, b]) = (self.op(difference), self.operands(difference)) else { return None };
        self.find(Op::Powi(2), &[self.find(Op::Sub, &[b, a])?])
    }

    fn connect(&self, a: Id, b: Id, neutral: Id, absorbing: Id) -> Option<Id> {
        let negates = |a, b| self.op(a) == Op::Not && self.operands(a) == [b];
        if a == absorbing || b == absorbing || negates(a, b) || negates(b, a) {
            Some(absorbing)
        } else if a == neutral || a == b {
            Some(b)
        } else {
            (b == neutral).then_some(a)
        }
    }

    fn choose(&mut self, condition: Id, yes: Id, no: Id) -> Option<Id> {
        let asks_again = |id| self.op(id) == Op::Select && self.operands(id)[0] == condition;
        Some(match condition {
            Id::TRUE => yes,
            Id::FALSE => no,
            _ if yes == no => yes,
            _ if self.op(condition) == Op::Not => self.select(self.operands(condition)[0], no, yes),
            _ if asks_again(yes) => self.select(condition, self.operands(yes)[1], no),
            _ if asks_again(no) => self.select(condition, yes, self.operands(no)[2]),
            _ if self.op(yes).is_condition() => {
                let otherwise = self.not(condition);
                let (yes, no) = (self.and(condition, yes), self.and(otherwise, no));
                self.or(yes, no)
            }
            _ => return None,
        })
    }

    pub fn call(&mut self, function: Function, arguments: &[Id]) -> Id {
        self.apply(Op::Function(function), arguments)
    }

    /// 1 if the condition holds and 0 otherwise.
    pub fn flag(&mut self, condition: Id) -> Id {
        self.select(condition, Id::ONE, Id::ZERO)
    }

    /// The inverse of [`flag`](Self::flag).
    pub fn is_set(&mut self, flag: Id) -> Id {
        let unset = self.equals(flag, Id::ZERO);
        self.not(unset)
    }
}

macro_rules! shorthands {
    ($($name:ident($($operand:ident),*) = $op:ident;)*) => {
        impl Graph {$(
            pub fn $name(&mut self, $($operand: Id),*) -> Id {
                self.apply(Op::$op, &[$($operand),*])
            }
        )*}
    };
}

shorthands! {
    neg(a) = Neg;
    add(a, b) = Add;
    sub(a, b) = Sub;
    mul(a, b) = Mul;
    div(a, b) = Div;
    less(a, b) = Less;
    at_most(a, b) = AtMost;
    equals(a, b) = Equals;
    not(a) = Not;
    and(a, b) = And;
    or(a, b) = Or;
    select(condition, yes, no) = Select;
}
