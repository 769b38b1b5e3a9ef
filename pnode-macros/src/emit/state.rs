//! What `#[derive(State)]` adds: the conversions to and from an array.

use proc_macro2::TokenStream;
use quote::quote;

use super::names::index;
use crate::definition::StateStruct;

pub fn state(state: &StateStruct) -> TokenStream {
    let StateStruct { krate, name, components, fields, layout, checks, .. } = state;
    let (len, components) = (index(components.len()), components.iter().map(|steps| quote!(y #(#steps)*)));
    quote! {
        #[allow(unused, nonstandard_style, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = {
            use #krate::__private::scope::y;
            #(#checks)*

            impl #krate::__private::State for #name {
                const LAYOUT: u64 = #layout;
            }

            impl ::core::convert::From<[f64; #len]> for #name {
                #[inline]
                fn from(y: [f64; #len]) -> Self {
                    Self { #(#fields),* }
                }
            }

            impl ::core::convert::From<#name> for [f64; #len] {
                #[inline]
                fn from(y: #name) -> Self {
                    [#(#components),*]
                }
            }
        };
    }
}
