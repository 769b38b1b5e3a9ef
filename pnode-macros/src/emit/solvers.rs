//! What the solvers need of a model, beside its field.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Type;

use super::model::size;
use super::names::index;
use super::{branches, ekf, jacobian, particle, taylor, ukf};
use crate::definition::Definition;
use crate::symbolic::{Id, Op, System};

const SOLVERS: [&str; 6] = ["Ekf", "Ukf", "Ek0", "Kersting", "DiagonalEkf", "Collocation"];

/// The most states for which the default solver is a filter, whose step costs their cube.
const MOST_FILTERED: usize = 32;

/// A higher power can rise too suddenly for a step's samples to show it.
const HIGHEST_GENTLE_POWER: i32 = 16;

pub fn model(definition: &Definition, this: &Ident) -> TokenStream {
    let options = &definition.interface.options;
    let (krate, solver, states) = (&options.krate, solver(definition), index(definition.interface.states.len()));
    let size = size(&definition.interface, definition.interface.states.len());
    let functions = [
        taylor::taylor(definition),
        jacobian::diagonal(definition),
        ekf::project(definition),
        ukf::moments(definition),
        particle::residual(definition),
        branches::branches(definition),
    ];
    let polynomial = is_polynomial(&definition.system);
    quote! {
        impl #krate::__private::Model for #this {
            type FilterRoom<const Q: usize> = #krate::__private::Room<f64, { #krate::__private::room_per_order(#states) }, Q>;
            type Room<T: #krate::__private::Plain, const Q: usize> =
                #krate::__private::Room<T, { #krate::__private::inline_states(#states) }, Q>;
            const POLYNOMIAL: bool = #polynomial;
            const OPTIMISED: bool = !::core::cfg!(debug_assertions);

            #[inline(always)]
            fn convert<T: Scalar>(p: &[f64]) -> impl ::core::convert::AsRef<[T]> {
                convert_all::<T, { ::core::mem::size_of::<<#this as #krate::__private::Function>::Parameters>() / 8 }>(p)
            }

            #(#functions)*
        }
        impl #krate::Ode<#size> for #this {
            type Solver = #solver;
        }
    }
}

/// Whether time and the state meet only in sums, products and low powers.
fn is_polynomial(System { graph, outputs, .. }: &System) -> bool {
    let varies = |id: Id| graph.dependence(id).varies;
    graph.needed_by(outputs).into_iter().filter(|&id| varies(id)).all(|id| match graph.op(id) {
        Op::Input(_) | Op::Neg | Op::Add | Op::Sub | Op::Mul | Op::Times => true,
        Op::Powi(n) => (0..=HIGHEST_GENTLE_POWER).contains(&n),
        Op::Div => !varies(graph.operands(id)[1]),
        Op::Select => !varies(graph.operands(id)[0]),
        _ => false,
    })
}

/// The solver's type. One of ours needs no import.
fn solver(definition: &Definition) -> TokenStream {
    let options = &definition.interface.options;
    let krate = &options.krate;
    let is_ours = |path: &syn::Path| {
        path.leading_colon.is_none() && SOLVERS.iter().any(|solver| path.segments[0].ident == solver)
    };
    match &options.solver {
        None if definition.interface.states.len() > MOST_FILTERED => quote!(#krate::Collocation),
        None => quote!(#krate::Ekf<5>),
        Some(Type::Path(solver)) if is_ours(&solver.path) => quote!(#krate::#solver),
        Some(solver) => quote!(#solver),
    }
}
