//! Fits text into its room. The viewer chooses the font, so widths are estimates.

use std::format;
use std::prelude::rust_2024::*;

/// In pixels, for a font of this size, and generous enough for the wide sans-serifs.
pub fn width_of(text: &str, font: f64) -> f64 {
    let width = |letter: char| match letter {
        // Chinese, Japanese and Korean letters are square.
        '\u{2e80}'.. | 'm' | 'w' | 'M' | 'W' => 1.0,
        ' ' | 'i' | 'l' | '.' | ',' => 0.35,
        'A'..='Z' => 0.72,
        _ => 0.6,
    };
    font * text.chars().map(width).sum::<f64>()
}

/// The largest size, up to `font`, at which the text fits.
pub fn fitted(text: &str, font: f64, room: f64) -> f64 {
    font.min(room / width_of(text, 1.0)).max(1.0)
}

/// Breaks a text at spaces into lines that fit. If that takes more than `most`, the lines are longer.
pub fn wrap(text: &str, font: f64, room: f64, most: usize) -> Vec<String> {
    let room = room.max(width_of(text, font) / most.max(1) as f64);
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        let is_last = lines.len() >= most;
        match lines.last_mut() {
            Some(line) if is_last || width_of(&format!("{line} {word}"), font) <= room => line.extend([" ", word]),
            _ => lines.push(word.into()),
        }
    }
    lines
}
