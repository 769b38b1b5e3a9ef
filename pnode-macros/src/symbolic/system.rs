//! A function of the state, with all that the solvers ask about it.

use super::derivative::gradients;
use super::powers::cheapen;
use super::rules::whole_quotient;
use super::{Aspect, Function, Graph, Id, Input, Op};

/// The function and its Jacobian have more operations than the limit.
#[derive(Debug)]
pub struct TooLarge;

/// An entry of the Jacobian that is not identically zero.
pub struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: Id,
}

pub struct System {
    pub graph: Graph,
    pub outputs: Vec<Id>,
    /// The outputs to round-off, in the form that shares the most with the Jacobian.
    pub values: Vec<Id>,
    /// Row by row.
    pub jacobian: Vec<Entry>,
    /// Whether each output is affine in the state.
    pub affine: Vec<bool>,
    /// Numbers that all stay constant as long as no kink or jump is passed.
    pub sides: Vec<Id>,
}

impl System {
    pub fn analyse(mut graph: Graph, outputs: Vec<Id>) -> Result<Self, TooLarge> {
        let rows = gradients(&mut graph, &outputs)?;
        let kinked = kinked_by_state(&graph, &outputs);
        let is_fixed = |id| !graph.dependence(id).follows_state && !graph.dependence(id).jumps_with_state;
        let affine = (outputs.iter().zip(&rows))
            .map(|(output, row)| !kinked[output.index()] && row.iter().all(|&(_, value)| is_fixed(value)))
            .collect();
        let mut jacobian: Vec<Entry> = (rows.into_iter().enumerate())
            .flat_map(|(row, entries)| entries.into_iter().map(move |(column, value)| Entry { row, column, value }))
            .collect();
        let sides = graph.needed_by(&outputs).into_iter().filter_map(|id| side(&mut graph, id)).collect();
        let mut values = outputs.clone();
        let entries = jacobian.iter_mut().map(|entry| &mut entry.value);
        cheapen(&mut graph, &mut values.iter_mut().chain(entries).collect::<Vec<_>>());
        Ok(Self { graph, outputs, values, jacobian, affine, sides })
    }

    pub fn depends_on_time(&self) -> bool {
        self.graph.needed_by(&self.outputs).into_iter().any(|id| self.graph.op(id) == Op::Input(Input::Time))
    }

    /// The entry of the Jacobian at (row, column).
    pub fn derivative(&self, row: usize, column: usize) -> Id {
        let position = self.jacobian.binary_search_by_key(&(row, column), |entry| (entry.row, entry.column));
        position.map_or(Id::ZERO, |position| self.jacobian[position].value)
    }
}

/// Whether each node jumps as the state changes. A remainder does, although its slope is constant.
fn kinked_by_state(graph: &Graph, outputs: &[Id]) -> Vec<bool> {
    let mut kinked = vec![false; graph.len()];
    for id in graph.needed_by(outputs) {
        let dependence = graph.dependence(id);
        let wraps = matches!(graph.op(id), Op::Function(Function::Modulo | Function::RemEuclid));
        kinked[id.index()] = dependence.jumps_with_state
            || (wraps && dependence.follows_state)
            || graph.operands(id).iter().any(|operand| kinked[operand.index()]);
    }
    kinked
}

/// A number that tells which smooth piece of a node applies, if it has several.
fn side(graph: &mut Graph, id: Id) -> Option<Id> {
    if !graph.dependence(id).varies {
        return None;
    }
    let operands = graph.operands(id).to_vec();
    let condition = match graph.op(id) {
        Op::Less | Op::AtMost | Op::Equals => id,
        Op::Function(Function::Abs) => graph.less(operands[0], Id::ZERO),
        Op::Function(Function::Min | Function::Max) => graph.less(operands[0], operands[1]),
        Op::Function(Function::Atan2) => {
            let [below, left] = [operands[0], operands[1]].map(|side| graph.less(side, Id::ZERO));
            graph.and(below, left)
        }
        Op::Function(Function::Modulo | Function::RemEuclid) => return Some(whole_quotient(graph, id)),
        Op::Function(function) if function.is_step() => return Some(id),
        Op::Call(piece, _) => return Some(graph.apply(Op::Call(piece, Aspect::Side), &operands)),
        // The solver knows the knots of a table of time itself in advance.
        Op::LookUp(_) if graph.op(operands[1]) != Op::Input(Input::Time) => {
            return Some(graph.apply(Op::LookUp(Aspect::Side), &operands));
        }
        _ => return None,
    };
    Some(graph.flag(condition))
}
