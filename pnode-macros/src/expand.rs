//! The passes, in order.

use proc_macro2::TokenStream;
use quote::quote;

use crate::definition::Kind;
use crate::emit;
use crate::parse::{self, Parsed, SourceFile};

/// The item as it was written, followed by what the attribute adds.
pub fn expand(kind: Kind, arguments: TokenStream, item: TokenStream, file: SourceFile) -> TokenStream {
    let Parsed { definition, error } = parse::function(kind, arguments, item.clone(), file);
    let generated = definition.as_ref().map(emit::items);
    // The signature is ours to choose, so lints on it would be unfair.
    let allow =
        definition.is_some().then(|| quote!(#[allow(clippy::too_many_arguments, clippy::large_types_passed_by_value)]));
    quote!(#allow #item #error #generated)
}
