//! Small whole and half powers, as products and roots.
//!
//! Those round differently from `powf`, so they serve only beside the Jacobian. The field alone
//! stays the same as the user's function, bit for bit.

use std::collections::HashMap;

use super::{Function, Graph, Id, Op};

/// The largest exponent for which repeated squaring is both cheap and accurate.
const LARGEST: f64 = 32.0;

pub fn small_whole(n: f64) -> Option<i32> {
    (n.fract() == 0.0 && n.abs() <= LARGEST).then_some(n as i32)
}

/// Replaces each root by one that calls `powf` only where it must.
pub fn cheapen(graph: &mut Graph, roots: &mut [&mut Id]) {
    let mut cheaper = HashMap::new();
    for id in graph.needed_by(&roots.iter().map(|root| **root).collect::<Vec<_>>()) {
        let operands: Vec<Id> = graph.operands(id).iter().map(|operand| cheaper[operand]).collect();
        let new = match power(graph, id, &operands) {
            Some(power) => power,
            None if operands == graph.operands(id) => id,
            None => graph.apply(graph.op(id), &operands),
        };
        if let Some(name) = graph.name(id).map(str::to_owned) {
            graph.suggest_name(new, &name);
        }
        cheaper.insert(id, new);
    }
    roots.iter_mut().for_each(|root| **root = cheaper[*root]);
}

fn power(graph: &mut Graph, id: Id, operands: &[Id]) -> Option<Id> {
    let (Op::Function(Function::Powf), &[base, n]) = (graph.op(id), operands) else { return None };
    let halves = small_whole(2.0 * graph.as_number(n)?)?;
    if halves % 2 == 0 {
        return Some(graph.apply(Op::Powi(halves / 2), &[base]));
    }
    let (whole, root) = (graph.apply(Op::Powi(halves.abs() / 2), &[base]), graph.call(Function::Sqrt, &[base]));
    let power = graph.mul(whole, root);
    Some(if halves < 0 { graph.div(Id::ONE, power) } else { power })
}
