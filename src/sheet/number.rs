//! One number, in either convention for decimals and thousands.

use std::prelude::rust_2024::*;

/// What may stand between thousands in both conventions.
const GAPS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

/// What stands before the decimals.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Point { "point" } else { "comma" }
    }

    fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }
}

#[derive(Clone, Copy)]
pub enum Number {
    /// The same in both conventions, like `12` or `1e-3`.
    Unmarked(f64),
    /// Valid with only this decimal mark, like `0,5` or `1,234.5`. The latter also groups its thousands.
    Marked { value: f64, mark: Mark, is_grouped: bool },
    /// Like `1,234`, whose mark could stand before decimals or after thousands.
    Ambiguous { mark: Mark, as_decimals: f64, as_thousands: f64 },
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        if !text.contains(['.', ',']) {
            return value(text, Mark::Point).map(Self::Unmarked);
        }
        let marked = |value, mark: Mark| Self::Marked { value, mark, is_grouped: text.contains(mark.other().symbol()) };
        let ambiguous = |mark, as_decimals, as_thousands| Self::Ambiguous { mark, as_decimals, as_thousands };
        Some(match (value(text, Mark::Point), value(text, Mark::Comma)) {
            (Some(point), Some(comma)) if text.contains('.') => ambiguous(Mark::Point, point, comma),
            (Some(point), Some(comma)) => ambiguous(Mark::Comma, comma, point),
            (Some(point), None) => marked(point, Mark::Point),
            (None, comma) => marked(comma?, Mark::Comma),
        })
    }

    /// Its value where nothing suggests thousands.
    pub fn plain_value(self) -> f64 {
        let (Self::Unmarked(value) | Self::Marked { value, .. } | Self::Ambiguous { as_decimals: value, .. }) = self;
        value
    }
}

/// The value that the text has with this decimal mark.
fn value(text: &str, mark: Mark) -> Option<f64> {
    // Most cells are written as Rust writes them.
    if let Ok(value) = text.parse::<f64>()
        && value.is_finite()
        && (mark == Mark::Point || !text.contains('.'))
    {
        return Some(value);
    }
    let is_gap = |c: char| c == mark.other().symbol() || GAPS.contains(&c);
    let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text);
    let (whole, rest) = unsigned.split_at(unsigned.find([mark.symbol(), 'e', 'E']).unwrap_or(unsigned.len()));
    let is_scientific = rest.contains(['e', 'E']);
    if rest.contains(is_gap) || whole.contains(is_gap) && (is_scientific || !are_thousands(whole.split(is_gap))) {
        return None;
    }
    let in_rust = |c| match c {
        '−' => '-',
        ',' => '.',
        _ => c,
    };
    let value: f64 = text.chars().filter(|&c| !is_gap(c)).map(in_rust).collect::<String>().parse().ok()?;
    // `inf` is infinite on purpose, and `1e999` is not.
    let has_digits = text.contains(|c: char| c.is_ascii_digit());
    (value.is_finite() || value.is_infinite() && !has_digits).then_some(value)
}

fn are_thousands<'a>(mut groups: impl Iterator<Item = &'a str>) -> bool {
    let starts_well = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    starts_well && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
}
