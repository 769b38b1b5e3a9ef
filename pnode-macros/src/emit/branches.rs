//! Which side of each kink a point lies on.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;

use super::expression::Dialect;
use super::routine::{Context, Delivery, Routine};
use super::surroundings::callee_name;
use crate::definition::Definition;
use crate::symbolic::Op;

pub fn branches(definition: &Definition) -> TokenStream {
    let body = if definition.system.sides.is_empty() {
        quote!(0)
    } else {
        let record = record(definition, &quote!(p: &[T], tables: Tables<'_>, t: T, y: &[T]), &quote!(p, tables, t, y));
        quote!(#record.finish())
    };
    quote! {
        /// A hash of the side taken at each kink and jump.
        #[inline]
        fn branches(p: &[f64], tables: Tables<'_>, t: f64, y: &[f64]) -> u64 { #body }
    }
}

/// Statements that end in the `Sides` at the given inputs.
pub fn record(definition: &Definition, parameters: &TokenStream, arguments: &TokenStream) -> TokenStream {
    let deliveries: Vec<_> = (definition.system.sides.iter())
        .map(|&node| Delivery { node, statement: Box::new(|side| quote!(sides.record(#side);)) })
        .collect();
    let context = Context { parameters: quote!(#parameters, sides: &mut Sides), arguments: quote!(#arguments, sides) };
    let body = Routine::new(definition, Dialect::Numbers, &context, &deliveries).body;
    quote! {
        fn record<T: Scalar>(#parameters, sides: &mut Sides) { #body }
        let mut sides = Sides::default();
        record(#arguments, &mut sides);
        sides
    }
}

/// The constant expression that says whether there is any kink. A marked function knows its own.
pub fn switches(definition: &Definition) -> TokenStream {
    let Definition { system, surroundings, .. } = definition;
    let mut callees = BTreeSet::new();
    for &side in &system.sides {
        let Op::Call(piece, _) = system.graph.op(side) else { return quote!(true) };
        callees.extend(surroundings.pieces[piece].call.as_ref().map(|(callee, _)| *callee));
    }
    let callees: Vec<_> = callees.into_iter().map(|callee| callee_name(surroundings, callee)).collect();
    if callees.is_empty() { quote!(false) } else { quote!(#(#callees::SWITCHES)||*) }
}
