//! The function's value.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::expression::Dialect;
use super::names::index;
use super::routine::{Context, Delivery, Routine};
use crate::definition::Definition;
use crate::symbolic::Id;

pub fn evaluate(definition: &Definition) -> TokenStream {
    let function = with_field(definition, "evaluate", None);
    quote! {
        /// The function's value.
        #function
    }
}

/// A function that fills `f`, and perhaps a second array with the nodes given as (row, node).
pub fn with_field(definition: &Definition, name: &str, second: Option<(&str, &[(usize, Id)])>) -> TokenStream {
    let Definition { interface, system, .. } = definition;
    let (array, entries) = second.unwrap_or_default();
    let mut deliveries = Vec::new();
    let mut entries = entries.iter().enumerate().peekable();
    let values = if second.is_some() { &system.values } else { &system.outputs };
    for (row, &output) in values.iter().enumerate() {
        deliveries.push(Delivery::store("f", row, output));
        while let Some((position, &(_, node))) = entries.next_if(|(_, entry)| entry.0 == row) {
            deliveries.push(Delivery::store(array, position, node));
        }
    }

    let parameters = super::parameters::count(interface);
    let [parameters, states, outputs] = [parameters, interface.states.len(), system.outputs.len()].map(index);
    let (array, len): (Vec<_>, Vec<_>) =
        second.iter().map(|(array, entries)| (format_ident!("{array}"), index(entries.len()))).unzip();
    let context = Context {
        parameters: quote!(p: &[T; #parameters], tables: Tables<'_>, t: T, y: &[T; #states], f: &mut [T; #outputs] #(, #array: &mut [T; #len])*),
        arguments: quote!(p, tables, t, y, f #(, #array)*),
    };
    let Routine { body, inline } = Routine::new(definition, Dialect::Numbers, &context, &deliveries);
    let name = format_ident!("{name}");
    quote! {
        #inline
        fn #name<T: Scalar>(p: &[T], tables: Tables<'_>, t: T, y: &[T], f: &mut [T] #(, #array: &mut [T])*) {
            let (p, y) = (first::<T, #parameters>(p), first::<T, #states>(y));
            let f = first_mut::<T, #outputs>(f);
            #(let #array = first_mut::<T, #len>(#array);)*
            #body
        }
    }
}
