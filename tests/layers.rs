//! The runtime's imports point one way: see docs/architecture.md.

use std::path::{Path, PathBuf};

/// Each module may import from the rows before its own.
const LAYERS: [&[&str]; 13] = [
    &["error"],
    &["linalg"],
    &["model"],
    &["prior"],
    &["problem"],
    &["trajectory"],
    &["integrate"],
    &["steppers::kalman", "steppers::collocation"],
    &["deviation"],
    &["posterior"],
    &["api"],
    &["sampling", "inference"],
    &["export"],
];

/// The layer and the module that a path from the crate's root lies in.
fn module_of(path: &str) -> Option<(usize, &'static str)> {
    let holds =
        |module: &&&str| path.strip_prefix(**module).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"));
    LAYERS.iter().enumerate().find_map(|(layer, modules)| Some((layer, *modules.iter().find(holds)?)))
}

/// What a file at this path imports that its layer must not know. A name at the crate's root, or in
/// a group there, could come from any layer.
fn faults(file: &str, source: &str) -> Vec<String> {
    let Some((layer, own)) = module_of(file) else { return vec![format!("{file} is in no layer")] };
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let words = code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':'));
    let depth = file.trim_end_matches("::mod").split("::").count() - own.split("::").count();
    let escapes = source.lines().filter(|line| line.starts_with("use ") && line.matches("super::").count() > depth);
    let paths =
        words.filter_map(|word| word.strip_prefix("crate::")).filter(|path| !path.starts_with("__")).chain(escapes);
    let is_allowed =
        |path: &&str| module_of(path).map_or(own == "export", |(other, module)| other < layer || module == own);
    paths.filter(|path| !is_allowed(path)).map(|path| format!("{file} imports {path}")).collect()
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

#[test]
fn no_module_imports_from_a_later_layer() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("pnode-runtime/src");
    let mut found = Vec::new();
    for path in files(&root).into_iter().filter(|path| path.extension().is_some_and(|ending| ending == "rs")) {
        let name = path.strip_prefix(&root).unwrap().with_extension("").to_str().unwrap().replace(['/', '\\'], "::");
        if name != "lib" && name != "steppers::mod" {
            found.extend(faults(&name, &std::fs::read_to_string(path).unwrap()));
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn an_import_that_points_the_wrong_way_is_found() {
    assert!(faults("integrate::run", "use crate::problem::Grid;\nuse super::Clock;").is_empty());
    for source in
        ["use crate::posterior::Normal;", "crate::Normal::new()", "use crate::{api::Ivp};", "use super::super::api;"]
    {
        assert_eq!(faults("integrate::run", source).len(), 1, "{source}");
    }
    assert_eq!(faults("steppers::kalman::path", "use crate::steppers::collocation::Pieces;").len(), 1);
}
