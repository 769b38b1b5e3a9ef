//! From a file's bytes to its text.

use std::prelude::rust_2024::*;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Text {
    /// Every line ends in `\n`.
    pub lines: String,
    /// Whether some bytes were taken as Windows-1252. No file says which code page it is in, but
    /// they all agree on digits and separators, so only other letters can come out wrong.
    pub is_in_code_page: bool,
}

pub fn decode(bytes: &[u8]) -> Result<Text, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let bytes = &bytes[mark..];
    let text = if encoding == UTF_8 {
        utf_8_or_code_page(bytes)
    } else {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        text.ok_or("it starts as UTF-16 text, but is damaged or cut short; save it again")?.into_owned()
    };
    let first_line = text.split(['\r', '\n']).next().unwrap_or_default();
    if first_line.trim_end_matches('\0').contains('\0') {
        return Err("it is not text, but perhaps a workbook or an archive; save the table as CSV in UTF-8".into());
    }
    let is_in_code_page = encoding == UTF_8 && str::from_utf8(bytes).is_err();
    Ok(Text { lines: text.replace("\r\n", "\n").replace('\r', "\n"), is_in_code_page })
}

/// In UTF-16, every other byte of a Latin text is zero.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

/// A file that was edited in two programs can hold both.
fn utf_8_or_code_page(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}
