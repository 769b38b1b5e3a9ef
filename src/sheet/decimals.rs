//! Settles what points and commas mean in a column.

use std::cell::OnceCell;
use std::format;
use std::prelude::rust_2024::*;

use super::cell::is_missing;
use super::number::{Mark, Number};
use super::table::Table;

/// The convention of a column. All of the file's rows count, so a cell has one value in any choice of rows.
pub struct Decimals<'a> {
    table: &'a Table,
    /// The first mark that is beyond doubt, and its line.
    shown: Option<(Mark, u64)>,
    /// Whether some number has the other mark between its thousands, beyond doubt.
    is_grouped: bool,
    /// The mark for a column that shows none.
    elsewhere: OnceCell<Option<Mark>>,
}

impl<'a> Decimals<'a> {
    pub fn of(table: &'a Table, column: usize) -> Self {
        let mut decimals = Self { table, shown: None, is_grouped: false, elsewhere: OnceCell::new() };
        for row in table.body().map(|index| table.row(index)) {
            if let Some(Number::Marked { mark, is_grouped, .. }) = Number::parse(row.cell(column)) {
                decimals.is_grouped |= decimals.shown.get_or_insert((mark, row.line)).0 == mark && is_grouped;
            }
        }
        decimals
    }

    /// A cell's value, or the rest of a sentence that says why it has none.
    pub fn read(&self, cell: &str) -> Result<f64, String> {
        if is_missing(cell) {
            return Ok(f64::NAN);
        }
        match (Number::parse(cell).ok_or("is no number; write one, or NA if it is missing")?, self.shown) {
            (Number::Marked { mark, .. }, Some((shown, line))) if mark != shown => {
                Err(format!("does not have the decimal {} of row {line}; use one mark in a column", shown.name()))
            }
            (Number::Ambiguous { mark, as_decimals, as_thousands }, _) if self.mark() != Some(mark) => {
                let fault = || format!("could be {as_decimals} or {as_thousands}; write {cell}0 or {as_thousands}");
                self.is_grouped.then_some(as_thousands).ok_or_else(fault)
            }
            (number, _) => Ok(number.plain_value()),
        }
    }

    fn mark(&self) -> Option<Mark> {
        self.shown.map(|(mark, _)| mark).or_else(|| *self.elsewhere.get_or_init(|| mark_of_file(self.table)))
    }
}

/// The one mark that the file's numbers show. If they show none, the separator decides: spreadsheets
/// choose semicolons where the comma is taken.
fn mark_of_file(table: &Table) -> Option<Mark> {
    let shows = |wanted| {
        let mut numbers = table.body().flat_map(|index| table.row(index).cells()).filter_map(Number::parse);
        numbers.any(|number| matches!(number, Number::Marked { mark, .. } if mark == wanted))
    };
    match (shows(Mark::Point), shows(Mark::Comma), table.separator()) {
        (false, true, _) | (false, false, b';') => Some(Mark::Comma),
        (true, false, _) | (false, false, _) | (true, true, b',') => Some(Mark::Point),
        (true, true, _) => None,
    }
}
