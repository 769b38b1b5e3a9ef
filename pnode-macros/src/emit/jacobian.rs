//! The Jacobian's nonzeros, and its diagonal alone.

use proc_macro2::TokenStream;
use quote::quote;

use super::field::with_field;
use crate::definition::Definition;

pub fn linearise(definition: &Definition) -> TokenStream {
    let entries: Vec<_> = definition.system.jacobian.iter().map(|entry| (entry.row, entry.value)).collect();
    let function = with_field(definition, "linearise", Some(("jacobian", &entries)));
    quote! {
        /// The value and the Jacobian's nonzeros, which share their subexpressions.
        #function
    }
}

pub fn diagonal(definition: &Definition) -> TokenStream {
    let system = &definition.system;
    let entries: Vec<_> = (0..system.outputs.len()).map(|row| (row, system.derivative(row, row))).collect();
    let function = with_field(definition, "diagonal", Some(("diagonal", &entries)));
    quote! {
        /// The field and the Jacobian's diagonal.
        #function
    }
}
