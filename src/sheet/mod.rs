//! Measurements from a CSV file, as people really save it.

mod cell;
mod decimals;
mod grid;
mod header;
mod number;
mod table;
mod text;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::prelude::rust_2024::*;
use std::sync::Arc;
use std::{fmt, format};

use cell::{Label, listed, quoted};
use decimals::Decimals;
use grid::Row;
use pnode_runtime::__private::io_error;
use table::Table;

use crate::Error;

const MOST_BYTES: usize = 64_000_000;

/// A table of measurements from a CSV file of up to 64 MB.
///
/// The encoding, the separator, the decimal mark and the header's row are found from the file.
/// What is ambiguous or is no number is an `Err` with its row, column and text.
///
/// ```
/// let file = "Trial 7\nSubject;Time;Conc\n1;0,5;2,84\n2;0,5;3,1\n2;1;NA\n";
/// let sheet = pnode::Sheet::parse(file.as_bytes())?.rows_where("subject", "2")?;
/// assert_eq!(sheet.column("time")?, [0.5, 1.0]);
/// assert!(sheet.column("conc")?[1].is_nan());
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone)]
pub struct Sheet {
    /// What errors call the file.
    source: String,
    table: Arc<Table>,
    /// The rows of the table that `rows_where` has kept.
    kept: Vec<usize>,
}

impl Sheet {
    /// Reads a file.
    ///
    /// # Errors
    /// Of the kind `Io` if the file cannot be read, and otherwise as for [`parse`](Self::parse).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (source, mut bytes) = (path.as_ref().display().to_string(), Vec::new());
        File::open(path)
            .and_then(|file| file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|cause| io_error(format_args!("{source} could not be read: {cause}")))?;
        Self::new(source, &bytes)
    }

    /// Reads the contents of a file.
    ///
    /// # Errors
    /// If they are too large, are not text, have no header, or have a row that does not fit the header.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        Self::new("the sheet".into(), bytes)
    }

    fn new(source: String, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() > MOST_BYTES {
            let limit = MOST_BYTES / 1_000_000;
            return Err(invalid!("{source} is larger than the limit of {limit} MB; keep only the rows that you need"));
        }
        let table = Table::parse(bytes).map_err(|fault| invalid!("{source}: {fault}"))?;
        Ok(Self { source, kept: table.body().collect(), table: Arc::new(table) })
    }

    /// The numbers under this name, one for each row, with NaN for a missing cell. The name's
    /// spaces and letter case matter only where they tell two columns apart.
    ///
    /// # Errors
    /// If no column or more than one has the name, if a cell is no number or an ambiguous one, or if the
    /// last row is one of totals.
    pub fn column(&self, name: &str) -> Result<Vec<f64>, Error> {
        let column = self.find(name)?;
        self.refuse_summary()?;
        let decimals = Decimals::of(&self.table, column);
        let value = |row: Row| {
            decimals.read(row.cell(column)).or_else(|fault| {
                self.refuse_repeated_header(row, column)?;
                Err(self.refusal(row, column, &fault))
            })
        };
        self.rows().map(value).collect()
    }

    /// The rows that have this text in the column of this name, such as those of one subject.
    /// Spaces, letter case and a number's notation do not matter, so `"3"` finds `3.0`.
    ///
    /// # Errors
    /// If no column or more than one has the name, if no row has the text, or if the rows spell it in
    /// two ways, which may or may not mean the same.
    pub fn rows_where(&self, name: &str, text: &str) -> Result<Self, Error> {
        let (column, wanted) = (self.find(name)?, Label::new(text));
        self.rows().try_for_each(|row| self.refuse_repeated_header(row, column))?;
        let mut kept = self.kept.clone();
        kept.retain(|&index| Label::new(self.table.row(index).cell(column)) == wanted);
        let found = Self { source: self.source.clone(), table: self.table.clone(), kept };
        let Some(first) = found.rows().next() else {
            let (text, name, present) = (quoted(text), quoted(name), listed(self.rows().map(|row| row.cell(column))));
            let (source, advice) = (&self.source, self.table.advice_on_encoding());
            return Err(invalid!("{source}: no row has {text} in the column {name}, which holds {present}{advice}"));
        };
        if let Some(other) = found.rows().find(|row| !cell::look_alike(row.cell(column), first.cell(column))) {
            let (spelling, line) = (quoted(first.cell(column)), first.line);
            let fault = format!("may or may not mean the {spelling} of row {line}; spell them alike, or rename one");
            return Err(self.refusal(other, column, &fault));
        }
        Ok(found)
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.kept.iter().map(|&index| self.table.row(index))
    }

    fn find(&self, name: &str) -> Result<usize, Error> {
        self.table.find(name).map_err(|fault| invalid!("{}: {fault}", self.source))
    }

    /// Below a second header, the columns may be in another order.
    fn refuse_repeated_header(&self, row: Row, column: usize) -> Result<(), Error> {
        match self.table.repeats_header(row, column) {
            true => Err(self.refusal(row, column, "repeats the header; keep one table, with one header, in a file")),
            false => Ok(()),
        }
    }

    /// A last row of totals would pass for one more measurement. A label that other rows have too is a group's.
    fn refuse_summary(&self) -> Result<(), Error> {
        let [_, .., last] = self.kept[..] else { return Ok(()) };
        let last = self.table.row(last);
        let column = last.cells().position(|cell| !cell.is_empty()).unwrap_or(0);
        let label = last.cell(column);
        match cell::is_summary(label) && self.rows().filter(|row| row.cell(column) == label).count() == 1 {
            true => Err(self.refusal(last, column, "seems to sum up the rows above; remove that row, or rename it")),
            false => Ok(()),
        }
    }

    fn refusal(&self, row: Row, column: usize, fault: &str) -> Error {
        invalid!("{}: {} {fault}", self.source, self.table.locate(row, column))
    }
}

impl fmt::Debug for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<_> = self.table.header().cells().collect();
        f.debug_struct("Sheet").field("columns", &names).field("rows", &self.kept.len()).finish_non_exhaustive()
    }
}
