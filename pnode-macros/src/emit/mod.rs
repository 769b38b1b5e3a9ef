//! From a [`Definition`] to Rust. Nothing here can fail.

mod branches;
mod ekf;
mod expression;
mod field;
mod jacobian;
mod marked;
mod model;
mod names;
mod particle;
mod routine;
mod schedule;
mod solvers;
mod surroundings;
mod taylor;
mod ukf;

use proc_macro2::TokenStream;
use quote::quote;

use crate::definition::{Definition, Kind};

/// Everything that the attribute adds beside the function.
pub fn items(definition: &Definition) -> TokenStream {
    let interface = &definition.interface;
    if interface.kind == Kind::ProbFn {
        return [marked::declaration(interface), marked::implementation(definition)].into_iter().collect();
    }
    let mut code = model::declaration(interface);
    code.extend(model::implementation(definition));
    if interface.options.source {
        let source = pretty(&code);
        let name = &interface.options.name;
        code.extend(quote! {
            impl #name {
                /// The generated code.
                #[allow(dead_code)]
                pub const SOURCE: &'static str = #source;
            }
        });
    }
    code.extend(model::serde(interface));
    code
}

/// The code as one would lay it out, with a blank line between items.
fn pretty(code: &TokenStream) -> String {
    let Ok(file) = syn::parse2(code.clone()) else { return code.to_string() };
    let (mut text, mut after_item) = (String::new(), false);
    for line in prettyplease::unparse(&file).lines() {
        if after_item && ["///", "#[", "impl ", "const _"].iter().any(|start| line.trim_start().starts_with(start)) {
            text.push('\n');
        }
        after_item = line.ends_with(['}', ';']);
        text.extend([line, "\n"]);
    }
    text
}
