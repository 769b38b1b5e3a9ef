//! A header, and rows that fit it.

use std::format;
use std::ops::Range;
use std::prelude::rust_2024::*;

use super::cell::{Label, clean, is_number, listed, quoted};
use super::grid::{Grid, Row};
use super::header::{self, Names};
use super::text;

pub struct Table {
    grid: Grid,
    /// The header's index in the grid. The rows above it are a title.
    header: usize,
    names: Names,
    is_in_code_page: bool,
}

impl Table {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = text::decode(bytes)?;
        let (separator, header) = header::find(&text.lines)?;
        let grid = Grid::split(&text.lines, separator, usize::MAX)?;
        let table = Self { names: Names::of(grid.row(header)), grid, header, is_in_code_page: text.is_in_code_page };
        table.check_quotes()?;
        table.check_lengths()?;
        Ok(table)
    }

    /// A stray quote makes one cell of all the rows up to the next.
    fn check_quotes(&self) -> Result<(), String> {
        let (separator, width) = (char::from(self.separator()), self.header().width());
        let is_row = |line: &str| {
            line.split(separator).count() >= width && line.split(separator).any(|cell| is_number(clean(cell)))
        };
        for row in self.grid.rows() {
            if let Some(column) = row.raw_cells().position(|cell| cell.lines().skip(1).any(is_row)) {
                let place = self.locate(row, column);
                return Err(format!("{place} has a quote that runs on into the next rows; close it or remove it"));
            }
        }
        Ok(())
    }

    /// With a cell too many or too few, nothing says which of the others have moved.
    fn check_lengths(&self) -> Result<(), String> {
        let (header, rows) = (self.header(), || self.body().map(|index| self.row(index)));
        let (width, first_len) = (header.width(), rows().next().map_or(0, |row| row.len));
        // Some programs end every row with a separator, but not the header, or the other way round.
        let fits =
            |row: &Row| row.len == header.len || row.len == first_len && (row.width()..=row.len).contains(&width);
        let Some(row) = rows().find(|row| !fits(row)) else { return Ok(()) };
        let text = quoted(&row.raw_cells().collect::<Vec<_>>().join(&char::from(self.separator()).to_string()));
        let advice = match row.len > header.len {
            true => "put quotes around a cell that holds the separator",
            false => "give it a cell for each column, or remove it",
        };
        let (line, found, wanted) = (row.line, row.len, header.len);
        let cells = if found == 1 { "cell" } else { "cells" };
        Err(format!(
            "row {line}, {text}, has {found} {cells}, but the header in row {} has {wanted}; {advice}",
            header.line
        ))
    }

    pub fn separator(&self) -> u8 {
        self.grid.separator
    }

    pub fn header(&self) -> Row<'_> {
        self.row(self.header)
    }

    /// The indices of the rows below the header.
    pub fn body(&self) -> Range<usize> {
        self.header + 1..self.grid.len()
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        self.grid.row(index)
    }

    /// The column with just this name, or else with one that means the same.
    pub fn find(&self, name: &str) -> Result<usize, String> {
        let (header, label) = (self.header(), Label::new(name));
        let mut columns: Vec<usize> = (0..header.len).filter(|&k| Label::new(header.cell(k)) == label).collect();
        if columns.iter().any(|&k| header.cell(k) == name) {
            columns.retain(|&k| header.cell(k) == name);
        }
        let (name, line) = (quoted(name), header.line);
        match columns[..] {
            [column] => Ok(column),
            [first, second, ..] => {
                Err(format!("row {line} has the name {name} in columns {} and {}; rename one", first + 1, second + 1))
            }
            [] => {
                let names = listed(header.cells());
                let mut next = self.body().take(1).flat_map(|index| self.row(index).cells());
                let advice = match next.any(|cell| Label::new(cell) == label) {
                    true => ". If that row is a title, put an empty row below it",
                    false => self.advice_on_encoding(),
                };
                Err(format!("no column is named {name}; the header, in row {line}, has {names}{advice}"))
            }
        }
    }

    pub fn repeats_header(&self, row: Row, column: usize) -> bool {
        self.names.contains(row.cell(column)) && self.names.are_in(row)
    }

    /// The start of a sentence about a cell.
    pub fn locate(&self, row: Row, column: usize) -> String {
        let (name, text) = (quoted(self.header().cell(column)), quoted(row.cell(column)));
        format!("in row {}, column {} ({name}), {text}", row.line, column + 1)
    }

    /// The end of a message about a text that was not found.
    pub fn advice_on_encoding(&self) -> &'static str {
        if self.is_in_code_page { ". It was read as Windows-1252; if letters look wrong, save it as UTF-8" } else { "" }
    }
}
