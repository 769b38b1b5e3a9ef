//! Finds the declaration of a constant, a type or a function in the files around a model.
//!
//! A macro cannot ask the compiler what a name stands for. What is found here is only a guess, so
//! generated code has the compiler check every fact that it relies on.

mod contents;
mod file;

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;

use syn::Path;
use syn::parse::Parse;

use contents::{Item, ItemKind};
use file::{File, is_word};

/// The most imports that are followed from one name.
const IMPORTS: usize = 8;

/// A block of a file, from which names are looked up.
#[derive(Clone)]
pub struct Viewpoint {
    file: Rc<File>,
    block: usize,
}

impl Viewpoint {
    fn inside(&self, block: usize) -> Self {
        Self { file: self.file.clone(), block }
    }

    /// The imports of this name in the file, and its declarations with one of these keywords.
    fn items(&self, keywords: &[&str], name: &str) -> Vec<&Item> {
        let all = self.file.text.contains(name).then(|| self.file.contents().items.get(name)).flatten();
        let fits = |item: &&Item| match &item.kind {
            ItemKind::Declaration { keyword, .. } => keywords.contains(&keyword.as_str()),
            ItemKind::Import(_) => true,
        };
        all.into_iter().flatten().filter(fits).collect()
    }

    /// The one of those in the innermost block around here.
    fn nearest(&self, keywords: &[&str], name: &str) -> Option<&Item> {
        let items = self.items(keywords, name);
        self.file.contents().around(self.block).find_map(|block| items.iter().copied().find(|item| item.block == block))
    }
}

/// The text of a declaration, and where it is.
type Found = (String, Viewpoint);

pub struct Source {
    /// The model's file, and its line from 1.
    origin: (Option<PathBuf>, usize),
    home: OnceCell<Viewpoint>,
    /// Where names are looked up from, if not from the model.
    away: RefCell<Option<Viewpoint>>,
    modules: RefCell<HashMap<*const File, Vec<Rc<File>>>>,
}

impl Source {
    pub fn new(path: Option<PathBuf>, line: usize) -> Self {
        Self { origin: (path, line), home: OnceCell::new(), away: RefCell::default(), modules: RefCell::default() }
    }

    /// The item with one of these keywords that a path most likely names.
    pub fn declaration<T: Parse>(&self, keywords: &[&str], path: &Path) -> Option<(T, Viewpoint)> {
        let (text, place) = self.find(&self.viewpoint(), keywords, &segments(path), IMPORTS)?;
        Some((syn::parse_str(&text).ok()?, place))
    }

    /// Looks names up from another place meanwhile.
    pub fn seen_from<T>(&self, place: Viewpoint, work: impl FnOnce() -> T) -> T {
        let outer = self.away.replace(Some(place));
        let result = work();
        self.away.replace(outer);
        result
    }

    /// Tells apart the meanings that a path has in different places.
    pub fn key(&self, path: &Path) -> String {
        let place = self.away.borrow().as_ref().map(|place| (Rc::as_ptr(&place.file), place.block));
        format!("{} {place:?}", segments(path).join("::"))
    }

    /// A path with its first segment replaced by what that is imported from.
    pub fn imported(&self, path: &Path) -> Vec<String> {
        imported(&self.viewpoint(), &segments(path))
    }

    /// Whether any function or method around has this name.
    pub fn has_function(&self, name: &str) -> bool {
        !self.declarations(&self.viewpoint(), &["fn"], name).is_empty()
    }

    /// Whether a block around the model declares this function.
    pub fn is_function_in_scope(&self, name: &str) -> bool {
        self.viewpoint().nearest(&["fn"], name).is_some_and(|item| matches!(item.kind, ItemKind::Declaration { .. }))
    }

    /// Whether nothing can bring this name into scope: the file holds it only as often as the
    /// model's own code does, and imports nothing wholesale.
    pub fn rules_out(&self, name: &str, own: &str) -> bool {
        let file = self.viewpoint().file;
        let count = |code: &str| code.split(|c| !is_word(c)).filter(|word| *word == name).count();
        count(own) > 0
            && count(own) == count(&file.text)
            && !file.contents().has_hidden_imports
            && !file.text.contains("include!")
    }

    fn viewpoint(&self) -> Viewpoint {
        let home = || {
            let (path, line) = &self.origin;
            let file = path.as_ref().map(|path| File::around(path, *line)).unwrap_or_default();
            Viewpoint { block: file.contents().block_at(*line), file }
        };
        self.away.borrow().clone().unwrap_or_else(|| self.home.get_or_init(home).clone())
    }

    /// The file, and then the modules that it names.
    fn files(&self, from: &Viewpoint) -> impl Iterator<Item = Viewpoint> {
        let modules = std::iter::once_with(|| {
            self.modules.borrow_mut().entry(Rc::as_ptr(&from.file)).or_insert_with(|| from.file.modules()).clone()
        });
        std::iter::once(from.clone()).chain(modules.flatten().map(|file| Viewpoint { file, block: 0 }))
    }

