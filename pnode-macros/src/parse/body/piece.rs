//! The way between the graph and outside code: values become code, and code becomes nodes.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Group, Literal, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Path;
use syn::spanned::Spanned;

use super::outside::{Call, Outside};
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::definition::{Callee, Piece, Surroundings};
use crate::parse::error::{Result, unsupported};
use crate::symbolic::{Aspect, Id, Op};

/// Collects the [`Surroundings`], with each thing in them once.
#[derive(Clone, Default)]
pub struct Pieces {
    pub surroundings: Surroundings,
    /// The node that each hole's name stands for.
    holes: HashMap<String, Id>,
    pieces: HashMap<String, usize>,
    callees: HashMap<String, usize>,
    items: HashSet<String>,
}

impl Pieces {
    pub fn check(&mut self, check: TokenStream) {
        if self.items.insert(check.to_string()) {
            self.surroundings.checks.push(check);
        }
    }

    pub fn import_all(&mut self, path: Path) {
        if self.items.insert(path.to_token_stream().to_string()) {
            self.surroundings.globs.push(path);
        }
    }

    fn hole(&mut self, id: Id) -> TokenStream {
        let name = format_ident!("__pnode_hole_{}", id.index());
        self.holes.insert(name.to_string(), id);
        name.into_token_stream()
    }

    /// The code with each hole reading from the operands, to which any new ones are added.
    fn fill(&self, code: TokenStream, operands: &mut Vec<Id>) -> TokenStream {
        let fill_token = |token: TokenTree| match &token {
            TokenTree::Group(group) => {
                let mut filled = Group::new(group.delimiter(), self.fill(group.stream(), operands));
                filled.set_span(group.span());
                filled.into_token_stream()
            }
            TokenTree::Ident(name) if self.holes.contains_key(&name.to_string()) => {
                let id = self.holes[&name.to_string()];
                let position = operands.iter().rposition(|&operand| operand == id).unwrap_or_else(|| {
                    operands.push(id);
                    operands.len() - 1
                });
                operand(position)
            }
            _ => token.into(),
        };
        code.into_iter().map(fill_token).collect()
    }

    fn callee(&mut self, call: &Call) -> usize {
        let callees = &mut self.surroundings.callees;
        let number = *self.callees.entry(call.callee.to_token_stream().to_string()).or_insert_with(|| {
            callees.push(Callee { path: call.callee.clone(), given_state: None });
            callees.len() - 1
        });
        if call.is_given_state {
            let span = call.callee.segments.last().map_or_else(|| call.callee.span(), |last| last.ident.span());
            callees[number].given_state.get_or_insert((span, call.inputs.len() + 1));
        }
        number
    }

    fn add(&mut self, piece: Piece) -> usize {
        let pieces = &mut self.surroundings.pieces;
        *self.pieces.entry(format!("{} {:?} {}", piece.operands, piece.call, piece.code)).or_insert_with(|| {
            pieces.push(piece);
            pieces.len() - 1
        })
    }
}

