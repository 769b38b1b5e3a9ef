//! Sparse forward differentiation by the state.
//!
//! Going forward, a branch's derivatives are selected just as its value is, so a NaN in the
//! branch not taken goes no further.

use std::collections::BTreeMap;
use std::f64::consts::{LN_2, LN_10};

use super::{Aspect, Function, Graph, Id, Input, Op, TooLarge};
use crate::limits;

/// A node's derivatives that are not identically zero, in the order of the states.
pub type Gradient = Vec<(usize, Id)>;

/// The ways in which the chain rule can meet 0·∞ although the function is finite.
#[derive(Clone, Copy, Default)]
struct Hazards {
    /// The value may be infinite, as that of `exp` may.
    overflows: bool,
    /// The derivative may be infinite where the value is not, as that of `sqrt` is.
    steep: bool,
}

/// The gradient of each output.
pub fn gradients(graph: &mut Graph, outputs: &[Id]) -> Result<Vec<Gradient>, TooLarge> {
    let mut gradients = vec![Gradient::new(); graph.len()];
    let mut hazards = vec![Hazards::default(); graph.len()];
    let mut entries = 0;
    for id in graph.needed_by(outputs) {
        if !graph.dependence(id).follows_state {
            continue;
        }
        let operands = graph.operands(id).to_vec();
        let mut columns = BTreeMap::<usize, Vec<Id>>::new();
        for (position, operand) in operands.iter().enumerate() {
            for &(column, derivative) in &gradients[operand.index()] {
                columns.entry(column).or_insert_with(|| vec![Id::ZERO; operands.len()])[position] = derivative;
            }
        }
        let (own, careful) = assess(graph, id, &hazards);
        hazards[id.index()] = own;
        gradients[id.index()] = match graph.op(id) {
            Op::Input(Input::State(column)) => vec![(column, Id::ONE)],
            _ => chain_rule(graph, id, columns, careful),
        };
        entries += gradients[id.index()].len();
        if graph.len() > limits::OPERATIONS || entries > limits::PARTIAL_DERIVATIVES {
            return Err(TooLarge);
        }
    }
    Ok(outputs.iter().map(|output| gradients[output.index()].clone()).collect())
}

/// A node's hazards, and whether its own chain rule must guard against 0·∞.
fn assess(graph: &Graph, id: Id, hazards: &[Hazards]) -> (Hazards, bool) {
    use Function::*;
    let operands = graph.operands(id);
    let overflowing = |operands: &[Id]| operands.iter().any(|operand| hazards[operand.index()].overflows);
    let (overflows, steep) = match graph.op(id) {
        Op::Div => (graph.dependence(operands[1]).varies, false),
        Op::Powi(n) => (!(0..=16).contains(&n), false),
        Op::Function(Powf) if graph.as_number(operands[1]).is_some_and(|n| (1.0..=16.0).contains(&n)) => (false, false),
        Op::Function(Powf) | Op::Call(..) => (true, true),
        Op::Function(Exp | Exp2 | ExpM1 | Sinh | Cosh | Ln | Ln1p | Log2 | Log10 | Atanh | PowWhole) => (true, false),
        Op::Function(Sqrt | Cbrt | Asin | Acos | Acosh) => (false, true),
        _ => (false, false),
    };
    let absorbs_overflow = match graph.op(id) {
        Op::Mul => false,
        Op::Div => overflowing(&operands[1..]),
        _ => overflowing(operands),
    };
    let steep = steep || operands.iter().any(|operand| hazards[operand.index()].steep);
    (Hazards { overflows: overflows || overflowing(operands), steep }, steep || absorbs_overflow)
}

/// `columns` holds, for each state, the derivative of each operand.
fn chain_rule(graph: &mut Graph, id: Id, columns: BTreeMap<usize, Vec<Id>>, careful: bool) -> Gradient {
    let operands = graph.operands(id).to_vec();
    let mut partials = vec![None; operands.len()];
    let mut gradient = Gradient::new();
    for (column, inner) in columns {
        let derivative = match graph.op(id) {
            Op::Select => graph.select(operands[0], inner[1], inner[2]),
            Op::Function(Function::Min | Function::Max) => {
                let first = graph.equals(id, operands[0]);
                graph.select(first, inner[0], inner[1])
            }
            Op::Div if inner[1] == Id::ZERO && !graph.dependence(operands[1]).varies => {
                graph.div(inner[0], operands[1])
            }
            _ => (0..operands.len()).filter(|&position| inner[position] != Id::ZERO).fold(Id::ZERO, |sum, position| {
                let outer = *partials[position].get_or_insert_with(|| partial(graph, id, position));
                let term = product(graph, outer, inner[position], careful);
                total(graph, sum, term)
            }),
        };
        if graph.as_number(derivative) != Some(0.0) {
            gradient.push((column, derivative));
        }
    }
    gradient
}

fn total(graph: &mut Graph, a: Id, b: Id) -> Id {
    match (a, b) {
        (Id::ZERO, other) | (other, Id::ZERO) => other,
        _ => graph.add(a, b),
    }
}

/// a·b with its sign outside, so that opposite derivatives share their work.
fn product(graph: &mut Graph, a: Id, b: Id, careful: bool) -> Id {
    for (negated, other) in [(a, b), (b, a)] {
        if graph.op(negated) == Op::Neg {
            let positive = product(graph, graph.operands(negated)[0], other, careful);
            return if positive == Id::ZERO { positive } else { graph.neg(positive) };
        }
    }
    match (graph.as_number(a), graph.as_number(b)) {
        (Some(0.0), _) | (_, Some(0.0)) => Id::ZERO,
        (None, None) if careful => graph.apply(Op::Times, &[a, b]),
        _ => graph.mul(a, b),
    }
}

/// The derivative of node `w` by its operand at `position`.
fn partial(graph: &mut Graph, w: Id, position: usize) -> Id {
    let operands = graph.operands(w).to_vec();
    match (graph.op(w), position) {
        (Op::Add, _) | (Op::Sub, 0) => Id::ONE,
        (Op::Neg | Op::Sub, _) => graph.number(-1.0),
        (Op::Mul, _) => operands[1 - position],
        (Op::Div, 0) => graph.div(Id::ONE, operands[1]),
        (Op::Div, _) => {
            let ratio = graph.div(w, operands[1]);
            graph.neg(ratio)
        }
        (Op::Powi(n), _) => {
            let lower = graph.apply(Op::Powi(n.saturating_sub(1)), &operands);
            scaled(graph, lower, f64::from(n))
        }
        (Op::Function(function), _) if function.arity() == 1 => slope(graph, function, operands[0], w),
        (Op::Function(function), _) => partial_of_several(graph, function, &operands, w, position),
        (Op::Call(piece, _), _) => graph.apply(Op::Call(piece, Aspect::Partial(position)), &operands),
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
            let exponent = graph.sub(b, Id::ONE);
            let lower = graph.call(function, &[a, exponent]);
            product(graph, lower, b, true)
        }
        (Powf, _) => {
            let logarithm = graph.call(Ln, &[a]);
            product(graph, w, logarithm, true)
        }
        (Hypot, _) => {
            let inverse = graph.div(Id::ONE, w);
            product(graph, operands[position], inverse, true)
        }
        (Atan2, _) => {
            let (a2, b2) = (graph.mul(a, a), graph.mul(b, b));
            let squares = graph.add(a2, b2);
            let (side, inverse) = (if position == 0 { b } else { graph.neg(a) }, graph.div(Id::ONE, squares));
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
