//! What parsing hands to the emitter.

use proc_macro2::{Span, TokenStream};
use syn::{Attribute, Ident, Path, Type, Visibility};

use crate::symbolic::System;

/// Which attribute is being expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ode,
    StateFn,
    ProbFn,
}

/// The attribute's arguments.
pub struct Options {
    pub krate: Path,
    pub name: Ident,
    pub solver: Option<Type>,
    pub source: bool,
    pub second_order: bool,
}

/// A field of the generated struct.
pub struct Parameter {
    pub name: Ident,
    pub ty: Type,
    /// `[]`, `[n]`, `[m, n]` and so on.
    pub dimensions: Vec<usize>,
    pub is_flag: bool,
}

/// All that follows from the signature.
pub struct Interface {
    pub kind: Kind,
    pub options: Options,
    pub function: Ident,
    pub visibility: Visibility,
    pub docs: Vec<Attribute>,
    pub parameters: Vec<Parameter>,
    /// The name of each component of the state. All of a marked function's inputs count as state.
    pub states: Vec<String>,
    /// The way to each number of the result, through its arrays and tuples.
    pub outputs: Vec<Vec<usize>>,
    /// If the signature was refused, a constant that is itself the error. The compiler says nothing
    /// more about code that uses it, so it stands in for all that is unknown.
    pub unknown: Option<Ident>,
}

/// An expression of the user's that gives an `f64` and is copied rather than understood.
#[derive(Clone)]
pub struct Piece {
    /// A word for it.
    pub label: String,
    /// It reads the node's operands from the array [`Piece::OPERANDS`].
    pub code: TokenStream,
    pub operands: usize,
    /// Whether it is a constant whose name means the same in generated code.
    pub is_constant: bool,
    /// The function that it calls, and the way to this number in that function's result.
    pub call: Option<(usize, Vec<usize>)>,
}

impl Piece {
    pub const OPERANDS: &str = "operands";
}

/// An outside function that may be marked.
#[derive(Clone)]
pub struct Callee {
    pub path: Path,
    /// Where it is first given the state, and with how many inputs.
    pub given_state: Option<(Span, usize)>,
}

/// What a body takes from the code around it.
#[derive(Clone, Default)]
pub struct Surroundings {
    pub pieces: Vec<Piece>,
    pub callees: Vec<Callee>,
    /// The paths that the body imports with `use path::*`.
    pub globs: Vec<Path>,
    /// Items that compile only if the constants and type aliases are as they were assumed to be.
    pub checks: Vec<TokenStream>,
}

/// A function, understood.
pub struct Definition {
    pub interface: Interface,
    pub system: System,
    pub surroundings: Surroundings,
}
