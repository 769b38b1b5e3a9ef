//! The scopes around the generated `impl`s, which keep the user's names and ours apart.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::Path;
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::names::index;
use crate::definition::{Interface, Piece, Surroundings};

pub fn piece_name(surroundings: &Surroundings, piece: usize) -> Ident {
    format_ident!("outside_{}_{piece}", surroundings.pieces[piece].label.to_lowercase())
}

pub fn callee_name(surroundings: &Surroundings, callee: usize) -> Ident {
    let label = surroundings.callees[callee].path.segments.last().map(|last| last.ident.unraw().to_string());
    format_ident!("marked_{}_{callee}", label.unwrap_or_default())
}

/// Puts `impls` in an anonymous constant, with all that they refer to.
pub fn enclose(krate: &Path, surroundings: &Surroundings, impls: &TokenStream) -> TokenStream {
    let Surroundings { pieces, callees, globs, checks } = surroundings;
    let mut inner = quote! {
        use #krate::__private::scope::*;
        #impls
    };
    let pieces: Vec<_> = (0..pieces.len()).filter_map(|piece| function(surroundings, piece)).collect();
    if !(pieces.is_empty() && callees.is_empty() && checks.is_empty()) {
        let marks = (0..callees.len()).map(|callee| mark(krate, surroundings, callee));
        inner = quote! {
            #(#checks)*
            #(#marks)*
            #(#pieces)*
            const _: () = { #inner };
        };
    }
    // A marked function has a type of the same name, whose import hides this one.
    let fallbacks: Vec<_> = (0..callees.len()).map(|callee| callee_name(surroundings, callee)).collect();
    if !(fallbacks.is_empty() && globs.is_empty()) {
        inner = quote! {
            #(use #globs::*;)*
            #(type #fallbacks = #krate::__private::Unmarked;)*
            const _: () = { #inner };
        };
    }
    quote! {
        #[allow(unused, nonstandard_style, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = { #inner };
    }
}

/// What the attribute adds stands for the function, so the function is not dead code.
pub fn keep_alive(Interface { function, unknown, .. }: &Interface) -> TokenStream {
    if unknown.is_some() { TokenStream::new() } else { quote!(const _: () = { let _ = #function; };) }
}

fn function(surroundings: &Surroundings, piece: usize) -> Option<TokenStream> {
    let Piece { code, operands, is_constant, .. } = &surroundings.pieces[piece];
    let (name, array, len) = (piece_name(surroundings, piece), format_ident!("{}", Piece::OPERANDS), index(*operands));
    (!is_constant).then(|| {
        quote! {
            #[inline]
            fn #name(#array: [f64; #len]) -> f64 { #code }
        }
    })
}

fn mark(krate: &Path, surroundings: &Surroundings, callee: usize) -> TokenStream {
    let (path, mut name) = (&surroundings.callees[callee].path, callee_name(surroundings, callee));
    name.set_span(path.span());
    let import = quote_spanned!(path.span()=> use #path as #name;);
    let Some((span, inputs)) = surroundings.callees[callee].given_state else { return import };
    name.set_span(span);
    let inputs = index(inputs);
    let check = quote_spanned! {span=>
        const _: () = ::core::assert!(
            #krate::__private::takes_state::<#name>(#inputs),
            "the length of an array given to this function is unclear: state its type, as in `let x: [f64; 3] = ..`",
        );
    };
    quote!(#import #check)
}
