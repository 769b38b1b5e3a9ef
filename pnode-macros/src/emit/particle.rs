//! The model's half of the particle filter's step.

use proc_macro2::TokenStream;
use quote::quote;

use super::names::index;
use crate::definition::Definition;

pub fn residual(definition: &Definition) -> TokenStream {
    let (krate, states) = (&definition.interface.options.krate, index(definition.interface.states.len()));
    quote! {
        /// The particle filter's residual y′ − f(t, y), with one particle in each lane of `T`.
        #[inline(always)]
        fn particle_residual<T: Scalar>(
            p: &[T],
            tables: Tables<'_>,
            t: T,
            x: &[T],
            residual: &mut [T],
            jacobian: ::core::option::Option<&mut [T]>,
        ) {
            let (y, slope) = x.split_at(#states);
            if let ::core::option::Option::Some(jacobian) = jacobian {
                <Self as #krate::__private::Function>::linearise(p, tables, t, y, residual, jacobian);
            } else {
                <Self as #krate::__private::Function>::evaluate(p, tables, t, y, residual);
            }
            for i in 0..#states {
                residual[i] = slope[i] - residual[i];
            }
        }
    }
}
