//! The compiler behind `#[prob_ode]`. Use it through the crate `pnode`.
//!
//! `parse` interprets a function's body into the graph of `symbolic`, which differentiates it, and
//! `emit` writes the result as Rust. `expand` runs the three in turn.
//!
//! To fuzz it for ten minutes:
//!
//! ```text
//! cargo run --release --manifest-path pnode-macros/fuzz/Cargo.toml -- 600
//! ```

mod definition;
mod emit;
mod expand;
mod leaf;
mod limits;
mod parse;
mod relay;
mod symbolic;

use proc_macro::{Span, TokenStream};

use definition::Kind;
use relay::Request;

/// Use it through the crate `pnode`.
#[proc_macro_attribute]
pub fn prob_ode(arguments: TokenStream, item: TokenStream) -> TokenStream {
    run(Kind::Ode, arguments, item)
}

/// Use it through the crate `pnode`.
#[proc_macro_attribute]
pub fn prob_fn(arguments: TokenStream, item: TokenStream) -> TokenStream {
    run(Kind::ProbFn, arguments, item)
}

/// Use it through the crate `pnode`.
#[proc_macro_attribute]
pub fn state_fn(arguments: TokenStream, item: TokenStream) -> TokenStream {
    run(Kind::StateFn, arguments, item)
}

/// Use it through the crate `pnode`.
#[proc_macro_derive(State, attributes(state))]
pub fn state(item: TokenStream) -> TokenStream {
    run(Kind::State, TokenStream::new(), item)
}

/// Carries on with an expansion that has asked about another item.
#[doc(hidden)]
#[proc_macro]
pub fn __resume(request: TokenStream) -> TokenStream {
    syn::parse(request).map_or_else(syn::Error::into_compile_error, |request| expand::expand(&request)).into()
}

fn run(kind: Kind, arguments: TokenStream, item: TokenStream) -> TokenStream {
    let (arguments, item, here) = (arguments.into(), item.into(), Span::call_site());
    let request = Request { kind, arguments, item, file: here.local_file(), line: here.line(), answers: Vec::new() };
    expand::expand(&request).into()
}
