//! The Taylor recurrences: one for each node, whatever the order.

use proc_macro2::TokenStream;
use quote::quote;

use super::expression::Dialect;
use super::names::index;
use super::routine::{Context, Delivery, Routine};
use crate::definition::Definition;

pub fn taylor(definition: &Definition) -> TokenStream {
    let outputs = &definition.system.outputs;
    let deliveries: Vec<_> = (outputs.iter().zip((0..).map(index)))
        .map(|(&node, i)| Delivery { node, statement: Box::new(move |rate| quote!(s.integrate(#i, #rate);)) })
        .collect();
    let context = Context {
        parameters: quote!(p: &[T], tables: Tables<'_>, s: &mut Series<'_, T>),
        arguments: quote!(p, tables, s),
    };
    let body = Routine::new(definition, Dialect::Series, &context, &deliveries).body;
    let states = index(outputs.len());
    quote! {
        /// Taylor recurrences. The closure runs once for each order, and each line adds one coefficient.
        fn taylor_along<T: Scalar>(p: &[T], tables: Tables<'_>, t: T, h: T, given: usize, coefficients: &mut [T]) {
            Series::expand(#states, t, h, given, coefficients, &|s| { #body });
        }
    }
}
