//! How an expansion learns of an item in another module or crate.
//!
//! A state struct, or a marked function of structs or vectors, exports a macro of its own name, which
//! `use` imports along with it. An expansion that needs the item's description ends in a call of that
//! macro, which starts it again with the answer.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

use proc_macro2::{Group, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::spanned::Spanned;
use syn::{Ident, LitInt, LitStr, Path, Visibility};

use crate::definition::Kind;

/// All that an expansion starts from.
#[derive(Clone)]
pub struct Request {
    pub kind: Kind,
    pub arguments: TokenStream,
    pub item: TokenStream,
    pub file: Option<PathBuf>,
    pub line: usize,
    /// Each path that was asked about, and its description. That is empty if the item has none.
    pub answers: Vec<(String, TokenStream)>,
}

/// An item whose description is needed.
pub struct Question {
    pub path: Path,
    /// What the body imports with `use path::*`.
    pub globs: Vec<Path>,
    /// Whether the item may have no macro. Then whatever follows is in a block, and can export nothing.
    pub is_tentative: bool,
}

/// What identifies a path among the answers.
pub fn key(path: &Path) -> String {
    path.segments.iter().map(|segment| format!("::{}", segment.ident)).collect()
}

impl Request {
    /// Has the item's macro start this request again.
    pub fn ask(&self, krate: &Path, Question { path, globs, is_tentative }: &Question) -> TokenStream {
        let Self { arguments, item, line, .. } = self;
        let (kind, file) = (self.kind as usize, self.file.as_ref().map(|file| file.to_string_lossy()));
        let (file, asked) = (file.unwrap_or_default(), key(path));
        let answers = self.answers.iter().map(|(path, answer)| quote!({ #answer } #path));
        let input = quote!({ #krate::__resume } #asked #(#answers)* #kind #file #line { #arguments } { #item });
        if !is_tentative {
            return quote!(#path! { #input });
        }
        // The import hides the outer macro only if it brings a macro with it.
        let silent = answering(&format_ident!("__pnode_silent"), &TokenStream::new());
        let import = quote_spanned!(path.span()=> use #path as);
        quote! {
            #[allow(unused, clippy::all, clippy::pedantic, clippy::nursery)]
            const _: () = {
                #(use #globs::*;)*
                #silent
                use __pnode_silent as __pnode_asked;
                const _: () = {
                    #import __pnode_asked;
                    const _: () = { __pnode_asked! { #input } };
                };
            };
        }
    }

    /// The macro that answers for a state. One named `State` would clash with the derive itself.
    pub fn export_state(
        &self,
        visibility: &Visibility,
        name: &Ident,
        description: &TokenStream,
    ) -> Option<TokenStream> {
        (name != "State").then(|| self.export(visibility, name, description))
    }

    /// The macro that answers for the item `name`.
    pub fn export(&self, visibility: &Visibility, name: &Ident, description: &TokenStream) -> TokenStream {
        // Exported macros share the crate's root.
        let mut hasher = DefaultHasher::new();
        (&self.file, self.line, format!("{:?}", name.span())).hash(&mut hasher);
        let unique = format_ident!("__pnode_{}_{:x}", name.unraw().to_string(), hasher.finish());
        let export = matches!(visibility, Visibility::Public(_)).then(|| quote!(#[macro_export]));
        let definition = answering(&unique, description);
        quote! {
            #[doc(hidden)]
            #[allow(unused, non_local_definitions)]
            #export
            #definition
            #[doc(hidden)]
            #[allow(unused, unreachable_pub, clippy::all, clippy::pedantic, clippy::nursery)]
            #visibility use #unique as #name;
        }
    }
}

fn answering(name: &Ident, description: &dyn ToTokens) -> TokenStream {
    quote! {
        macro_rules! #name {
            ({ $($resume:tt)* } $($request:tt)*) => { $($resume)*! { { #description } $($request)* } };
        }
    }
}

/// Reads what [`Request::ask`] wrote, with the new answer in front.
impl Parse for Request {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let braced = || input.parse::<Group>().map(|group| group.stream());
        let (text, number) = (|| input.parse::<LitStr>(), || input.parse::<LitInt>()?.base10_parse::<usize>());
        let mut answers = Vec::new();
        while !input.peek(LitInt) {
            let answer = braced()?;
            answers.push((text()?.value(), answer));
        }
        let kind = *Kind::ALL.get(number()?).ok_or_else(|| input.error("only pnode's own code calls this macro"))?;
        let (file, line) = (Some(text()?.value()).filter(|file| !file.is_empty()).map(PathBuf::from), number()?);
        Ok(Self { kind, arguments: braced()?, item: braced()?, file, line, answers })
    }
}
