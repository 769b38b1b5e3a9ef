//! The standard macros that a body may use. Any other cannot be expanded from here.

use quote::{ToTokens, quote};
use syn::Macro;

use super::outside::Outside;
use super::value::Value;
use super::{Interpreter, Shape};
use crate::parse::error::{At, Error, Result, unsupported};

impl Interpreter<'_> {
    pub(super) fn macro_call(&mut self, invocation: &Macro, hint: &Shape) -> Result<Value> {
        let name = invocation.path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default();
        let tokens = &invocation.tokens;
        let expansion = match name.trim_start_matches("debug_") {
            "assert" | "assert_eq" | "assert_ne" | "print" | "println" | "eprint" | "eprintln" => {
                return Ok(Value::unit());
            }
            "panic" | "unreachable" | "unimplemented" | "todo" => return self.panic(),
            "cfg" => return Ok(Outside::code(invocation.to_token_stream(), "cfg").into()),
            "vector" | "matrix" => return self.matrix_macro(invocation, name == "vector"),
            "vec" => syn::parse2(quote!([#tokens])),
            "dbg" => syn::parse2(quote!((#tokens))),
            "matches" => invocation.parse_body_with(|input: syn::parse::ParseStream| {
                let (value, _): (syn::Expr, syn::Token![,]) = (input.parse()?, input.parse()?);
                let mut pattern: Vec<_> = input.parse::<proc_macro2::TokenStream>()?.into_iter().collect();
                pattern.pop_if(|last| last.to_string() == ",");
                syn::parse2(quote!(match (#value) { #(#pattern)* => true, _ => false }))
            }),
            _ => {
                let message =
                    format!("a model cannot expand `{name}!`: write a closure or a `#[prob_fn]` function instead");
                return unsupported(message).at(&invocation.path);
            }
        };
        self.eval_as(&expansion.map_err(|_| Error::mistake("an expression"))?, hint)
    }
}
