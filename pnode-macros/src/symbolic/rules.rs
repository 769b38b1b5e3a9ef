//! The derivative of each operation by its operands.
//!
//! A derivative need only be right to round-off, so these rules regroup where that saves work.

use std::collections::HashSet;
use std::f64::consts::{LN_2, LN_10};

use super::powers::small_whole;
use super::{Aspect, Function, Graph, Id, Op};

/// a·b with its sign and its numbers outside, where they combine, and where derivatives that differ
/// only in those share their work. A `careful` product takes 0·∞ as 0.
pub fn product(graph: &mut Graph, a: Id, b: Id, careful: bool) -> Id {
    let ((first, a), (second, b)) = (split(graph, a), split(graph, b));
    if first == 0.0 || second == 0.0 {
        return Id::ZERO;
    }
    let is_careful = careful && a != Id::ONE && b != Id::ONE;
    let (factor, rest) = (first * second, graph.apply(if is_careful { Op::Times } else { Op::Mul }, &[a, b]));
    let size = scaled(graph, rest, factor.abs());
    if factor < 0.0 { graph.neg(size) } else { size }
}

/// A node as a number times another node.
fn split(graph: &Graph, mut id: Id) -> (f64, Id) {
    let mut sign = 1.0;
    if graph.op(id) == Op::Neg {
        (sign, id) = (-1.0, graph.operands(id)[0]);
    }
    let is_moderate = |number: &f64| *number == 0.0 || (1e-100..1e100).contains(&number.abs());
    let with = |number, rest| graph.as_number(number).filter(is_moderate).map(|number| (sign * number, rest));
    let found = match (graph.op(id), graph.operands(id)) {
        (Op::Mul, &[a, b]) => with(a, b).or(with(b, a)),
        _ => with(id, Id::ONE),
    };
    found.unwrap_or((sign, id))
}

/// The derivative of node `w` by its operand at `position`.
pub fn partial(graph: &mut Graph, w: Id, position: usize) -> Id {
    let operands = graph.operands(w).to_vec();
    match (graph.op(w), position) {
        (Op::Add, _) | (Op::Sub, 0) => Id::ONE,
        (Op::Neg | Op::Sub, _) => graph.number(-1.0),
        (Op::Mul, _) => operands[1 - position],
        (Op::Div, 0) => graph.div(Id::ONE, operands[1]),
        (Op::Div, _) => {
            let inverse = graph.div(Id::ONE, operands[1]);
            let ratio = product(graph, w, inverse, false);
            graph.neg(ratio)
        }
        // The sum of squares is zero where the squares underflow, although their slopes are not.
        (_, 0) if is_norm(graph, w) => {
            let inverse = inverse_or_zero(graph, w);
            scaled(graph, inverse, 0.5)
        }
        (Op::Powi(n), _) => {
            let lower = graph.apply(Op::Powi(n.saturating_sub(1)), &operands);
            scaled(graph, lower, f64::from(n))
        }
        (Op::Function(function), _) if function.arity() == 1 => slope(graph, function, operands[0], w),
        (Op::Function(function), _) => partial_of_several(graph, function, &operands, w, position),
        (Op::Call(piece, _), _) => graph.apply(Op::Call(piece, Aspect::Partial(position)), &operands),
        (Op::LookUp(_), 0) => Id::ZERO,
        (Op::LookUp(_), _) => graph.apply(Op::LookUp(Aspect::Partial(position)), &operands),
        _ => graph.number(f64::NAN),
    }
}

/// The derivative of w = function(x).
fn slope(graph: &mut Graph, function: Function, x: Id, w: Id) -> Id {
    use Function::*;
    let (numerator, denominator) = match function {
        Exp => return w,
        Exp2 => return scaled(graph, w, LN_2),
        ExpM1 => return graph.call(Exp, &[x]),
        Sin => return graph.call(Cos, &[x]),
        Cos => {
            let sine = graph.call(Sin, &[x]);
            return graph.neg(sine);
        }
        Sinh => return graph.call(Cosh, &[x]),
        Cosh => return graph.call(Sinh, &[x]),
        Tan => return quadratic(graph, 1.0, Op::Add, w),
        Tanh => return quadratic(graph, 1.0, Op::Sub, w),
        Abs => {
            let [positive, negative] = [[Id::ZERO, x], [x, Id::ZERO]].map(|[a, b]| graph.less(a, b));
            let (positive, negative) = (graph.flag(positive), graph.flag(negative));
            return graph.sub(positive, negative);
        }
        Sqrt => (0.5, w),
        Cbrt => (1.0 / 3.0, graph.mul(w, w)),
        Ln => (1.0, x),
        Log2 => (1.0 / LN_2, x),
        Log10 => (1.0 / LN_10, x),
        Ln1p => (1.0, graph.add(x, Id::ONE)),
        Atan => (1.0, quadratic(graph, 1.0, Op::Add, x)),
        Atanh => (1.0, quadratic(graph, 1.0, Op::Sub, x)),
        Asinh => (1.0, graph.call(Hypot, &[x, Id::ONE])),
        Asin | Acos | Acosh => {
            let square =
                if function == Acosh { quadratic(graph, -1.0, Op::Add, x) } else { quadratic(graph, 1.0, Op::Sub, x) };
            (if function == Acos { -1.0 } else { 1.0 }, graph.call(Sqrt, &[square]))
        }
        _ => return Id::ZERO,
    };
    let numerator = graph.number(numerator);
    graph.div(numerator, denominator)
}

