//! What `#[prob_fn]` adds: a type with the function's name, which holds its derivatives.

use proc_macro2::TokenStream;
use quote::quote;

use super::expression::Dialect;
use super::names::{index, number};
use super::routine::{Context, Delivery, Routine};
use super::{branches, parameters, surroundings};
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

    let (inline, value) = pick(definition, Dialect::Numbers, &quote!(output), values(), f64::NAN);
    let (inline_partial, partial) = pick(definition, Dialect::Numbers, &quote!((output, by)), partials, 0.0);
    let (_, series) = pick(definition, Dialect::Series, &quote!(output), values(), f64::NAN);
    let sides = branches::record(definition, &quote!(tables: Tables<'_>, x: &[T]), &quote!(tables, x));
    let (switches, inputs) = (branches::switches(definition), index(interface.states.len()));
    let inputs = interface.unknown.as_ref().map_or(quote!(#inputs), |unknown| quote!(#unknown));
    let impls = quote! {
        impl #krate::__private::ProbFn for #function {
            const SWITCHES: bool = #switches;
            const INPUTS: ::core::option::Option<usize> = ::core::option::Option::Some(#inputs);

            #inline
            fn value<T: Scalar, const PNODE_INPUTS: usize>(tables: Tables<'_>, output: &[usize], x: [T; PNODE_INPUTS], _: fn([f64; PNODE_INPUTS]) -> f64) -> T {
                let x = x.as_slice();
                #value
            }

            #inline_partial
            fn partial<T: Scalar>(tables: Tables<'_>, output: &[usize], by: usize, x: &[T]) -> T { #partial }

            fn series<T: Scalar, const PNODE_INPUTS: usize>(
                s: &mut Series<'_, T>,
                tables: Tables<'_>,
                output: &[usize],
                x: [Term<T>; PNODE_INPUTS],
                _: fn([f64; PNODE_INPUTS]) -> f64,
            ) -> Term<T> {
                let x = x.as_slice();
                #series
            }

            fn side<T: Scalar>(tables: Tables<'_>, x: &[T]) -> T { #sides.as_side() }
        }
    };
    let mut around = definition.surroundings.clone();
    around.checks.extend(parameters::checks(interface));
    [surroundings::enclose(krate, &around, &impls), surroundings::keep_alive(interface)].into_iter().collect()
}

/// Computes all the nodes and gives the one whose pattern matches `key`, or else `missing`. Once that
/// is inlined the key is a constant, and calls with the same arguments share their work.
fn pick(
    definition: &Definition,
    dialect: Dialect,
    key: &TokenStream,
    choices: impl Iterator<Item = (TokenStream, Id)>,
    missing: f64,
) -> (TokenStream, TokenStream) {
    let (patterns, nodes): (Vec<_>, Vec<_>) = choices.unzip();
    let (element, zero, count) = (dialect.prefix(), dialect.number(&quote!(0.0)), index(nodes.len()));
    let (series, s) = (dialect == Dialect::Series).then(|| (quote!(s: &mut Series<'_, T>,), quote!(s,))).unzip();
    let context = Context {
        parameters: quote!(#series tables: Tables<'_>, x: &[#element], f: &mut [#element]),
        arguments: quote!(#s tables, x, f),
    };
    let Routine { body, inline } = Routine::new(definition, dialect, &context, &Delivery::fill("f", nodes));
    let missing = dialect.number(&number(missing));
    let positions = (0..patterns.len()).map(index);
    let code = quote! {
        let f: &mut [#element; #count] = &mut [#zero; #count];
        { #body }
        match #key {
            #(#patterns => f[#positions],)*
            _ => #missing,
        }
    };
    (inline, code)
}
