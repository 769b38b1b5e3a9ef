//! What `#[prob_fn]` adds: a type with the function's name, which holds its derivatives.

use proc_macro2::TokenStream;
use quote::quote;

use super::expression::Dialect;
use super::names::index;
use super::routine::{Context, Delivery, Routine};
use super::{branches, surroundings};
use crate::definition::{Definition, Interface};
use crate::symbolic::Id;

pub fn declaration(interface: &Interface) -> TokenStream {
    let Interface { visibility, function, options, .. } = interface;
    let krate = &options.krate;
    quote! {
        #[doc(hidden)]
        #[allow(dead_code, non_camel_case_types)]
        #[derive(Clone, Copy, Debug)]
        #visibility enum #function {}
        impl #krate::__private::Marked for #function {}
    }
}

pub fn implementation(definition: &Definition) -> TokenStream {
    let Definition { interface, system, .. } = definition;
    let (krate, function) = (&interface.options.krate, &interface.function);
    let paths: Vec<_> = (interface.outputs.iter())
        .map(|path| {
            let path = path.iter().copied().map(index);
            quote!([#(#path),*])
        })
        .collect();
    let values = || paths.iter().cloned().zip(system.outputs.iter().copied());
    let partials = system.jacobian.iter().map(|entry| {
        let (path, by) = (&paths[entry.row], index(entry.column));
        (quote!((#path, #by)), entry.value)
    });

    let (inline, value) = pick(definition, Dialect::Numbers, &quote!(output), values());
    let (inline_partial, partial) = pick(definition, Dialect::Numbers, &quote!((output, by)), partials);
    let (_, series) = pick(definition, Dialect::Series, &quote!(output), values());
    let sides = branches::record(definition, &quote!(x: &[T]), &quote!(x));
    let (switches, inputs) = (branches::switches(definition), index(interface.states.len()));
    let inputs = interface.unknown.as_ref().map_or(quote!(#inputs), |unknown| quote!(#unknown));
    let impls = quote! {
        impl #krate::__private::ProbFn for #function {
            const SWITCHES: bool = #switches;
            const INPUTS: ::core::option::Option<usize> = ::core::option::Option::Some(#inputs);

            #inline
            fn value<T: Scalar, const PNODE_INPUTS: usize>(output: &[usize], x: [T; PNODE_INPUTS], _: fn([f64; PNODE_INPUTS]) -> f64) -> T {
                let x = x.as_slice();
                #value
            }

            #inline_partial
            fn partial<T: Scalar>(output: &[usize], by: usize, x: &[T]) -> T { #partial }

            fn series<T: Scalar, const PNODE_INPUTS: usize>(
                s: &mut Series<'_, T>,
                output: &[usize],
                x: [Term<T>; PNODE_INPUTS],
                _: fn([f64; PNODE_INPUTS]) -> f64,
            ) -> Term<T> {
                let x = x.as_slice();
                #series
            }

            fn side<T: Scalar>(x: &[T]) -> T { #sides.as_side() }
        }
    };
    [surroundings::enclose(krate, &definition.surroundings, &impls), surroundings::keep_alive(interface)]
        .into_iter()
        .collect()
}

/// Computes all the nodes and gives the one whose pattern matches `key`, or else zero. Once that
/// is inlined the key is a constant, and calls with the same arguments share their work.
fn pick(
    definition: &Definition,
    dialect: Dialect,
    key: &TokenStream,
    choices: impl Iterator<Item = (TokenStream, Id)>,
) -> (TokenStream, TokenStream) {
    let (patterns, nodes): (Vec<_>, Vec<_>) = choices.unzip();
    let (element, zero, count) = (dialect.prefix(), dialect.number(&quote!(0.0)), index(nodes.len()));
    let (series, s) = (dialect == Dialect::Series).then(|| (quote!(s: &mut Series<'_, T>,), quote!(s,))).unzip();
    let context =
        Context { parameters: quote!(#series x: &[#element], f: &mut [#element]), arguments: quote!(#s x, f) };
    let Routine { body, inline } = Routine::new(definition, dialect, &context, &Delivery::fill("f", nodes));
    let positions = (0..patterns.len()).map(index);
    let code = quote! {
        let f: &mut [#element; #count] = &mut [#zero; #count];
        { #body }
        match #key {
            #(#patterns => f[#positions],)*
            _ => #zero,
        }
    };
    (inline, code)
}
