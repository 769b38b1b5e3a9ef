//! A cell's text: how it is cleaned, compared and shown.

use std::format;
use std::prelude::rust_2024::*;

use unicode_normalization::UnicodeNormalization;

use super::number::Number;

const MISSING: [&str; 6] = ["", "NA", "N/A", "NaN", "#N/A", "."];
const SUMMARIES: [&str; 8] = ["total", "totals", "grand total", "sum", "mean", "average", "median", "sd"];

/// Without what is invisible at its ends, or the quotes that a space before them has left in place.
pub fn clean(cell: &str) -> &str {
    let is_invisible = |c: char| c.is_whitespace() || c.is_control() || matches!(c, '\u{feff}' | '\u{200b}');
    let cell = cell.trim_matches(is_invisible);
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

/// Whether it is what people call a row that sums up the others.
pub fn is_summary(cell: &str) -> bool {
    SUMMARIES.iter().any(|word| cell.trim_end_matches(':').eq_ignore_ascii_case(word))
}

pub fn is_number(cell: &str) -> bool {
    Number::parse(cell).is_some()
}

/// Whether it could name a column.
pub fn is_word(cell: &str) -> bool {
    cell.contains(char::is_alphabetic) && !is_missing(cell) && !is_number(cell)
}

/// Whether two texts differ only in how their letters are stored, as `µ` and `é` can.
pub fn look_alike(a: &str, b: &str) -> bool {
    a == b || a.nfkc().eq(b.nfkc())
}

/// What a text means, however it was typed.
#[derive(PartialEq, Eq, Hash)]
pub enum Label {
    /// The bits of its value.
    Number(u64),
    Letters(String),
}

impl Label {
    pub fn new(text: &str) -> Self {
        let text = clean(text);
        match Number::parse(text).map(Number::plain_value) {
            // Longer serial numbers would be rounded into each other.
            Some(value) if value.abs() < 1e15 => Self::Number((value + 0.0).to_bits()),
            _ => {
                let letters = text.trim_end_matches('.').nfkc().filter(|c| !c.is_whitespace());
                Self::Letters(letters.flat_map(char::to_lowercase).collect())
            }
        }
    }
}

/// For a message: short, and on one line.
pub fn quoted(text: &str) -> String {
    let mut letters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = letters.by_ref().take(60).collect();
    format!("`{start}{}`", if letters.next().is_some() { "…" } else { "" })
}

/// For a message: the first few different texts.
pub fn listed<'a>(texts: impl Iterator<Item = &'a str>) -> String {
    let mut shown = Vec::new();
    for text in texts.filter(|text| !text.is_empty()).map(quoted) {
        if shown.contains(&text) {
            continue;
        }
        if shown.len() == 20 {
            return shown.join(", ") + " and more";
        }
        shown.push(text);
    }
    if shown.is_empty() { "nothing".into() } else { shown.join(", ") }
}
