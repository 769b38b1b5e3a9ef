//! Plays the compiler's part when an expansion asks about another item.

use std::collections::HashMap;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use crate::expand::expand;
use crate::relay::Request;

/// The description of each item of the corpus that exports one, by its name.
#[derive(Default)]
pub struct Exports(HashMap<String, TokenStream>);

impl Exports {
    pub fn of(requests: &[Request]) -> Self {
        let mut exports = Self::default();
        for request in requests {
            let tokens: Vec<_> = exports.expand(request.clone()).into_iter().collect();
            // An export ends in `use unique as name;`, and its macro's answer is four groups deep.
            if let [.., word, name, _] = &tokens[..]
                && word.to_string() == "as"
                && let Some(at) = tokens.iter().rposition(|token| token.to_string() == "macro_rules")
            {
                let call = groups(tokens[at..].iter().cloned().collect()).next().and_then(|rules| groups(rules).last());
                let answer = call.and_then(|call| groups(call).last()).and_then(|input| groups(input).next());
                exports.0.insert(name.to_string(), answer.expect("an export holds an answer"));
            }
        }
        exports
    }

    /// What the last round expands to.
    pub fn expand(&self, request: Request) -> TokenStream {
        let code = expand(&request);
        let Some(question) = question(code.clone()) else { return code };
        let asked = question.clone().into_iter().next().map(|path| path.to_string()).unwrap_or_default();
        let answer = self.0.get(asked.trim_end_matches('"').rsplit(':').next().unwrap_or_default());
        self.expand(syn::parse2(quote!({ #answer } #question)).expect("a question can be read back"))
    }
}

fn groups(tokens: TokenStream) -> impl Iterator<Item = TokenStream> {
    tokens.into_iter().filter_map(|token| if let TokenTree::Group(group) = token { Some(group.stream()) } else { None })
}

/// What follows `{ pnode::__resume }`, if the code asks a question.
fn question(code: TokenStream) -> Option<TokenStream> {
    let mut tokens = code.clone().into_iter();
    let is_resume = |first: TokenTree| matches!(first, TokenTree::Group(path) if path.stream().into_iter().last().is_some_and(|last| last.to_string() == "__resume"));
    if tokens.next().is_some_and(is_resume) { Some(tokens.collect()) } else { groups(code).last().and_then(question) }
}
