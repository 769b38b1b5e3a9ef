//! The methods of `f64`.

use std::f64::consts::PI;

use super::Interpreter;
use super::value::Value;
use crate::parse::error::Result;
use crate::symbolic::{Function, Graph, Id, Op};

/// The methods that are written in terms of others, each with its number of operands.
#[rustfmt::skip]
const DERIVED: [(&str, usize); 20] = [
    ("powi", 2), ("recip", 1), ("log", 2), ("fract", 1), ("to_degrees", 1), ("to_radians", 1), ("clamp", 3),
    ("copysign", 2), ("div_euclid", 2), ("midpoint", 2), ("abs_sub", 2), ("sin_cos", 1), ("is_nan", 1),
    ("is_finite", 1), ("is_infinite", 1), ("is_normal", 1), ("is_sign_negative", 1), ("is_sign_positive", 1),
    ("is_subnormal", 1), ("neg", 1),
];

pub fn is_float_method(name: &str, arguments: usize) -> bool {
    Function::named(name).is_some_and(|function| function.arity() == arguments + 1)
        || DERIVED.contains(&(name, arguments + 1))
}

/// Whether integers have a method of this name too.
pub fn is_shared_with_integers(name: &str) -> bool {
    matches!(name, "abs" | "signum" | "min" | "max" | "clamp" | "rem_euclid" | "div_euclid" | "midpoint")
}

impl Interpreter<'_> {
    pub(super) fn float_method(&mut self, receiver: &Value, name: &str, arguments: &[Value]) -> Result<Option<Value>> {
        if !is_float_method(name, arguments.len()) {
            return Ok(None);
        }
        let x = self.float(receiver)?;
        if let ("powi", [exponent]) = (name, arguments) {
            let (exponent, _) = self.whole(exponent)?;
            return Ok(Some(Value::Float(match self.graph.as_number(exponent) {
                Some(n) => self.graph.apply(Op::Powi(n as i32), &[x]),
                None => self.graph.call(Function::PowWhole, &[x, exponent]),
            })));
        }
        let mut operands = vec![x];
        for argument in arguments {
            operands.push(self.float(argument)?);
        }
        let graph = &mut self.graph;
        Ok(match Function::named(name) {
            Some(function) => Some(Value::Float(graph.call(function, &operands))),
            None if name == "sin_cos" => Some(Value::tuple(
                [Function::Sin, Function::Cos].map(|function| Value::Float(graph.call(function, &[x]))).into(),
            )),
            None => {
                derived(graph, name, &operands).map(Value::Float).or_else(|| class(graph, name, x).map(Value::Bool))
            }
        })
    }
}

/// Each follows the standard library's definition, so that it rounds in the same way.
fn derived(graph: &mut Graph, name: &str, operands: &[Id]) -> Option<Id> {
    let scaled = |graph: &mut Graph, x, factor| {
        let factor = graph.number(factor);
        graph.mul(x, factor)
    };
    Some(match (name, operands) {
        ("neg", &[x]) => graph.neg(x),
        ("recip", &[x]) => graph.div(Id::ONE, x),
        ("to_degrees", &[x]) => scaled(graph, x, 180.0 / PI),
        ("to_radians", &[x]) => scaled(graph, x, PI / 180.0),
        ("log", &[x, base]) => {
            let [x, base] = [x, base].map(|operand| graph.call(Function::Ln, &[operand]));
            graph.div(x, base)
        }
        ("fract", &[x]) => {
            let whole = graph.call(Function::Trunc, &[x]);
            graph.sub(x, whole)
        }
        ("clamp", &[x, low, high]) => {
            let (is_low, is_high) = (graph.less(x, low), graph.less(high, x));
            let capped = graph.select(is_high, high, x);
            graph.select(is_low, low, capped)
        }
        ("copysign", &[x, sign]) => {
            let (size, sign) = (graph.call(Function::Abs, &[x]), graph.call(Function::Signum, &[sign]));
            graph.mul(size, sign)
        }
        ("div_euclid", &[x, divisor]) => {
            let (ratio, rest) = (graph.div(x, divisor), graph.call(Function::Modulo, &[x, divisor]));
            let (quotient, sign) = (graph.call(Function::Trunc, &[ratio]), graph.call(Function::Signum, &[divisor]));
            let (is_short, lowered) = (graph.less(rest, Id::ZERO), graph.sub(quotient, sign));
            graph.select(is_short, lowered, quotient)
        }
        ("midpoint", &[a, b]) => {
            let [a, b] = [a, b].map(|operand| scaled(graph, operand, 0.5));
            graph.add(a, b)
        }
        ("abs_sub", &[a, b]) => {
            let (is_small, difference) = (graph.at_most(a, b), graph.sub(a, b));
            graph.select(is_small, Id::ZERO, difference)
        }
        _ => return None,
    })
}

fn class(graph: &mut Graph, name: &str, x: Id) -> Option<Id> {
    let (size, infinity) = (graph.call(Function::Abs, &[x]), graph.number(f64::INFINITY));
    Some(match name {
        "is_nan" => {
            let is_number = graph.equals(x, x);
            graph.not(is_number)
        }
        "is_finite" => graph.less(size, infinity),
        "is_infinite" => graph.equals(size, infinity),
        "is_normal" => {
            let smallest = graph.number(f64::MIN_POSITIVE);
            let (is_large, is_finite) = (graph.at_most(smallest, size), graph.less(size, infinity));
            graph.and(is_large, is_finite)
        }
        "is_subnormal" => {
            let smallest = graph.number(f64::MIN_POSITIVE);
            let (is_small, is_nonzero) = (graph.less(size, smallest), graph.less(Id::ZERO, size));
            graph.and(is_small, is_nonzero)
        }
        "is_sign_negative" | "is_sign_positive" => {
            let sign = graph.call(Function::Signum, &[x]);
            if name == "is_sign_negative" { graph.less(sign, Id::ZERO) } else { graph.less(Id::ZERO, sign) }
        }
        _ => return None,
    })
}
