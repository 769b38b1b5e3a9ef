//! The model's half of the UKF's step.

use proc_macro2::TokenStream;
use quote::quote;

use super::names::index;
use crate::definition::Definition;

pub fn moments(definition: &Definition) -> TokenStream {
    let Definition { interface, system, .. } = definition;
    let (krate, states) = (&interface.options.krate, index(interface.states.len()));
    let affine = &system.affine;
    quote! {
        /// The UKF's moments over the sigma points y ± δ. An affine component has no bend.
        #[inline]
        fn ukf_moments(p: &[f64], tables: Tables<'_>, t: f64, y: &[f64], f: &[f64], delta: &[f64], slope: &mut [f64], bend: &mut [f64]) {
            const AFFINE: [bool; #states] = [#(#affine),*];
            let [above, below] = sigma_points::<#states>(y, delta);
            <Self as #krate::__private::Function>::evaluate(p, tables, t, &above, slope);
            <Self as #krate::__private::Function>::evaluate(p, tables, t, &below, bend);
            for i in 0..#states {
                let (above, below) = (slope[i], bend[i]);
                slope[i] = 0.5 * (above - below);
                bend[i] = if AFFINE[i] { 0.0 } else { 0.5 * (above + below) - f[i] };
            }
        }
    }
}
