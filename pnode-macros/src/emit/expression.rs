//! One node as a Rust expression, over numbers or over Taylor series.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::names::{index, number};
use super::surroundings::{callee_name, piece_name};
use crate::definition::{Definition, Kind};
use crate::symbolic::{Aspect, Function, Id, Input, Op, small_whole};

/// What generated code computes with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Any `T: Scalar`.
    Numbers,
    /// The terms of the series `s`.
    Series,
}

impl Dialect {
    /// The type of a value, as the start of a path.
    pub fn prefix(self) -> TokenStream {
        if self == Self::Numbers { quote!(T) } else { quote!(Term::<T>) }
    }

    pub fn number(self, value: &TokenStream) -> TokenStream {
        if self == Self::Numbers { quote!(T::from(#value)) } else { quote!(Term::number(#value)) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Or,
    And,
    Sum,
    Product,
    Prefix,
    Atom,
}

#[derive(Clone)]
pub struct Code {
    pub tokens: TokenStream,
    precedence: Precedence,
    /// The same value as an `f64`, which may stand on the right of an operator.
    plain: Option<TokenStream>,
}

impl Code {
    pub fn atom(tokens: TokenStream) -> Self {
        Self { tokens, precedence: Precedence::Atom, plain: None }
    }

    fn at_least(&self, precedence: Precedence) -> TokenStream {
        let tokens = &self.tokens;
        if self.precedence >= precedence { tokens.clone() } else { quote!((#tokens)) }
    }
}

/// A node without operands.
pub fn leaf(definition: &Definition, dialect: Dialect, op: Op) -> Code {
    let plain = |value: TokenStream| Code { plain: Some(value.clone()), ..Code::atom(dialect.number(&value)) };
    let is_marked = definition.interface.kind == Kind::ProbFn;
    Code::atom(match (op, dialect) {
        (Op::Number(bits), _) => return plain(number(f64::from_bits(bits))),
        (Op::Outside(piece), _) if definition.surroundings.pieces[piece].is_constant => {
            return plain(definition.surroundings.pieces[piece].code.clone());
        }
        (Op::Outside(piece), _) => {
            let name = piece_name(&definition.surroundings, piece);
            return plain(quote!(#name([])));
        }
        (Op::Input(Input::Table(i)), _) => return plain(number(i as f64)),
        (Op::Input(Input::Time), Dialect::Numbers) => quote!(t),
        (Op::Input(Input::Time), Dialect::Series) => quote!(s.time()),
        (Op::Input(Input::State(i)), _) => match (index(i), dialect) {
            (i, _) if is_marked => quote!(x[#i]),
            (i, Dialect::Numbers) => quote!(y[#i]),
            (i, Dialect::Series) => quote!(s.state(#i)),
        },
        (Op::Input(Input::Parameter(i)), _) => match (index(i), dialect) {
            (i, Dialect::Numbers) => quote!(p[#i]),
            (i, Dialect::Series) => quote!(Term::Constant(p[#i])),
        },
        _ => {
            let flag = number(f64::from(op == Op::Truth(true)));
            quote!(T::from(#flag).is_set())
        }
    })
}

/// A node whose operands have this code.
pub fn operation(definition: &Definition, dialect: Dialect, id: Id, operands: &[Code]) -> Code {
    let graph = &definition.system.graph;
    let op = graph.op(id);
    match (op, dialect, operands) {
        (Op::Not, _, [a]) => prefix(&quote!(!), a),
        (Op::And, _, [a, b]) => infix(a, &quote!(&), b, Precedence::And),
        (Op::Or, _, [a, b]) => infix(a, &quote!(|), b, Precedence::Or),
        (Op::Outside(_) | Op::Call(..), ..) => Code::atom(outside(definition, dialect, op, operands)),
        (Op::LookUp(aspect), _, [Code { tokens: table, .. }, Code { tokens: x, .. }]) => {
            Code::atom(match (aspect, dialect) {
                (Aspect::Value, Dialect::Numbers) => quote!(tables.value(#table, #x)),
                (Aspect::Value, Dialect::Series) => quote!(s.look_up(tables, #table, #x)),
                (Aspect::Partial(_), _) => quote!(tables.slope(#table, #x)),
                (Aspect::Side, _) => quote!(tables.side(#table, #x)),
            })
        }
        (Op::Select, _, [condition, ..]) if graph.operands(id)[1..] == [Id::ONE, Id::ZERO] => {
            let (element, condition) = (dialect.prefix(), &condition.tokens);
            Code::atom(quote!(#element::flag(#condition)))
        }
        (Op::Powi(n), _, [a]) => method(dialect, "powi", a, &[exponent(n)]),
        (Op::Function(Function::Powf), Dialect::Series, [a, n]) => {
            match graph.as_number(graph.operands(id)[1]).and_then(small_whole) {
                Some(n) => method(dialect, "powi", a, &[exponent(n)]),
                None => method(dialect, "powf", a, std::slice::from_ref(n)),
            }
        }
        (Op::Neg, Dialect::Numbers, [a]) => prefix(&quote!(-), a),
        (Op::Add, Dialect::Numbers, [a, b]) => commutative(a, &quote!(+), b, Precedence::Sum),
        (Op::Sub, Dialect::Numbers, [a, b]) => infix(a, &quote!(-), b, Precedence::Sum),
        (Op::Mul, Dialect::Numbers, [a, b]) => commutative(a, &quote!(*), b, Precedence::Product),
        (Op::Div, Dialect::Numbers, [a, b]) => infix(a, &quote!(/), b, Precedence::Product),
        (Op::Select, Dialect::Numbers, _) => {
            let operands = operands.iter().map(|operand| &operand.tokens);
            Code::atom(quote!(T::select(#(#operands),*)))
        }
        _ => method(dialect, method_name(op), &operands[0], &operands[1..]),
    }
}

fn method_name(op: Op) -> &'static str {
    match op {
        Op::Function(function) => function.name(),
        Op::Neg => "neg",
        Op::Add => "add",
        Op::Sub => "sub",
        Op::Mul => "mul",
        Op::Div => "div",
        Op::Times => "times",
        Op::Less => "less",
        Op::AtMost => "at_most",
        Op::Equals => "equals",
        _ => "select",
    }
}

fn exponent(n: i32) -> Code {
    let n = Literal::i32_unsuffixed(n);
    Code::atom(quote!(#n))
}

fn method(dialect: Dialect, name: &str, receiver: &Code, arguments: &[Code]) -> Code {
    let name = format_ident!("{name}");
    let arguments = arguments.iter().map(|argument| &argument.tokens);
    Code::atom(match (dialect, receiver.at_least(Precedence::Atom)) {
        (Dialect::Numbers, receiver) => quote!(#receiver.#name(#(#arguments),*)),
        (Dialect::Series, _) => {
            let first = &receiver.tokens;
            quote!(s.#name(#first #(, #arguments)*))
        }
    })
}

fn prefix(operator: &TokenStream, operand: &Code) -> Code {
    let operand = operand.at_least(Precedence::Atom);
    Code { tokens: quote!(#operator #operand), precedence: Precedence::Prefix, plain: None }
}

fn commutative(a: &Code, operator: &TokenStream, b: &Code, precedence: Precedence) -> Code {
    if a.plain.is_some() && b.plain.is_none() {
        infix(b, operator, a, precedence)
    } else {
        infix(a, operator, b, precedence)
    }
}

fn infix(a: &Code, operator: &TokenStream, b: &Code, precedence: Precedence) -> Code {
    let left = a.at_least(precedence);
    let right = match &b.plain {
        Some(plain) => plain.clone(),
        None if b.precedence > precedence => b.tokens.clone(),
        None => b.at_least(Precedence::Atom),
    };
    Code { tokens: quote!(#left #operator #right), precedence, plain: None }
}

fn outside(definition: &Definition, dialect: Dialect, op: Op, operands: &[Code]) -> TokenStream {
    let (Op::Outside(piece) | Op::Call(piece, _)) = op else { return TokenStream::new() };
    let surroundings = &definition.surroundings;
    let operands = operands.iter().map(|operand| &operand.tokens);
    let (x, plain) = (quote!([#(#operands),*]), piece_name(surroundings, piece));
    let (Op::Call(_, aspect), Some((callee, output))) = (op, &surroundings.pieces[piece].call) else {
        return if dialect == Dialect::Numbers {
            quote!(T::outside(#x, #plain))
        } else {
            quote!(s.outside(#x, #plain))
        };
    };
    let callee = callee_name(surroundings, *callee);
    let output = output.iter().copied().map(index);
    let output = quote!(&[#(#output),*]);
    match (aspect, dialect) {
        (Aspect::Value, Dialect::Numbers) => quote!(#callee::value(tables, #output, #x, #plain)),
        (Aspect::Value, Dialect::Series) => quote!(#callee::series(s, tables, #output, #x, #plain)),
        (Aspect::Partial(by), _) => {
            let by = index(by);
            quote!(#callee::partial(tables, #output, #by, &#x))
        }
        (Aspect::Side, _) => quote!(#callee::side(tables, &#x)),
    }
}
