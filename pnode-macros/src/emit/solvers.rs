//! What the solvers need of a model, beside its field.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Type;

use super::model::size;
use super::names::index;
use super::{branches, ekf, jacobian, particle, taylor, ukf};
use crate::definition::{Definition, Options};

const SOLVERS: [&str; 5] = ["Ekf", "Ukf", "Ek0", "Kersting", "DiagonalEkf"];

pub fn model(definition: &Definition, this: &Ident) -> TokenStream {
    let options = &definition.interface.options;
    let (krate, solver, states) = (&options.krate, solver(options), index(definition.interface.states.len()));
    let size = size(&definition.interface, definition.interface.states.len());
    let functions = [
        taylor::taylor(definition),
        jacobian::diagonal(definition),
        ekf::project(definition),
        ukf::moments(definition),
        particle::residual(definition),
        branches::branches(definition),
    ];
    quote! {
        impl #krate::__private::Model for #this {
            type Memory<const Q: usize> = #krate::__private::Room<{ #krate::__private::room_per_order(#states) }, Q>;
            type Solver = #solver;
            const OPTIMISED: bool = !::core::cfg!(debug_assertions);
            #(#functions)*
        }
        impl #krate::Ode<#size> for #this {}
    }
}

/// The solver's type. One of ours needs no import.
fn solver(options: &Options) -> TokenStream {
    let krate = &options.krate;
    let is_ours = |path: &syn::Path| {
        path.leading_colon.is_none() && SOLVERS.iter().any(|solver| path.segments[0].ident == solver)
    };
    match &options.solver {
        None => quote!(#krate::Ekf<5>),
        Some(Type::Path(solver)) if is_ours(&solver.path) => quote!(#krate::#solver),
        Some(solver) => quote!(#solver),
    }
}
