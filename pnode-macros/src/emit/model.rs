//! The struct, and the traits that it implements.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::ext::IdentExt;

use super::names::index;
use super::{branches, field, jacobian, solvers, surroundings};
use crate::definition::{Definition, Interface, Kind, Options, Parameter};

/// The types that generated code imports, which would hide a struct of the same name.
const IMPORTED: [&str; 4] = ["Scalar", "Series", "Sides", "Term"];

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
    let (names, flags): (Vec<_>, Vec<_>) =
        interface.parameters.iter().map(|parameter| (parameter.name.unraw().to_string(), parameter.is_flag)).unzip();
    quote!(#krate::__private::serde_for_model!(#name, [#(#names),*], [#(#flags),*]);)
}

pub fn implementation(definition: &Definition) -> TokenStream {
    let interface = &definition.interface;
    let Options { krate, name, .. } = &interface.options;
    let is_hidden = IMPORTED.iter().any(|imported| name == imported);
    let this = if is_hidden { Ident::new("Compiled", Span::call_site()) } else { name.clone() };
    let (structure, parameters) = (structure(definition), parameters(interface));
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
    let parameters = interface.parameters.iter().map(|parameter| {
        let (name, dimensions) = (parameter.name.unraw().to_string(), parameter.dimensions.iter().copied().map(index));
        quote!((#name, &[#(#dimensions),*]))
    });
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

/// The conversions between the struct and its flattened fields.
fn parameters(interface: &Interface) -> TokenStream {
    let (mut stores, mut fields, mut count) = (Vec::new(), Vec::new(), 0);
    for Parameter { name, dimensions, is_flag, .. } in &interface.parameters {
        let start = index(count);
        count += dimensions.iter().product::<usize>();
        let (end, flatten) = (index(count), dimensions.iter().skip(1).map(|_| quote!(.as_flattened())));
        stores.push(match (dimensions.is_empty(), is_flag) {
            (true, false) => quote!(p[#start] = self.#name;),
            (true, true) => quote!(p[#start] = f64::from(self.#name);),
            (false, false) => quote!(p[#start..#end].copy_from_slice(self.#name.as_slice() #(#flatten)*);),
            (false, true) => quote! {
                for (i, &x) in self.#name #(#flatten)*.iter().enumerate() { p[#start + i] = f64::from(x); }
            },
        });
        let value = load(&quote!(#start), dimensions, *is_flag);
        fields.push(quote!(#name: #value));
    }
    let count = index(count);
    quote! {
        type Parameters = [f64; #count];

        #[inline]
        fn to_parameters(&self) -> [f64; #count] {
            let mut p = [0.0; #count];
            #(#stores)*
            p
        }

        #[inline]
        fn from_parameters(p: &[f64]) -> Self {
            Self { #(#fields),* }
        }
    }
}

/// The field of these dimensions whose numbers begin at `p[start]`.
fn load(start: &TokenStream, dimensions: &[usize], is_flag: bool) -> TokenStream {
    let offset = |by: TokenStream| if start.to_string() == "0" { by } else { quote!(#start + #by) };
    match dimensions {
        [] if is_flag => quote!(p[#start] != 0.0),
        [] => quote!(p[#start]),
        [_] => {
            let element = load(&offset(quote!(i)), &[], is_flag);
            quote!(::core::array::from_fn(|i| #element))
        }
        [_, inner @ ..] => {
            let (stride, row) = (index(inner.iter().product()), load(&quote!(x), inner, is_flag));
            let start = offset(quote!(#stride * i));
            quote!(::core::array::from_fn(|i| { let x = #start; #row }))
        }
    }
}
