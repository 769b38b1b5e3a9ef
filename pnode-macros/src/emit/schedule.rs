//! The order in which nodes are computed, and its division into parts.
//!
//! The compiler's time and stack grow faster than a function's length, so a long computation
//! becomes several functions that hand values on through one array.

use std::collections::HashMap;

use crate::symbolic::{Graph, Id};

/// The longest computation that stays in one function.
const WHOLE: usize = 600;
/// The steps in each part of a longer one.
const PART: usize = 200;

#[derive(Clone, Copy)]
pub enum Step {
    Compute(Id),
    /// Hands over the result at this position.
    Deliver(usize),
}

pub struct Schedule {
    pub parts: Vec<Vec<Step>>,
    /// How often each node is read.
    pub uses: Vec<usize>,
    /// The place of each node that a later part reads.
    pub slots: HashMap<Id, usize>,
    pub slot_count: usize,
}

impl Schedule {
    /// Each result is computed just before it is delivered, so that few values are live at once.
    pub fn new(graph: &Graph, results: &[Id]) -> Self {
        let (mut steps, mut uses) = (Vec::new(), vec![0; graph.len()]);
        for (position, &result) in results.iter().enumerate() {
            let mut stack = vec![(result, false)];
            while let Some((id, ready)) = stack.pop() {
                if ready {
                    steps.push(Step::Compute(id));
                    continue;
                }
                uses[id.index()] += 1;
                if uses[id.index()] == 1 && !graph.operands(id).is_empty() {
                    stack.push((id, true));
                    stack.extend(graph.operands(id).iter().rev().map(|&operand| (operand, false)));
                }
            }
            steps.push(Step::Deliver(position));
        }
        let parts = if steps.len() <= WHOLE { vec![steps] } else { steps.chunks(PART).map(<[_]>::to_vec).collect() };
        let mut schedule = Self { parts, uses, slots: HashMap::new(), slot_count: 0 };
        schedule.assign_slots(graph, results);
        schedule
    }

    fn assign_slots(&mut self, graph: &Graph, results: &[Id]) {
        let mut last_reader = vec![0; graph.len()];
        for (part, steps) in self.parts.iter().enumerate() {
            for &step in steps {
                match step {
                    Step::Compute(id) => graph.operands(id).iter().for_each(|read| last_reader[read.index()] = part),
                    Step::Deliver(position) => last_reader[results[position].index()] = part,
                }
            }
        }
        let (mut free, mut freed_after) = (Vec::new(), vec![Vec::new(); self.parts.len()]);
        for (part, steps) in self.parts.iter().enumerate() {
            for &step in steps {
                if let Step::Compute(id) = step
                    && last_reader[id.index()] > part
                {
                    let slot = free.pop().unwrap_or(self.slot_count);
                    self.slot_count = self.slot_count.max(slot + 1);
                    self.slots.insert(id, slot);
                    freed_after[last_reader[id.index()]].push(slot);
                }
            }
            free.append(&mut freed_after[part]);
        }
    }
}
