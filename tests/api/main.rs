//! The public API as rustdoc sees it, in a snapshot, so that a change to it shows in review.
//!
//! To accept a change: `INSTA_UPDATE=always cargo test --all-features --test api -- --ignored`.

use std::fs;
use std::path::Path;
use std::process::Command;

#[test]
#[ignore = "it builds the documentation; .ci/run runs it"]
fn public_api() {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["doc", "--quiet", "--no-deps", "--all-features", "--package", "pnode", "--target-dir"]).arg(target);
    assert!(cargo.status().unwrap().success());

    let folder = target.join("doc/pnode");
    let read = |page: &str| fs::read_to_string(folder.join(page)).unwrap();
    let index = read("all.html");
    let mut pages: Vec<&str> = between(&index, "<li><a href=\"", "\"").filter(|page| page.ends_with(".html")).collect();
    pages.sort_by_key(|page| (page.rsplit_once('/').map(|(module, _)| module), page.rsplit('.').nth(1)));
    assert!(pages.contains(&"struct.Solution.html"), "rustdoc's layout has changed");

    let mut api = String::new();
    for page in pages {
        api += &format!("# {}\n", page.trim_end_matches(".html"));
        // The prelude repeats items, so its names say all.
        if !page.starts_with("prelude/") {
            api += &(signatures(&read(page)).join("\n") + "\n\n");
        }
    }
    insta::assert_snapshot!(api);
}

/// An item's declaration, then its methods and the traits that it implements, in order of their text.
fn signatures(page: &str) -> Vec<String> {
    let page = page.split("id=\"blanket-implementations\"").next().unwrap();
    let mut lines = Vec::new();
    let mut owner = String::new();
    for header in between(page, "class=\"code-header\">", "</h").map(plain_text) {
        if header.starts_with("impl") {
            owner = header.clone();
        }
        let is_of_trait = owner.is_empty() || owner.contains(" for ");
        // Of the automatic traits, the others come and go with the compiler's version.
        let is_incidental = ["Freeze for", "Unpin for", "UnwindSafe for", "StructuralPartialEq for"]
            .iter()
            .any(|name| header.contains(name));
        if header == owner && is_of_trait && !is_incidental {
            lines.push(header);
        } else if header != owner && (!is_of_trait || header.starts_with("type ") && !owner.is_empty()) {
            lines.push(format!("{owner}: {header}"));
        }
    }
    lines.sort();
    between(page, "item-decl\">", "</pre>").map(plain_text).chain(lines).collect()
}

fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).map(move |rest| rest.split(end).next().unwrap())
}

/// HTML as one line of text.
fn plain_text(html: &str) -> String {
    let spaced = html.replace("<div", " <div").replace("</div>", " ").replace('ⓘ', "");
    let text: String = spaced.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text)).collect();
    let text = text.replace("&lt;", "<").replace("&gt;", ">").replace("&#39;", "'").replace("&amp;", "&");
    text.split_whitespace().collect::<Vec<_>>().join(" ").replace("( ", "(").replace(", )", ")")
}