fn partial_of_several(graph: &mut Graph, function: Function, operands: &[Id], w: Id, position: usize) -> Id {
    use Function::*;
    let (a, b) = (operands[0], operands[1]);
    match (function, position) {
        (Powf | PowWhole, 0) => {
            let lower = lower_power(graph, a, b, w);
            product(graph, lower, b, true)
        }
        (Powf, _) => {
            let logarithm = graph.call(Ln, &[a]);
            product(graph, w, logarithm, true)
        }
        (Hypot, _) => {
            let inverse = inverse_or_zero(graph, w);
            product(graph, operands[position], inverse, true)
        }
        (Atan2, _) => {
            let (a2, b2) = (graph.mul(a, a), graph.mul(b, b));
            let squares = graph.add(a2, b2);
            let (side, inverse) = (if position == 0 { b } else { graph.neg(a) }, inverse_or_zero(graph, squares));
            product(graph, side, inverse, true)
        }
        (Modulo | RemEuclid, 0) | (MulAdd, 2) => Id::ONE,
        (Modulo | RemEuclid, _) => {
            let quotient = whole_quotient(graph, w);
            graph.neg(quotient)
        }
        (MulAdd, _) => operands[1 - position],
        _ => Id::ZERO,
    }
}

/// aⁿ⁻¹ from w = aⁿ, unless it is one of the powers that are cheap.
fn lower_power(graph: &mut Graph, a: Id, n: Id, w: Id) -> Id {
    if let Some(n) = graph.as_number(n).filter(|n| small_whole(2.0 * (n - 1.0)).is_some()) {
        let lower = graph.number(n - 1.0);
        return graph.call(Function::Powf, &[a, lower]);
    }
    let (is_steep, is_linear, infinity) =
        (graph.less(n, Id::ONE), graph.equals(n, Id::ONE), graph.number(f64::INFINITY));
    let flat_or_linear = graph.flag(is_linear);
    let at_zero = graph.select(is_steep, infinity, flat_or_linear);
    let (is_zero, ratio) = (graph.equals(a, Id::ZERO), graph.div(w, a));
    graph.select(is_zero, at_zero, ratio)
}

/// 1/x for a length x, or 0 where that would overflow.
fn inverse_or_zero(graph: &mut Graph, x: Id) -> Id {
    let smallest = graph.number(f64::MIN_POSITIVE);
    let (vanishes, inverse) = (graph.less(x, smallest), graph.div(Id::ONE, x));
    graph.select(vanishes, Id::ZERO, inverse)
}

/// The q of a remainder a − q·m.
pub fn whole_quotient(graph: &mut Graph, remainder: Id) -> Id {
    let (a, m) = (graph.operands(remainder)[0], graph.operands(remainder)[1]);
    let multiple = graph.sub(a, remainder);
    let quotient = graph.div(multiple, m);
    graph.call(Function::Round, &[quotient])
}

fn scaled(graph: &mut Graph, x: Id, factor: f64) -> Id {
    let factor = graph.number(factor);
    graph.mul(x, factor)
}

/// constant ± x².
fn quadratic(graph: &mut Graph, constant: f64, sign: Op, x: Id) -> Id {
    let operands = [graph.number(constant), graph.mul(x, x)];
    graph.apply(sign, &operands)
}

/// Whether a node is the root of a sum of squares, whose slope is bounded even at zero.
pub fn is_norm(graph: &Graph, id: Id) -> bool {
    let mut terms = match (graph.op(id), graph.operands(id)) {
        (Op::Function(Function::Sqrt), &[sum]) => vec![sum],
        (Op::Function(Function::Powf), &[sum, n]) if graph.as_number(n) == Some(0.5) => vec![sum],
        _ => return false,
    };
    let mut seen = HashSet::new();
    while let Some(term) = terms.pop() {
        match (graph.op(term), graph.operands(term)) {
            (Op::Add, operands) => terms.extend(operands.iter().filter(|&&operand| seen.insert(operand))),
            (Op::Function(Function::Powf), &[_, n]) if graph.as_number(n) == Some(2.0) => {}
            (Op::Powi(2), _) => {}
            _ if graph.as_number(term).is_some_and(|number| number >= 0.0) => {}
            _ => return false,
        }
    }
    true
}
