//! What parsing hands to the emitter.

use proc_macro2::{Span, TokenStream};
use syn::{Attribute, Ident, Path, Type, Visibility};

use crate::leaf::{Leaf, Step};
use crate::symbolic::System;

/// Which macro is being expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ode,
    StateFn,
    ProbFn,
    State,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Ode, Self::StateFn, Self::ProbFn, Self::State];
}

/// The attribute's arguments.
pub struct Options {
    pub krate: Path,
    pub name: Ident,
    pub solver: Option<Type>,
    pub source: bool,
    pub second_order: bool,
}

/// A field of the generated struct, or an argument of a marked function.
pub struct Parameter {
    pub name: Ident,
    pub ty: Type,
    /// The lengths of its outer arrays: `[]`, `[n]`, `[m, n]` and so on.
    pub dimensions: Vec<usize>,
    /// Whether it is only numbers and `bool`s, in arrays and tuples.
    pub is_plain: bool,
    /// Its numbers that are inputs, in order.
    pub leaves: Vec<Leaf>,
    /// A model's tables, in order, each with whether it is looked up at time itself.
    pub tables: Vec<(Leaf, bool)>,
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
    /// What callers must be told of a marked function that is not plain.
    pub description: Option<TokenStream>,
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

/// A struct that derives `State`.
pub struct StateStruct {
    pub krate: Path,
    pub name: Ident,
    pub visibility: Visibility,
    /// The way to each component.
    pub components: Vec<Vec<Step>>,
    /// Each field of its literal, made from the array `y`.
    pub fields: Vec<TokenStream>,
    pub layout: u64,
    pub description: TokenStream,
    pub checks: Vec<TokenStream>,
}
