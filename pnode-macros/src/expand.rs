//! The passes, in order.

use proc_macro2::TokenStream;
use quote::quote;

use crate::definition::Kind;
use crate::emit;
use crate::parse::{self, Parsed};
use crate::relay::Request;

/// The item as it was written, followed by what the macro adds.
pub fn expand(request: &Request) -> TokenStream {
    if request.kind == Kind::State {
        return derive_state(request);
    }
    let Parsed { definition, error, question } = parse::function(request);
    let item = &request.item;
    let Some(definition) = definition else { return quote!(#item #error) };
    let interface = &definition.interface;
    // What users name must not end up in the block around a question, so it comes before the first.
    let visible = request.answers.is_empty().then(|| {
        let declaration = emit::declaration(interface);
        // The signature is ours to choose, so lints on it would be unfair.
        quote!(#[allow(clippy::too_many_arguments, clippy::large_types_passed_by_value)] #item #declaration)
    });
    if let Some(question) = question {
        let question = request.ask(&interface.options.krate, &question);
        return quote!(#visible #question);
    }
    let implementation = emit::implementation(&definition);
    let export = (interface.description.as_ref())
        .map(|description| request.export(&interface.visibility, &interface.function, description));
    quote!(#visible #error #implementation #export)
}

fn derive_state(request: &Request) -> TokenStream {
    match parse::state(request) {
        Ok(state) => {
            let (code, export) =
                (emit::state(&state), request.export_state(&state.visibility, &state.name, &state.description));
            quote!(#code #export)
        }
        Err(instead) => instead,
    }
}
