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
        let source = syn::parse2(code.clone()).map_or_else(|_| code.to_string(), |file| prettyplease::unparse(&file));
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
