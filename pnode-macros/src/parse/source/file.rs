//! A file of the user's, and the files of the modules that it names.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::contents::Contents;

thread_local! {
    /// Without this, a file of n models would be read n times.
    static READ: RefCell<HashMap<PathBuf, Rc<File>>> = RefCell::default();
}

#[derive(Default)]
pub struct File {
    path: PathBuf,
    pub text: String,
    contents: OnceCell<Contents>,
}

impl File {
    pub fn with_text(path: &Path, text: String) -> Rc<Self> {
        READ.with_borrow_mut(|read| {
            let file = read.entry(path.to_owned()).or_default();
            if file.text != text {
                *file = Rc::new(Self { path: path.to_owned(), text, contents: OnceCell::new() });
            }
            file.clone()
        })
    }

    /// The code around this line: the whole file, or one example in a doc comment or in Markdown.
    pub fn around(path: &Path, line: usize) -> Rc<Self> {
        let text = fs::read_to_string(path).unwrap_or_default();
        let is_in_comment = text.lines().nth(line.saturating_sub(1)).and_then(doc_comment).is_some();
        let is_example = is_in_comment || path.extension().is_some_and(|extension| extension == "md");
        Self::with_text(path, if is_example { example(&text, line) } else { text })
    }

    pub fn contents(&self) -> &Contents {
        self.contents.get_or_init(|| {
            let name = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let module = match name(&self.path).as_str() {
                "lib" | "main" => "crate".to_owned(),
                "mod" => self.path.parent().map(name).unwrap_or_default(),
                other => other.to_owned(),
            };
            Contents::new(&self.text, &module)
        })
    }

    /// Reads the modules that it names, from the directories around it within its package.
    pub fn modules(&self) -> Vec<Rc<Self>> {
        let mut names: Vec<&str> =
            self.text.split("::").filter_map(|before| before.rsplit(|c| !is_word(c)).next()).collect();
        names.retain(|name| name.starts_with(char::is_lowercase));
        names.sort_unstable();
        names.dedup();
        let is_inside = |directory: &&Path| !directory.join("Cargo.toml").exists();
        let mut directories: Vec<_> = self.path.ancestors().skip(1).take_while(is_inside).map(Path::to_owned).collect();
        directories.push(self.path.with_extension(""));

        let (mut files, mut next) = (Vec::new(), 0);
        while let Some(directory) = directories.get(next).cloned() {
            for name in &names {
                let inner = directory.join(name);
                files.extend(match *name {
                    "crate" | "super" => {
                        let roots = ["lib.rs", "main.rs", "mod.rs"].map(|root| directory.join(root));
                        roots.into_iter().chain([directory.with_extension("rs")]).collect()
                    }
                    _ => vec![inner.with_extension("rs"), inner.join("mod.rs")],
                });
                directories
                    .extend((!inner.is_symlink() && inner.is_dir() && !directories.contains(&inner)).then_some(inner));
            }
            next += 1;
        }
        files.sort();
        files.dedup();
        files.retain(|file| *file != self.path);
        files.iter().filter_map(|file| Some(Self::with_text(file, fs::read_to_string(file).ok()?))).collect()
    }
}

pub fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn doc_comment(line: &str) -> Option<&str> {
    ["///", "//!"].iter().find_map(|marker| line.trim_start().strip_prefix(marker))
}

/// The fenced code around a line, with every other line left empty.
fn example(text: &str, line: usize) -> String {
    let lines: Vec<&str> = text.lines().map(|line| doc_comment(line).unwrap_or(line).trim_start()).collect();
    let is_fence = |line: &&str| line.starts_with("```") || line.starts_with("~~~");
    let (before, after) = lines.split_at(line.min(lines.len()));
    let start = before.iter().rposition(is_fence).map_or(0, |fence| fence + 1);
    let end = before.len() + after.iter().position(is_fence).unwrap_or(after.len());
    let code = lines[start..end].iter().map(|line| if *line == "#" { "" } else { line.trim_start_matches("# ") });
    std::iter::repeat_n("", start).chain(code).collect::<Vec<_>>().join("\n")
}
