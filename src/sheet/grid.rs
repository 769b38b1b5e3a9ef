//! Text split into rows of cells.

use std::ops::Range;
use std::prelude::rust_2024::*;

use csv::{ReaderBuilder, StringRecord};

use super::cell::clean;

/// The rows that are not empty.
pub struct Grid {
    pub separator: u8,
    /// All rows' cells, end to end.
    cells: StringRecord,
    /// Each row's line in the file, and its cells.
    rows: Vec<(u64, Range<usize>)>,
}

impl Grid {
    /// Splits up to `most` rows.
    pub fn split(text: &str, separator: u8, most: usize) -> Result<Self, String> {
        let mut grid = Self { separator, cells: StringRecord::new(), rows: Vec::new() };
        let mut reader =
            ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
        let (mut record, mut position) = (StringRecord::new(), reader.position().clone());
        while grid.len() < most && reader.read_record(&mut record).map_err(|error| error.to_string())? {
            if record.iter().any(|cell| !clean(cell).is_empty()) {
                let skipped = text.as_bytes()[position.byte() as usize..].iter().take_while(|&&byte| byte == b'\n');
                let start = grid.cells.len();
                grid.cells.extend(&record);
                grid.rows.push((position.line() + skipped.count() as u64, start..grid.cells.len()));
            }
            position = reader.position().clone();
        }
        Ok(grid)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        let (line, cells) = &self.rows[index];
        Row { line: *line, len: cells.len(), start: cells.start, all: &self.cells }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).map(|index| self.row(index))
    }
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// Where it starts in the file, from 1.
    pub line: u64,
    /// The number of its cells.
    pub len: usize,
    start: usize,
    all: &'a StringRecord,
}

impl<'a> Row<'a> {
    /// Empty past the row's end.
    pub fn cell(self, column: usize) -> &'a str {
        if column < self.len { clean(&self.all[self.start + column]) } else { "" }
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        self.raw_cells().map(clean)
    }

    /// The cells with the spaces around them.
    pub fn raw_cells(self) -> impl Iterator<Item = &'a str> {
        (self.start..self.start + self.len).map(move |index| &self.all[index])
    }

    /// The number of cells without the empty ones at the end.
    pub fn width(self) -> usize {
        (0..self.len).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }
}
