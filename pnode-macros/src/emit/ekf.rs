//! The model's half of the EKF's step.

use proc_macro2::TokenStream;
use quote::quote;

use super::names::index;
use crate::definition::Definition;

/// The most nonzeros that are written out. Beyond that a loop is as fast, and compiles faster.
const WRITTEN_OUT: usize = 128;

pub fn project(definition: &Definition) -> TokenStream {
    let Definition { interface, system, .. } = definition;
    let (krate, states) = (&interface.options.krate, interface.states.len());
    let equations = if interface.options.second_order { states / 2 } else { states };
    let (inline, body) = if system.jacobian.len().max(states) > WRITTEN_OUT {
        let structure = quote!(<Self as #krate::__private::Function>::STRUCTURE);
        (quote!(#[inline]), quote!(project_sparse(#structure, jacobian, x, projected);))
    } else {
        let rows = (0..equations).map(|i| {
            let entries = system.jacobian.iter().enumerate().filter(|(_, entry)| entry.row == states - equations + i);
            let (position, column): (Vec<_>, Vec<_>) =
                entries.map(|(k, entry)| (index(k), index(entry.column))).unzip();
            let (i, derivative) = (index(i), index(states + i));
            quote!(projected[#i] = x[#derivative] #(- jacobian[#position] * x[#column])*;)
        });
        (quote!(#[inline(always)]), rows.collect())
    };
    quote! {
        /// The EKF's H·x, without the Jacobian's zeros.
        #inline
        fn ekf_project<T: Scalar>(jacobian: &[T], x: &[T], projected: &mut [T]) { #body }
    }
}
