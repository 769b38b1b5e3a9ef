//! The way between the struct's fields and the flat numbers that generated code computes with.

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::quote;
use syn::Path;
use syn::ext::IdentExt;

use super::names::index;
use crate::definition::{Interface, Parameter};
use crate::leaf::{self, Leaf, LeafKind};

pub fn count(interface: &Interface) -> usize {
    interface.parameters.iter().map(|parameter| parameter.leaves.len()).sum()
}

/// The entries of `Structure::parameters`.
pub fn names(interface: &Interface) -> Vec<TokenStream> {
    let mut entries = Vec::new();
    for parameter in &interface.parameters {
        let (name, dimensions) = (parameter.name.unraw().to_string(), parameter.dimensions.iter().copied().map(index));
        if is_block(parameter) {
            entries.push(quote!((#name, &[#(#dimensions),*])));
        } else {
            let names = parameter.leaves.iter().map(|leaf| leaf::name(&name, &leaf.steps));
            entries.extend(names.map(|name| quote!((#name, &[]))));
        }
    }
    entries
}

/// Whether it is converted as a whole, in code whose length does not grow with its own.
fn is_block(parameter: &Parameter) -> bool {
    let is_element = |leaf: &Leaf| {
        matches!(leaf.kind, LeafKind::Float | LeafKind::Flag) && leaf.steps.len() == parameter.dimensions.len()
    };
    parameter.is_plain && parameter.leaves.first().is_some_and(is_element)
}

pub fn conversions(interface: &Interface) -> TokenStream {
    let (krate, mut start) = (&interface.options.krate, 0);
    let (mut reads, mut writes) = (Vec::new(), Vec::new());
    for parameter @ Parameter { name, dimensions, leaves, .. } in &interface.parameters {
        if is_block(parameter) && !dimensions.is_empty() {
            let (from, to, inner) = (index(start), index(start + leaves.len()), &dimensions[1..]);
            let [flat, flat_mut] = [quote!(.as_flattened()), quote!(.as_flattened_mut())].map(|f| vec![f; inner.len()]);
            let (old, new) =
                (quote!(self.#name.as_slice() #(#flat)*), quote!(output.#name.as_mut_slice() #(#flat_mut)*));
            if leaves[0].kind == LeafKind::Flag {
                reads.push(quote!(for (i, &x) in #old.iter().enumerate() { p[#from + i] = f64::from(x); }));
                writes.push(quote!(for (i, x) in #new.iter_mut().enumerate() { *x = p[#from + i] != 0.0; }));
            } else {
                reads.push(quote!(p[#from..#to].copy_from_slice(#old);));
                writes.push(quote!(#new.copy_from_slice(&p[#from..#to]);));
            }
        } else {
            for (leaf, i) in leaves.iter().zip((start..).map(index)) {
                let value = read(krate, &quote!(self.#name), leaf);
                reads.push(quote!(p[#i] = #value;));
                writes.push(write(krate, &quote!(output.#name), leaf, &quote!(p[#i])));
            }
        }
        start += leaves.len();
    }
    let (count, tables) = (index(start), tables(interface));
    quote! {
        type Parameters = [f64; #count];

        #[inline]
        fn to_parameters(&self) -> [f64; #count] {
            let mut p = [0.0; #count];
            #(#reads)*
            p
        }

        #[inline]
        fn with_parameters(&self, p: &[f64]) -> Self {
            let mut output = *self;
            #(#writes)*
            output
        }

        #tables
    }
}

fn tables(interface: &Interface) -> Option<TokenStream> {
    let (krate, mut tables) = (&interface.options.krate, Vec::new());
    for Parameter { name, tables: own, .. } in &interface.parameters {
        tables.extend(own.iter().map(|(leaf, is_of_time)| table(krate, &quote!(self.#name), leaf, *is_of_time)));
    }
    (!tables.is_empty()).then(|| {
        quote! {
            #[inline]
            fn tables(self) -> impl ::core::convert::AsRef<[#krate::Table]> + ::core::marker::Send + ::core::marker::Sync + 'static {
                [#(#tables),*]
            }
        }
    })
}

fn table(krate: &Path, root: &TokenStream, Leaf { steps, span, .. }: &Leaf, is_of_time: bool) -> TokenStream {
    located(quote!(#krate::__private::Tabular::prepare(&#root #(#steps)*, #is_of_time)), *span)
}

/// Items that compile only if a marked function's arguments hold what it takes them to hold.
pub fn checks(interface: &Interface) -> Vec<TokenStream> {
    let check = |Parameter { ty, leaves, .. }: &Parameter| {
        let values = leaves.iter().map(|leaf| read(&interface.options.krate, &quote!((*pnode_argument)), leaf));
        let types = leaves.iter().map(|leaf| if leaf.kind == LeafKind::Table { quote!(_) } else { quote!(f64) });
        quote!(const _: fn(&#ty) = |pnode_argument| { #(let _: #types = #values;)* };)
    };
    interface.parameters.iter().filter(|parameter| !parameter.is_plain).map(check).collect()
}

fn read(krate: &Path, root: &TokenStream, leaf @ Leaf { steps, .. }: &Leaf) -> TokenStream {
    let place = quote!(#root #(#steps)*);
    match leaf.kind {
        LeafKind::Float => place,
        LeafKind::Table => table(krate, root, leaf, false),
        LeafKind::Flag => quote!(f64::from(#place)),
        LeafKind::Discrete => located(quote!(#place as i128 as f64), leaf.span),
        LeafKind::Assumed | LeafKind::Castable => replace(krate, &quote!({ #place }), leaf, &quote!(0.0)),
    }
}

fn write(krate: &Path, root: &TokenStream, leaf @ Leaf { steps, .. }: &Leaf, value: &TokenStream) -> TokenStream {
    let place = quote!(#root #(#steps)*);
    match leaf.kind {
        LeafKind::Float => quote!(#place = #value;),
        LeafKind::Flag => quote!(#place = #value != 0.0;),
        LeafKind::Discrete | LeafKind::Table => TokenStream::new(),
        LeafKind::Assumed | LeafKind::Castable => {
            [replace(krate, &place, leaf, value), quote!(;)].into_iter().collect()
        }
    }
}

/// Reading and writing make the same call at the same span, so a wrong type is reported once.
fn replace(krate: &Path, place: &TokenStream, leaf: &Leaf, value: &TokenStream) -> TokenStream {
    let name = if leaf.kind == LeafKind::Assumed { quote!(Real) } else { quote!(Castable) };
    located(quote!(#krate::__private::#name::replace(&mut #place, #value)), leaf.span)
}

/// The same code, shown at a token of the user's.
fn located(code: TokenStream, at: Span) -> TokenStream {
    let locate = |mut token: TokenTree| {
        let span = if token.to_string() == "$crate" { token.span() } else { Span::call_site() };
        if let TokenTree::Group(group) = &token {
            token = Group::new(group.delimiter(), located(group.stream(), at)).into();
        }
        token.set_span(span.located_at(at));
        token
    };
    code.into_iter().map(locate).collect()
}
