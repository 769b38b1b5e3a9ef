//! A number inside an argument, and the way to it.

use std::fmt;

use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::Member;
use syn::ext::IdentExt;

/// From a value to a part of it.
#[derive(Clone, PartialEq)]
pub enum Step {
    Field(Member),
    Index(usize),
    /// A row and a column.
    Cell(usize, usize),
}

impl Step {
    /// To the element at this position of a matrix, which holds one column after another.
    pub fn in_matrix(rows: usize, columns: usize, position: usize) -> Self {
        if rows == 1 || columns == 1 { Self::Index(position) } else { Self::Cell(position % rows, position / rows) }
    }
}

/// As users name it, in a fit for example.
impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Field(member) => write!(f, ".{}", member_name(member)),
            Self::Index(i) => write!(f, "[{i}]"),
            Self::Cell(row, column) => write!(f, "[{row}][{column}]"),
        }
    }
}

impl ToTokens for Step {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let literal = Literal::usize_unsuffixed;
        tokens.extend(match *self {
            Self::Field(ref member) => quote!(.#member),
            Self::Index(i) => {
                let i = literal(i);
                quote!([#i])
            }
            Self::Cell(row, column) => {
                let (row, column) = (literal(row), literal(column));
                quote!([(#row, #column)])
            }
        });
    }
}

/// `root` followed by the steps, such as `body.k[2]`.
pub fn name(root: &str, steps: &[Step]) -> String {
    steps.iter().fold(root.to_owned(), |name, step| format!("{name}{step}"))
}

pub fn member_name(member: &Member) -> String {
    match member {
        Member::Named(name) => name.unraw().to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

/// How a leaf becomes an `f64`. Of two uses, the later kind tells more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LeafKind {
    /// An integer or an enum.
    Discrete,
    /// Whatever `as f64` takes.
    Castable,
    Flag,
    /// An `f64` by its use, which the compiler has yet to confirm.
    Assumed,
    Float,
    /// No number, but a `Table`.
    Table,
}

impl LeafKind {
    pub const ALL: [Self; 6] = [Self::Discrete, Self::Castable, Self::Flag, Self::Assumed, Self::Float, Self::Table];
}

#[derive(Clone)]
pub struct Leaf {
    pub steps: Vec<Step>,
    pub kind: LeafKind,
    /// Where an error about its type belongs.
    pub span: Span,
}
