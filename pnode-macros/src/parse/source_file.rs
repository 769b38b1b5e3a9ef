//! Finds the declaration of a constant, a type alias or a function in the files around a model.
//!
//! A macro cannot ask the compiler for a constant's value. What is found here is only a guess, so
//! generated code has the compiler check every fact that it relies on.

use std::cell::{Cell, OnceCell};
use std::fs;
use std::path::{Path, PathBuf};

use syn::parse::Parse;

#[derive(Default)]
pub struct SourceFile {
    path: Option<PathBuf>,
    /// Where the model is, in lines from 1.
    line: usize,
    /// The text without its comments and strings, and where the model is in that.
    code: OnceCell<(String, usize)>,
    /// The place in that from which names are looked up, if it is not the model's.
    viewpoint: Cell<Option<usize>>,
    /// The code of each module that it names.
    modules: OnceCell<Vec<String>>,
}

impl SourceFile {
    pub fn new(path: Option<PathBuf>, line: usize) -> Self {
        Self { path, line, ..Self::default() }
    }

    /// The item `keyword name ..` in the innermost block around the model, or else the only one in
    /// its file, or else the only one in the modules that the file names.
    pub fn declaration<T: Parse>(&self, keyword: &str, name: &str) -> Option<T> {
        let only = || <[_; 1]>::try_from(self.all(keyword, name)).ok().map(|[(_, item)]| item);
        syn::parse_str(self.nearest(keyword, name).or_else(only)?).ok()
    }

    pub fn declares(&self, keyword: &str, name: &str) -> bool {
        !self.all(keyword, name).is_empty()
    }

    /// Whether nothing can bring this name into scope: the file holds it only as often as the
    /// model's own `code` does, and imports nothing wholesale.
    pub fn rules_out(&self, name: &str, own: &str) -> bool {
        let code = &self.code().0;
        let count = |code: &str| code.split(|c| !is_word(c)).filter(|word| *word == name).count();
        let globs = code.match_indices('*').filter(|(at, _)| code[at + 1..].trim_start().starts_with([';', ',', '}']));
        let is_known = |before: &str| ["pnode::prelude::", "consts::"].iter().any(|known| before.ends_with(known));
        count(own) > 0
            && count(own) == count(code)
            && globs.into_iter().all(|(at, _)| is_known(&code[..at]))
            && !code.contains("include!")
    }

    /// The item in the innermost block around the model.
    pub fn nearest(&self, keyword: &str, name: &str) -> Option<&str> {
        let (code, here) = (&self.code().0, self.viewpoint());
        let distance = |start: usize| Some((blocks_between(code, start, here)?, start.abs_diff(here)));
        let visible = items(code, keyword, name).into_iter().filter_map(|(start, item)| Some((distance(start)?, item)));
        visible.min().map(|(_, item)| item)
    }

    pub fn viewpoint(&self) -> usize {
        self.viewpoint.get().unwrap_or(self.code().1)
    }

    /// Looks names up from inside `mod owner` or `impl owner` meanwhile, if the file has that block.
    pub fn inside<T>(&self, owner: &str, work: impl FnOnce() -> T) -> T {
        let opening = |keyword| format!("{keyword} {owner} {{");
        let block = ["mod", "impl"].map(opening).iter().find_map(|text| Some(self.code().0.find(text)? + text.len()));
        let outer = self.viewpoint.replace(block.or(self.viewpoint.get()));
        let result = work();
        self.viewpoint.set(outer);
        result
    }

    fn all(&self, keyword: &str, name: &str) -> Vec<(usize, &str)> {
        let code = &self.code().0;
        let found = items(code, keyword, name);
        if !found.is_empty() {
            return found;
        }
        let modules = self.modules.get_or_init(|| self.modules_named_in(code));
        modules.iter().flat_map(|module| items(module, keyword, name)).collect()
    }

    fn code(&self) -> &(String, usize) {
        self.code.get_or_init(|| strip(&read(self.path.as_deref()), self.line))
    }

