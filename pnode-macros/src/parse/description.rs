//! What an exported macro says about its item, as tokens and back.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::{Ident, LitInt, Token, braced, bracketed, parenthesized, token};

use super::body::{Record, Shape};
use crate::leaf::{LeafKind, Step};

pub enum Description {
    State(Shape),
    /// A struct whose derive has failed, and said why.
    Refused,
    Function(Rc<Marked>),
}

/// How to call a marked function.
pub struct Marked {
    /// Each number that it reads: from which argument, where in that, and as what.
    pub inputs: Vec<(usize, Vec<Step>, LeafKind)>,
    /// Each table among those, with the one at which it is looked up.
    pub look_ups: Vec<[usize; 2]>,
    pub result: Shape,
}

impl ToTokens for Description {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::State(shape) => write(shape),
            Self::Refused => quote!(!),
            Self::Function(marked) => {
                let inputs = marked.inputs.iter().map(|(argument, steps, kind)| {
                    let kind = *kind as usize;
                    quote!(#argument #kind #(#steps)*;)
                });
                let (result, look_ups) = (write(&marked.result), marked.look_ups.iter().flatten());
                quote!(fn [#(#look_ups)*] #result #(#inputs)*)
            }
        });
    }
}

impl Parse for Description {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        if input.parse::<Option<Token![!]>>()?.is_some() {
            return Ok(Self::Refused);
        } else if input.parse::<Option<Token![fn]>>()?.is_none() {
            return shape(input).map(Self::State);
        }
        let pairs;
        bracketed!(pairs in input);
        let look_ups = all(&pairs, |pair| Ok([number(pair)?, number(pair)?]))?;
        let (result, inputs) = (shape(input)?, all(input, leaf)?);
        Ok(Self::Function(Rc::new(Marked { inputs, look_ups, result })))
    }
}

/// States and results hold only `f64`s and `bool`s.
fn write(shape: &Shape) -> TokenStream {
    match shape {
        Shape::Bool => quote!(bool),
        Shape::Array(element, len) => {
            let (element, len) = (write(element), len.unwrap_or(0));
            quote!([#len #element])
        }
        Shape::Matrix(rows, columns) => quote!(#rows #columns),
        Shape::Tuple(parts) => {
            let parts = parts.iter().map(write);
            quote!((#(#parts)*))
        }
        Shape::Struct(record) => {
            let fields = record.fields.iter().flat_map(|(member, shape)| [member.to_token_stream(), write(shape)]);
            quote!({ #(#fields)* })
        }
        _ => quote!(f64),
    }
}

fn shape(input: ParseStream) -> syn::Result<Shape> {
    let inner;
    Ok(if input.peek(LitInt) {
        Shape::Matrix(number(input)?, number(input)?)
    } else if input.peek(token::Bracket) {
        bracketed!(inner in input);
        let len = number(&inner)?;
        Shape::Array(Rc::new(shape(&inner)?), Some(len))
    } else if input.peek(token::Paren) {
        parenthesized!(inner in input);
        Shape::Tuple(all(&inner, shape)?)
    } else if input.peek(token::Brace) {
        braced!(inner in input);
        let fields = all(&inner, |field| Ok((field.parse()?, shape(field)?)))?;
        Shape::Struct(Rc::new(Record { path: None, fields }))
    } else if input.parse::<Ident>()? == "bool" {
        Shape::Bool
    } else {
        Shape::Float
    })
}

fn leaf(input: ParseStream) -> syn::Result<(usize, Vec<Step>, LeafKind)> {
    let argument = number(input)?;
    let kind = *LeafKind::ALL.get(number(input)?).ok_or_else(|| input.error("an unknown kind of number"))?;
    let mut steps = Vec::new();
    while input.parse::<Option<Token![;]>>()?.is_none() {
        steps.push(step(input)?);
    }
    Ok((argument, steps, kind))
}

fn step(input: ParseStream) -> syn::Result<Step> {
    if input.parse::<Option<Token![.]>>()?.is_some() {
        return input.parse().map(Step::Field);
    }
    let (index, cell);
    bracketed!(index in input);
    if index.peek(LitInt) {
        return number(&index).map(Step::Index);
    }
    parenthesized!(cell in index);
    let (row, _, column) = (number(&cell)?, cell.parse::<Token![,]>()?, number(&cell)?);
    Ok(Step::Cell(row, column))
}

fn number(input: ParseStream) -> syn::Result<usize> {
    input.parse::<LitInt>()?.base10_parse()
}

fn all<T>(input: ParseStream, one: fn(ParseStream) -> syn::Result<T>) -> syn::Result<Vec<T>> {
    std::iter::from_fn(|| (!input.is_empty()).then(|| one(input))).collect()
}
