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
mod limits;
mod parse;
mod symbolic;

use proc_macro::{Span, TokenStream};

use definition::Kind;
use parse::SourceFile;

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

fn run(kind: Kind, arguments: TokenStream, item: TokenStream) -> TokenStream {
    let here = Span::call_site();
    expand::expand(kind, arguments.into(), item.into(), SourceFile::new(here.local_file(), here.line())).into()
}
