//! Sparse forward differentiation by the state.
//!
//! Going forward, a branch's derivatives are selected just as its value is, so a NaN in the
//! branch not taken goes no further.

use std::collections::BTreeMap;

use super::rules::{is_norm, partial, product};
use super::{Function, Graph, Id, Input, Op, TooLarge};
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
        _ if is_norm(graph, id) => (false, false),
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
