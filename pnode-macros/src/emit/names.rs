//! Names and literals for generated code.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

/// Hands out each name once.
pub struct Names {
    taken: HashSet<String>,
    repeats: HashMap<String, usize>,
}

impl Names {
    /// Keeps clear of the variables in `reserved`.
    pub fn new(reserved: &TokenStream) -> Self {
        let reserved = reserved.clone().into_iter().map(|token| token.to_string());
        Self { taken: reserved.chain(["shared".to_owned()]).collect(), repeats: HashMap::new() }
    }

    /// The user's name, numbered if it is taken.
    pub fn fresh(&mut self, wish: Option<&str>) -> Ident {
        let usable =
            wish.map(|wish| wish.trim_start_matches("r#").trim_start_matches('_')).filter(|wish| is_local_name(wish));
        let stem = usable.unwrap_or("term");
        let mut name = stem.to_owned();
        while name == "term" || !self.taken.insert(name.clone()) {
            let repeats = self.repeats.entry(stem.to_owned()).or_default();
            *repeats += 1;
            name = format!("{}_{repeats}", stem.to_lowercase());
        }
        Ident::new(&name, Span::call_site())
    }
}

fn is_local_name(name: &str) -> bool {
    name != "gen" && !name.starts_with("outside_") && syn::parse_str::<Ident>(name).is_ok()
}

pub fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// The shortest literal that gives exactly this number.
pub fn number(value: f64) -> TokenStream {
    let sign = value.is_sign_negative().then(|| quote!(-));
    if value.is_nan() {
        quote!(f64::NAN)
    } else if value.is_infinite() {
        quote!(#sign f64::INFINITY)
    } else {
        let digits = format!("{:?}", value.abs()).parse().unwrap_or_else(|_| Literal::f64_unsuffixed(value.abs()));
        quote!(#sign #digits)
    }
}
