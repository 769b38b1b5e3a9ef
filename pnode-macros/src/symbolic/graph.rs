//! An arena of expressions in which equal ones are shared.

use std::collections::HashMap;

use super::Function;

/// A node. Its operands always have smaller ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(usize);

impl Id {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
    pub const ZERO: Self = Self(2);
    pub const ONE: Self = Self(3);

    pub fn index(self) -> usize {
        self.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Time,
    State(usize),
    Parameter(usize),
    /// The number by which a table is looked up.
    Table(usize),
}

/// What is asked of a table, or of a function that may be marked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aspect {
    Value,
    Partial(usize),
    Side,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of an `f64`.
    Number(u64),
    Truth(bool),
    Input(Input),
    Neg,
    Add,
    Sub,
    Mul,
    Div,
    /// A product in which 0·∞ is 0.
    Times,
    Powi(i32),
    Function(Function),
    Less,
    AtMost,
    Equals,
    Not,
    And,
    Or,
    Select,
    /// A piece of the user's code, by its number. Its derivatives are unknown.
    Outside(usize),
    /// A piece of the user's code that calls a function which may be marked.
    Call(usize, Aspect),
    /// The table with the first operand as its number, at the second.
    LookUp(Aspect),
}

impl Op {
    pub fn is_condition(self) -> bool {
        matches!(self, Self::Truth(_) | Self::Less | Self::AtMost | Self::Equals | Self::Not | Self::And | Self::Or)
    }

    /// Whether it is constant between its jumps.
    fn is_step(self) -> bool {
        self.is_condition() || matches!(self, Self::Function(function) if function.is_step())
    }
}

/// What a node depends on.
#[derive(Clone, Copy, Default)]
pub struct Dependence {
    /// On time or the state, in any way.
    pub varies: bool,
    /// On the state, with a derivative.
    pub follows_state: bool,
    /// On the state, through a comparison or a rounding.
    pub jumps_with_state: bool,
}

struct Node {
    op: Op,
    operands: Vec<Id>,
    dependence: Dependence,
    name: Option<String>,
}

pub struct Graph {
    nodes: Vec<Node>,
    known: HashMap<(Op, Vec<Id>), Id>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self { nodes: Vec::new(), known: HashMap::new() };
        for op in [Op::Truth(false), Op::Truth(true), Op::Number(0f64.to_bits()), Op::Number(1f64.to_bits())] {
            graph.insert(op, &[]);
        }
        graph
    }
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn op(&self, id: Id) -> Op {
        self.nodes[id.0].op
    }

    pub fn operands(&self, id: Id) -> &[Id] {
        &self.nodes[id.0].operands
    }

    pub fn dependence(&self, id: Id) -> Dependence {
        self.nodes[id.0].dependence
    }

    pub fn name(&self, id: Id) -> Option<&str> {
        self.nodes[id.0].name.as_deref()
    }

    /// Names a node, unless it has a name already.
    pub fn suggest_name(&mut self, id: Id, name: &str) {
        self.nodes[id.0].name.get_or_insert_with(|| name.to_owned());
    }

    pub fn as_number(&self, id: Id) -> Option<f64> {
        match self.op(id) {
            Op::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.insert(Op::Number(value.to_bits()), &[])
    }

    pub fn input(&mut self, input: Input) -> Id {
        self.insert(Op::Input(input), &[])
    }

    /// Makes a node stand for another input of the same kind. No input may be added afterwards.
    pub fn rename_input(&mut self, id: Id, input: Input) {
        self.nodes[id.0].op = Op::Input(input);
    }

    pub(super) fn find(&self, op: Op, operands: &[Id]) -> Option<Id> {
        self.known.get(&(op, operands.to_vec())).copied()
    }

    /// The node for exactly this expression.
    pub(super) fn insert(&mut self, op: Op, operands: &[Id]) -> Id {
        if let Some(id) = self.find(op, operands) {
            return id;
        }
        let mut dependence = Dependence {
            varies: matches!(op, Op::Input(Input::Time | Input::State(_))),
            follows_state: matches!(op, Op::Input(Input::State(_))),
            jumps_with_state: false,
        };
        for &operand in operands {
            let inner = self.dependence(operand);
            dependence.varies |= inner.varies;
            dependence.follows_state |= inner.follows_state && !op.is_step();
            dependence.jumps_with_state |= inner.jumps_with_state || (inner.follows_state && op.is_step());
        }
        let id = Id(self.nodes.len());
        self.nodes.push(Node { op, operands: operands.to_vec(), dependence, name: None });
        self.known.insert((op, operands.to_vec()), id);
        id
    }

    /// The nodes that `roots` need, operands first.
    pub fn needed_by(&self, roots: &[Id]) -> Vec<Id> {
        let mut needed = vec![false; self.len()];
        roots.iter().for_each(|root| needed[root.0] = true);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if needed[index] {
                node.operands.iter().for_each(|operand| needed[operand.0] = true);
            }
        }
        (0..self.len()).filter(|&index| needed[index]).map(Id).collect()
    }
}