    /// Reads the modules that `code` names, from the directories around it within its package.
    fn modules_named_in(&self, code: &str) -> Vec<String> {
        let Some(path) = self.path.as_deref() else { return Vec::new() };
        let mut names: Vec<&str> =
            code.split("::").filter_map(|before| before.rsplit(|c| !is_word(c)).next()).collect();
        names.sort_unstable();
        names.dedup();
        let is_inside = |directory: &&Path| !directory.join("Cargo.toml").exists();
        let mut directories: Vec<_> = path.ancestors().skip(1).take_while(is_inside).map(Path::to_owned).collect();
        directories.push(path.with_extension(""));

        let (mut files, mut next) = (Vec::new(), 0);
        while let Some(directory) = directories.get(next).cloned() {
            for name in names.iter().filter(|name| name.starts_with(char::is_lowercase)) {
                let inner = directory.join(name);
                files.extend(match *name {
                    "crate" | "super" => ["lib.rs", "main.rs", "mod.rs"].map(|root| directory.join(root)).to_vec(),
                    _ => vec![inner.with_extension("rs"), inner.join("mod.rs")],
                });
                directories
                    .extend((!inner.is_symlink() && inner.is_dir() && !directories.contains(&inner)).then_some(inner));
            }
            next += 1;
        }
        files.sort();
        files.dedup();
        files.iter().map(|file| strip(&read(Some(file)), 0).0).collect()
    }
}

fn read(path: Option<&Path>) -> String {
    path.and_then(|path| fs::read_to_string(path).ok()).unwrap_or_default()
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Each item `keyword name ..`, with where it starts.
fn items<'c>(code: &'c str, keyword: &str, name: &str) -> Vec<(usize, &'c str)> {
    (code.match_indices(&format!("{keyword} {name}")))
        .filter(|(start, found)| {
            !code[..*start].ends_with(is_word) && !code[start + found.len()..].starts_with(is_word)
        })
        .map(|(start, _)| code[..start].strip_suffix("const ").map_or(start, str::len))
        .filter_map(|start| Some((start, first_item(&code[start..], keyword == "fn")?)))
        .collect()
}

/// How many blocks deeper `here` is than `item`, if the item's block is around it.
fn blocks_between(code: &str, item: usize, here: usize) -> Option<usize> {
    let deeper = |depth: usize, byte: &u8, open: u8, close: u8| match *byte {
        byte if byte == open => Some(depth + 1),
        byte if byte == close => depth.checked_sub(1),
        _ => Some(depth),
    };
    let mut between = code.as_bytes()[item.min(here)..item.max(here)].iter();
    if item <= here {
        between.try_fold(0, |depth, byte| deeper(depth, byte, b'{', b'}'))
    } else {
        between.try_rfold(0, |depth, byte| deeper(depth, byte, b'}', b'{'))
    }
}

fn first_item(code: &str, ends_with_block: bool) -> Option<&str> {
    let mut depth = 0usize;
    for (position, c) in code.char_indices() {
        match c {
            '(' | '[' | '{' => depth += 1,
            '}' if ends_with_block && depth == 1 => return Some(&code[..=position]),
            ')' | ']' | '}' => depth = depth.checked_sub(1)?,
            ';' if depth == 0 => return Some(&code[..=position]),
            _ => {}
        }
        if depth > crate::limits::BRACKETS {
            break;
        }
    }
    None
}

/// Drops comments and strings, line by line. Doc comments stay if the model is in one, as a doctest is.
fn strip(text: &str, line: usize) -> (String, usize) {
    let without_marker = |line: &'_ str| -> Option<usize> {
        let trimmed = line.trim_start();
        (trimmed.starts_with("///") || trimmed.starts_with("//!")).then(|| line.len() - trimmed.len() + 3)
    };
    let in_doctest = line.checked_sub(1).and_then(|line| text.lines().nth(line)).and_then(without_marker).is_some();
    let (mut code, mut here) = (String::new(), 0);
    for (number, text) in (1..).zip(text.lines()) {
        if number == line {
            here = code.len();
        }
        let text = &text[without_marker(text).filter(|_| in_doctest).unwrap_or(0)..];
        let unquoted: String = text.split('"').step_by(2).collect();
        code.push_str(unquoted.split("//").next().unwrap_or_default());
        code.push('\n');
    }
    (code, here)
}

#[cfg(test)]
mod tests {
    use quote::ToTokens;

    use super::{SourceFile, strip};

    fn value_seen_from(line: usize) -> Option<String> {
        let text = "// const N: usize = 0;\nmod a {\nconst N: usize = 1;\nhere\n}\nmod b {\nhere\nconst N: usize = [2; 1][0];\n}\nhere";
        let file = SourceFile { code: strip(text, line).into(), ..SourceFile::default() };
        let item: syn::ItemConst = file.declaration("const", "N")?;
        Some(item.expr.to_token_stream().to_string())
    }

    #[test]
    fn the_enclosing_block_wins_and_a_tie_is_no_answer() {
        assert_eq!(value_seen_from(4).as_deref(), Some("1"));
        assert_eq!(value_seen_from(7).as_deref(), Some("[2 ; 1] [0]"));
        assert_eq!(value_seen_from(10), None);
    }
}
