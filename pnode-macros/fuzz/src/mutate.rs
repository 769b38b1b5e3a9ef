//! Makes inputs from the tests' functions, by exchanging their expressions, patterns, types and tokens.

use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, ItemFn, ItemStruct, Lit, Meta, Pat, Stmt, Type};

use crate::bodies::{self, Random};
use crate::definition::Kind;
use crate::relay::Request;

const EXTREMES: &str = r#"0 1 2 3 64 127 128 255 1024 99999 2147483648 18446744073709551615 0.0 1e308 1e999 5e-324 1f32 0u8
    170141183460469231731687303715884105727 340282366920938463463374607431768211456 127i8 true 'c' "text" b"bytes""#;

#[derive(Default)]
pub struct Corpus {
    pub cases: Vec<Request>,
    file: PathBuf,
    expressions: Vec<Expr>,
    statements: Vec<Stmt>,
    patterns: Vec<Pat>,
    types: Vec<Type>,
    names: Vec<Ident>,
    literals: Vec<Lit>,
}

/// Implements a visitor's method for each kind of syntax that the corpus holds, as a call of `$action!`.
macro_rules! visit_each_kind {
    ($action:ident) => {
        visit_each_kind!($action: visit_expr_mut Expr expressions, visit_stmt_mut Stmt statements, visit_pat_mut Pat patterns,
            visit_type_mut Type types, visit_ident_mut Ident names, visit_lit_mut Lit literals);
    };
    ($action:ident: $($visit:ident $type:ident $pool:ident),*) => {$(
        fn $visit(&mut self, node: &mut $type) {
            visit_mut::$visit(self, node);
            $action!(self, node, $pool);
        }
    )*};
}

macro_rules! gather {
    ($corpus:ident, $node:ident, $pool:ident) => {
        $corpus.$pool.push($node.clone())
    };
}

macro_rules! replace {
    ($mutator:ident, $node:ident, $pool:ident) => {
        if $mutator.random.below($mutator.rarity) == 0 {
            *$node = $mutator.random.pick(&$mutator.corpus.$pool).clone();
        }
    };
}

impl VisitMut for Corpus {
    visit_each_kind!(gather);

    fn visit_item_fn_mut(&mut self, function: &mut ItemFn) {
        visit_mut::visit_item_fn_mut(self, function);
        for attribute in std::mem::take(&mut function.attrs) {
            let kind = match attribute.path().segments.last().map(|last| last.ident.to_string()).as_deref() {
                Some("prob_ode") => Kind::Ode,
                Some("prob_fn") => Kind::ProbFn,
                Some("state_fn") => Kind::StateFn,
                _ => continue,
            };
            let line = attribute.span().start().line;
            let arguments = if let Meta::List(list) = attribute.meta { list.tokens } else { TokenStream::new() };
            self.add(kind, arguments, function, line);
        }
    }

    fn visit_item_struct_mut(&mut self, item: &mut ItemStruct) {
        visit_mut::visit_item_struct_mut(self, item);
        if item.attrs.iter().any(|attribute| attribute.to_token_stream().to_string().contains("State")) {
            self.add(Kind::State, TokenStream::new(), item, item.span().start().line);
        }
    }
}

/// Replaces each piece of syntax, with a chance of one in `rarity`.
struct Mutator<'a> {
    corpus: &'a Corpus,
    random: Random,
    rarity: usize,
}

impl Corpus {
    fn add(&mut self, kind: Kind, arguments: TokenStream, item: &dyn ToTokens, line: usize) {
        let (item, file) = (item.to_token_stream(), Some(self.file.clone()));
        self.cases.push(Request { kind, arguments, item, file, line, answers: Vec::new() });
    }

    pub fn load() -> Self {
        let (mut corpus, tests) = (Self::default(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests"));
        let entries = ["language", "ui", "other_crate/src"]
            .map(|folder| fs::read_dir(tests.join(folder)).expect("the tests are there"));
        let mut files: Vec<_> = entries.into_iter().flatten().flatten().map(|entry| entry.path()).collect();
        // These take long to expand by design.
        files.retain(|file| !file.ends_with("limits.rs") && !file.ends_with("large.rs"));
        files.sort();
        for file in files {
            if let Ok(mut syntax) = syn::parse_file(&fs::read_to_string(&file).unwrap_or_default()) {
                corpus.file = file;
                corpus.visit_file_mut(&mut syntax);
            }
        }
        corpus.literals = EXTREMES.split_whitespace().map(|text| syn::parse_str(text).expect("a literal")).collect();
        corpus
    }

    pub fn case(&self, seed: u64) -> Request {
        let mut random = Random(seed);
        let mut case = random.pick(&self.cases).clone();
        if seed.is_multiple_of(16) {
            case.item = bodies::random(seed).code.parse().expect("a random body is valid");
            (case.kind, case.arguments) = (Kind::Ode, quote::quote!(N = 3, source));
        }
        let mut mutator = Mutator { corpus: self, random, rarity: case.item.to_string().len() / 3 + 1 };
        if seed % 8 == 1 {
            (case.arguments, case.item) = (mutator.tokens(case.arguments), mutator.tokens(case.item));
        } else if let Ok(mut item) = syn::parse2(case.item.clone()) {
            mutator.visit_item_mut(&mut item);
            case.item = item.to_token_stream();
        }
        case
    }
}

impl Mutator<'_> {
    /// Drops and repeats tokens.
    fn tokens(&mut self, tokens: TokenStream) -> TokenStream {
        let mutate = |token| {
            let token = match token {
                TokenTree::Group(group) => Group::new(group.delimiter(), self.tokens(group.stream())).into(),
                token => token,
            };
            vec![token; self.random.below(self.rarity + 2).checked_sub(self.rarity).map_or(1, |twice| 2 * twice)]
        };
        tokens.into_iter().flat_map(mutate).collect()
    }
}

impl VisitMut for Mutator<'_> {
    visit_each_kind!(replace);
}
