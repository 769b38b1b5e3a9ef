//! The attribute's arguments.

use std::collections::{HashMap, HashSet};

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Expr, Ident, LitInt, Path, Token, Type, parse_quote};

use crate::definition::{Kind, Options};

pub struct Arguments {
    pub options: Options,
    /// The values stated for outside constants, as in `N = 8`.
    pub constants: HashMap<String, Expr>,
}

impl Arguments {
    /// The arguments up to the first error, and that error.
    pub fn parse(kind: Kind, function: &Ident, tokens: TokenStream) -> (Self, Option<syn::Error>) {
        let options = Options {
            krate: parse_quote!(::pnode),
            name: upper_camel_case(function),
            solver: None,
            source: false,
            second_order: false,
        };
        let mut arguments = Self { options, constants: HashMap::new() };
        let error = (|input: ParseStream| arguments.read(kind, input)).parse2(tokens).err();
        (arguments, error)
    }

    fn read(&mut self, kind: Kind, input: ParseStream) -> syn::Result<()> {
        let mut seen = HashSet::new();
        while !input.is_empty() {
            let key = Ident::parse_any(input)?;
            let name = key.to_string();
            let equals = |example: &str| {
                input
                    .parse::<Token![=]>()
                    .map_err(|_| syn::Error::new(key.span(), format!("write `{name} = {example}`")))
            };
            if !seen.insert(name.clone()) {
                return Err(syn::Error::new(key.span(), format!("`{name}` is given twice: remove one")));
            }
            let options = &mut self.options;
            match (name.as_str(), kind) {
                ("solver", Kind::Ode) => options.solver = Some(equals("Ukf<3>").and_then(|_| solver(input))?),
                ("second_order", Kind::Ode) => options.second_order = true,
                ("name", Kind::Ode | Kind::StateFn) => {
                    equals("MyModel")?;
                    options.name =
                        input.parse().map_err(|error| syn::Error::new(error.span(), "write `name = MyModel`"))?;
                }
                ("source", Kind::Ode | Kind::StateFn) => options.source = true,
                ("crate", _) => options.krate = equals("path::to::pnode").and_then(|_| Path::parse_mod_style(input))?,
                _ if name.starts_with(char::is_uppercase) => {
                    self.constants.insert(name.clone(), equals("8").and_then(|_| input.parse())?);
                }
                _ => return Err(syn::Error::new(key.span(), unknown(kind, &name))),
            }
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(())
    }
}

/// The runtime checks the order too, but only once the solver is used, and far from the attribute.
fn solver(input: ParseStream) -> syn::Result<Type> {
    let solver: Type = input.parse()?;
    if !input.is_empty() && !input.peek(Token![,]) {
        return Err(input.error("give the solver's type alone, as in `solver = Ukf<3>`"));
    }
    for token in solver.to_token_stream() {
        if syn::parse2::<LitInt>(token.to_token_stream()).is_ok_and(|q| !matches!(q.base10_parse(), Ok(1..=10))) {
            return Err(syn::Error::new(token.span(), "a solver's order Q must be from 1 to 10"));
        }
    }
    Ok(solver)
}

fn unknown(kind: Kind, name: &str) -> String {
    let known = match kind {
        Kind::Ode => "`solver = ..`, `name = ..`, `source`, `second_order`, `crate = ..`",
        Kind::StateFn => "`name = ..`, `source`, `crate = ..`",
        Kind::ProbFn | Kind::State => "`crate = ..`",
    };
    format!("unknown argument `{name}`: write {known} or a constant's value, such as `N = 8`")
}

fn upper_camel_case(function: &Ident) -> Ident {
    let mut name = String::new();
    for word in function.unraw().to_string().split('_') {
        let mut letters = word.chars();
        name.extend(letters.next().into_iter().flat_map(char::to_uppercase).chain(letters));
    }
    // `_1` and `self_` give no usable name by themselves.
    let mut name: Ident = (syn::parse_str(&name).or_else(|_| syn::parse_str(&format!("Model{name}"))))
        .unwrap_or_else(|_| parse_quote!(Model));
    name.set_span(function.span());
    name
}
