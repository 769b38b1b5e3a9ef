//! Finds the declaration of a constant or type alias in the file around a model.
//!
//! A macro cannot ask the compiler for a constant's value. What is found here is only a guess, so
//! generated code has the compiler check every fact that it relies on.

use std::cell::OnceCell;

use syn::parse::Parse;

#[derive(Default)]
pub struct SourceFile {
    text: String,
    /// Where the model is, in lines from 1.
    line: usize,
    /// The text without its comments and strings, and where the model is in that.
    code: OnceCell<(String, usize)>,
}

impl SourceFile {
    pub fn new(text: &str, line: usize) -> Self {
        Self { text: text.to_owned(), line, code: OnceCell::new() }
    }

    /// The item `keyword name ..;` in the innermost block around the model, or else the file's only one.
    pub fn declaration<T: Parse>(&self, keyword: &str, name: &str) -> Option<T> {
        let (code, here) = self.code.get_or_init(|| strip(&self.text, self.line));
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let items: Vec<(usize, &str)> = (code.match_indices(&format!("{keyword} {name}")))
            .filter(|(start, found)| {
                !code[..*start].ends_with(is_word) && !code[start + found.len()..].starts_with(is_word)
            })
            .filter_map(|(start, _)| Some((start, up_to_semicolon(&code[start..])?)))
            .collect();
        let visible = items
            .iter()
            .filter_map(|&(start, item)| Some((blocks_between(code, start, *here)?, start.abs_diff(*here), item)));
        let only = || (items.len() == 1).then(|| items[0].1);
        syn::parse_str(visible.min().map(|(.., item)| item).or_else(only)?).ok()
    }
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

fn up_to_semicolon(code: &str) -> Option<&str> {
    let mut depth = 0usize;
    for (position, c) in code.char_indices() {
        match c {
            '(' | '[' | '{' => depth += 1,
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
    let in_doctest = text.lines().nth(line.saturating_sub(1)).and_then(without_marker).is_some();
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

    use super::SourceFile;

    fn value_seen_from(line: usize) -> Option<String> {
        let text = "// const N: usize = 0;\nmod a {\nconst N: usize = 1;\nhere\n}\nmod b {\nhere\nconst N: usize = [2; 1][0];\n}\nhere";
        let item: syn::ItemConst = SourceFile::new(text, line).declaration("const", "N")?;
        Some(item.expr.to_token_stream().to_string())
    }

    #[test]
    fn the_enclosing_block_wins_and_a_tie_is_no_answer() {
        assert_eq!(value_seen_from(4).as_deref(), Some("1"));
        assert_eq!(value_seen_from(7).as_deref(), Some("[2 ; 1] [0]"));
        assert_eq!(value_seen_from(10), None);
    }
}
