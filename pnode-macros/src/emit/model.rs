//! The struct, and the traits that it implements.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::ext::IdentExt;

use super::names::index;
use super::{branches, field, jacobian, parameters, solvers, surroundings};
use crate::definition::{Definition, Interface, Kind, Options, Parameter};

/// The types that generated code imports, which would hide a struct of the same name.
const IMPORTED: [&str; 5] = ["Scalar", "Series", "Sides", "Tables", "Term"];

/// A size as a trait's argument.
pub fn size(interface: &Interface, size: usize) -> TokenStream {
    let size = index(size);
    interface.unknown.as_ref().map_or(quote!(#size), |unknown| quote!(#unknown))
}

pub fn declaration(interface: &Interface) -> TokenStream {
    let Interface { visibility, docs, parameters, function, .. } = interface;
    let name = &interface.options.name;
    let summary = format!(" The parameters of `{}`.", function.unraw());
    let docs = if docs.is_empty() { quote!(#[doc = #summary]) } else { quote!(#(#docs)*) };
    let fields = parameters.iter().map(|Parameter { name, ty, .. }| {
        let doc = format!(" The parameter `{}`.", name.unraw());
        quote!(#[doc = #doc] pub #name: #ty)
    });
    let fields = if parameters.is_empty() { quote!(;) } else { quote!({ #(#fields),* }) };
    quote! {
        #docs
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[allow(dead_code, non_snake_case, clippy::pedantic, clippy::derive_partial_eq_without_eq)]
        #visibility struct #name #fields
    }
}

/// The runtime knows whether the feature `serde` is on, so it decides what this expands to.
pub fn serde(interface: &Interface) -> TokenStream {
    let Options { krate, name, .. } = &interface.options;
    let fields = interface.parameters.iter().enumerate().map(|(position, Parameter { name, ty, dimensions, .. })| {
        let how = dimensions.iter().fold(quote!(__fields::Whole), |how, _| quote!(__fields::Each<#how>));
        let (position, key) = (index(position), name.unraw().to_string());
        quote!(#position #key #name: #ty => #how)
    });
    quote!(#krate::__private::serde_for_model!(#name #(, #fields)*);)
}

pub fn implementation(definition: &Definition) -> TokenStream {
    let interface = &definition.interface;
    let Options { krate, name, .. } = &interface.options;
    let is_hidden = IMPORTED.iter().any(|imported| name == imported);
    let this = if is_hidden { Ident::new("Compiled", Span::call_site()) } else { name.clone() };
    let (structure, parameters) = (structure(definition), parameters::conversions(interface));
    let (evaluate, linearise) = (field::evaluate(definition), jacobian::linearise(definition));
    let (states, outputs) = (size(interface, interface.states.len()), size(interface, interface.outputs.len()));
    let rest = match interface.kind {
        Kind::Ode => solvers::model(definition, &this),
        _ => quote!(impl #krate::__private::StateFn<#states, #outputs> for #this {}),
    };
    let impls = quote! {
        impl #krate::__private::Function for #this {
            #structure
            #parameters
            #evaluate
            #linearise
        }
        #rest
    };
    let mut code = surroundings::enclose(krate, &definition.surroundings, &impls);
    if is_hidden {
        code = quote!(const _: () = { type #this = #name; #code };);
    }
    code.extend(surroundings::keep_alive(interface));
    code
}

fn structure(definition: &Definition) -> TokenStream {
    let Definition { interface, system, .. } = definition;
    let (krate, states) = (&interface.options.krate, &interface.states);
    let parameters = parameters::names(interface);
    let (rows, columns): (Vec<_>, Vec<_>) =
        system.jacobian.iter().map(|entry| (index(entry.row), index(entry.column))).unzip();
    let order = index(1 + usize::from(interface.options.second_order));
    let (affine, switches) = (system.affine.iter().all(|&affine| affine), branches::switches(definition));
    let timed = system.depends_on_time();
    quote! {
        const STRUCTURE: &'static #krate::__private::Structure = &#krate::__private::Structure {
            states: &[#(#states),*],
            parameters: &[#(#parameters),*],
            nonzeros: &[#((#rows, #columns)),*],
            order: #order,
            affine: #affine,
            switches: #switches,
            timed: #timed,
        };
    }
}
