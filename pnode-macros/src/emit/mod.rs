//! From a [`Definition`] to Rust. Nothing here can fail.

mod branches;
mod ekf;
mod expression;
mod field;
mod jacobian;
mod marked;
mod model;
mod names;
mod parameters;
mod particle;
mod routine;
mod schedule;
mod solvers;
mod state;
mod surroundings;
mod taylor;
mod ukf;

use proc_macro2::TokenStream;
use quote::quote;

pub use state::state;

use crate::definition::{Definition, Interface, Kind};

/// The type that the attribute adds beside the function.
pub fn declaration(interface: &Interface) -> TokenStream {
    if interface.kind == Kind::ProbFn { marked::declaration(interface) } else { model::declaration(interface) }
}

/// That type's traits.
pub fn implementation(definition: &Definition) -> TokenStream {
    let interface = &definition.interface;
    if interface.kind == Kind::ProbFn {
        return marked::implementation(definition);
    }
    let mut code = model::implementation(definition);
    if interface.options.source {
        let source = pretty(&[declaration(interface), code.clone()].into_iter().collect());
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