fn operand(position: usize) -> TokenStream {
    let (array, position) = (format_ident!("{}", Piece::OPERANDS), Literal::usize_unsuffixed(position));
    quote!(#array[#position])
}

pub fn token_count(code: TokenStream) -> usize {
    code.into_iter()
        .map(|token| if let TokenTree::Group(group) = token { 1 + token_count(group.stream()) } else { 1 })
        .sum()
}

impl Interpreter<'_> {
    /// The node for outside code that is an `f64`, converts to one by `From` as a `bool` does, or
    /// else casts to one.
    pub(super) fn outside_number(&mut self, outside: &Outside, shape: &Shape) -> Result<Id> {
        self.spend(8)?;
        let (code, span) = (&outside.code, outside.code.span());
        let code = match shape {
            _ if outside.is_given_state() => quote!(f64::NAN),
            Shape::Float => code.clone(),
            Shape::Bool => quote_spanned!(span=> f64::from(#code)),
            _ => quote_spanned!(span=> (#code as f64)),
        };
        // Both sides of a branch are computed, and the code may panic on the side not taken.
        let guard = outside.guard.filter(|&guard| guard != Id::TRUE || outside.call.is_some());
        let mut operands: Vec<Id> = guard.map(|guard| self.graph.flag(guard)).into_iter().collect();
        operands.extend(outside.call.iter().flat_map(|call| &call.inputs));
        let mut code = self.pieces.fill(code, &mut operands);
        if guard.is_some() && !outside.is_given_state() {
            let flag = operand(0);
            code = quote!(if #flag == 0.0 { f64::NAN } else { #code });
        }
        let call = outside.call.as_ref().map(|call| (self.pieces.callee(call), call.output.clone()));
        let is_constant = outside.is_nameable && operands.is_empty();
        let piece =
            self.pieces.add(Piece { label: outside.root.clone(), code, operands: operands.len(), is_constant, call });
        let op = if outside.call.is_some() { Op::Call(piece, Aspect::Value) } else { Op::Outside(piece) };
        Ok(self.graph.apply(op, &operands))
    }

    /// A value as code for the outside, which must not need derivatives by the state.
    pub(super) fn quote(&mut self, value: &Value) -> Result<TokenStream> {
        self.nested(|this| {
            Ok(match value {
                Value::Float(id) if this.graph.dependence(*id).follows_state => return needs_derivatives(),
                Value::Outside(outside) if outside.is_given_state() => return needs_derivatives(),
                Value::Outside(outside) => outside.code.clone(),
                Value::Float(id) => this.pieces.hole(*id),
                Value::Bool(id) => {
                    let flag = this.graph.flag(*id);
                    let hole = this.pieces.hole(flag);
                    quote!((#hole != 0.0))
                }
                Value::Whole(id, ty) => {
                    let (hole, ty) = (this.pieces.hole(*id), ty.map_or(quote!(_), ToTokens::into_token_stream));
                    quote!((#hole as #ty))
                }
                Value::Int(value, _) => {
                    let literal = Literal::i128_unsuffixed(*value);
                    if *value < 0 { quote!((#literal)) } else { quote!(#literal) }
                }
                Value::Group(grouping @ (Grouping::Array | Grouping::Tuple), parts) => {
                    let parts = parts.iter().map(|part| this.quote(part)).collect::<Result<Vec<_>>>()?;
                    if matches!(grouping, Grouping::Array) { quote!([#(#parts),*]) } else { quote!((#(#parts,)*)) }
                }
                Value::Group(Grouping::Matrix(rows), elements) => {
                    this.declarations.has_guessed_types.set(true);
                    let columns = elements.chunks(*rows).map(|column| Value::array(column.to_vec()));
                    let columns = this.quote(&Value::array(columns.collect()))?;
                    quote!(::core::convert::From::from(#columns))
                }
                Value::Group(grouping, fields) => this.quote_struct(grouping, fields)?,
                Value::Variant(id, variants) => this.quote_variant(*id, variants.as_deref())?,
                Value::Unread(unread) if unread.is_whole_parameter() => return super::record::cannot_rebuild(),
                Value::Unread(_) => this.float(value).map(|id| this.pieces.hole(id))?,
                Value::Maybe(Id::FALSE, _) => quote!(::core::option::Option::None),
                Value::Maybe(Id::TRUE, Some(inner)) => {
                    let inner = this.quote(inner)?;
                    quote!(::core::option::Option::Some(#inner))
                }
                Value::Mutable(_) => {
                    return unsupported("an outside function cannot change a variable: have it return the new value");
                }
                _ => {
                    return unsupported(
                        "outside code can be given numbers, arrays and tuples: pass those, or move it inside the model",
                    );
                }
            })
        })
    }

    pub(super) fn quote_arguments(&mut self, arguments: &[Value], borrowed: &[bool]) -> Result<TokenStream> {
        let mut code = TokenStream::new();
        for (position, argument) in arguments.iter().enumerate() {
            let borrow = (borrowed.get(position) == Some(&true)).then(|| quote!(&));
            let argument = self.quote(argument)?;
            code.extend(quote!(#borrow #argument,));
        }
        Ok(code)
    }
}

fn needs_derivatives<T>() -> Result<T> {
    unsupported(
        "this is given the state, so it needs derivatives: call a free function, and mark that with `#[prob_fn]`",
    )
}