    fn find(&self, from: &Viewpoint, keywords: &[&str], path: &[String], imports: usize) -> Option<Found> {
        let path = if path.len() > 1 { imported(from, path) } else { path.to_vec() };
        let (name, owners) = path.split_last()?;
        let follow = |place: &Viewpoint, item: &Item| match &item.kind {
            ItemKind::Declaration { text, .. } => Some((text.clone(), place.inside(item.block))),
            ItemKind::Import(path) => self.find(&place.inside(item.block), keywords, path, imports.checked_sub(1)?),
        };
        let contents = from.file.contents();
        let start = match owners.last().map(String::as_str) {
            None | Some("self" | "Self") => Some(from.block),
            Some("super") => (contents.around(from.block).find(|&block| contents.blocks[block].owner.is_some()))
                .and_then(|module| contents.blocks[module].parent),
            Some(_) => None,
        };
        if let Some(item) = start.map(|block| from.inside(block)).as_ref().and_then(|at| at.nearest(keywords, name)) {
            return follow(from, item);
        }
        for place in owners.last().into_iter().flat_map(|_| self.files(from)) {
            let block = |item: &Item| place.file.contents().holder(item);
            let distance = |item: &&Item| {
                let mut around = place.file.contents().around(place.block);
                around.position(|outer| Some(outer) == block(item).parent).unwrap_or(usize::MAX)
            };
            let owned =
                place.items(keywords, name).into_iter().filter(|item| block(item).owner.as_ref() == owners.last());
            if let Some(item) = owned.min_by_key(distance) {
                return follow(&place, item);
            }
        }
        // A type from another crate is better left unknown than taken for one of ours.
        let is_ours = |root: &String| {
            ["crate", "self", "super"].contains(&root.as_str()) || !self.declarations(from, &["mod"], root).is_empty()
        };
        if keywords.contains(&"struct") && !owners.first().is_none_or(is_ours) {
            return None;
        }
        <[_; 1]>::try_from(self.declarations(from, keywords, name)).ok().map(|[only]| only)
    }

    /// All in the file, or else all in the modules that it names.
    fn declarations(&self, from: &Viewpoint, keywords: &[&str], name: &str) -> Vec<Found> {
        let within = |place: &Viewpoint| -> Vec<Found> {
            let found = |item: &Item| match &item.kind {
                ItemKind::Declaration { text, .. } => Some((text.clone(), place.inside(item.block))),
                ItemKind::Import(_) => None,
            };
            place.items(keywords, name).into_iter().filter_map(found).collect()
        };
        let own = within(from);
        if own.is_empty() { self.files(from).flat_map(|place| within(&place)).collect() } else { own }
    }
}

fn segments(path: &Path) -> Vec<String> {
    path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}

fn imported(from: &Viewpoint, path: &[String]) -> Vec<String> {
    match path.first().and_then(|first| from.nearest(&["mod", "struct", "enum", "type"], first)) {
        Some(Item { kind: ItemKind::Import(start), .. }) => [start, &path[1..]].concat(),
        _ => path.to_vec(),
    }
}

#[cfg(test)]
mod tests {
    use quote::ToTokens;

    use super::{File, Source, Viewpoint};

    const TEXT: &str = r#"// const N: usize = 0;
        mod a {
            /* const N: usize = 7;
               const M: usize = 7; */
            const TEXT: &str = "
                const N: usize = 8;";
            #[here] const N: usize = 1;
        }
        mod b {
            #[here] fn generic<const N: usize>() {}
            wrapped! { pub(crate) const N: usize = 2; const M: usize = 3; }
        }
        mod c {
            #[here] use super::a::N as M;
        }
        #[here] struct End;"#;

    fn value(name: &str, line: usize) -> Option<String> {
        let (source, file) = (Source::new(None, line), File::with_text("test.rs".as_ref(), TEXT.to_owned()));
        let place = Viewpoint { block: file.contents().block_at(line), file };
        let found = source.seen_from(place, || source.declaration(&["const"], &syn::parse_str(name).unwrap()));
        found.map(|(item, _): (syn::ItemConst, _)| item.expr.to_token_stream().to_string())
    }

    #[test]
    fn comments_and_strings_declare_nothing() {
        assert_eq!([value("N", 7), value("M", 7)], [Some("1".into()), Some("3".into())]);
    }

    #[test]
    fn paths_and_imports_are_followed_and_a_tie_is_no_answer() {
        assert_eq!([value("b::N", 7), value("M", 14)], [Some("2".into()), Some("1".into())]);
        assert_eq!(value("N", 16), None);
    }
}
