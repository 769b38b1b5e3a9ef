//! Finds the separator and the header from a file's first rows.
//!
//! A wrong choice cannot give wrong numbers: the names that the caller asks for are then not in the header.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::prelude::rust_2024::*;

use super::cell::{Label, is_number, is_word};
use super::grid::{Grid, Row};

const FIRST_ROWS: usize = 200;

/// The separator, and the index of the header among the rows that are not empty.
pub fn find(text: &str) -> Result<(u8, usize), String> {
    // Of equals the last wins, so a single column has tabs, which say nothing about its decimal mark.
    let grids = b",;\t".iter().map(|&separator| Grid::split(text, separator, FIRST_ROWS));
    let grids = grids.collect::<Result<Vec<_>, _>>()?;
    let grid = grids.iter().filter(|grid| grid.len() > 0).max_by_key(|grid| likeness_to_a_table(grid));
    let grid = grid.ok_or("it is empty")?;
    Ok((grid.separator, header(grid).ok_or("it has no header; put a row that names the columns above the numbers")?))
}

/// The right separator gives a header that all the rows below it fit, and leaves the numbers whole.
fn likeness_to_a_table(grid: &Grid) -> impl Ord + use<> {
    let rows: Vec<Row> = grid.rows().skip(header(grid).unwrap_or(grid.len())).collect();
    let names = rows.first().map_or(0, |header| header.width());
    let all_fit = names > 1 && rows.iter().all(|row| names <= row.len && row.width() <= rows[0].len);
    let numbers = grid.rows().flat_map(Row::cells).filter(|cell| is_number(cell));
    let digits = numbers.flat_map(str::bytes).filter(u8::is_ascii_digit).count();
    (all_fit.then_some(rows.len()), digits, names)
}

fn header(grid: &Grid) -> Option<usize> {
    let columns = usual_len(grid);
    let starts_data = |row: &Row| is_number(row.cell(0)) && row.width() >= columns.min(2);
    let above_data = grid.rows().take_while(|row| !starts_data(row)).count();
    let candidates = (0..above_data).filter(|&index| grid.row(index).cells().any(is_word));
    let best = candidates.min_by_key(|&index| Reverse(likeness_to_a_header(grid, index, columns)))?;
    // An earlier table with some of the same names must not pass for a title.
    let names = Names::of(grid.row(best));
    Some((0..best).find(|&index| names.are_in(grid.row(index))).unwrap_or(best))
}

/// A title has fewer words than the table has columns, or is set apart from the table.
fn likeness_to_a_header(grid: &Grid, index: usize, columns: usize) -> impl Ord + use<> {
    let (row, last) = (grid.row(index), grid.row(grid.len() - 1));
    let is_spaced = |row: Row| row.raw_cells().skip(1).any(|cell| cell.starts_with(' '));
    let is_above_gap = index + 1 < grid.len() && grid.row(index + 1).line > row.line + 1;
    let is_apart = is_above_gap || is_spaced(row) && !is_spaced(last) || row.cell(0).starts_with('#');
    let words = row.cells().filter(|cell| is_word(cell)).count();
    (words.min(columns), row.width().min(columns), !is_apart, row.len == columns)
}

/// The median number of cells in the lower half of the rows, where a title is least likely.
fn usual_len(grid: &Grid) -> usize {
    let mut lens: Vec<usize> = grid.rows().skip(grid.len() / 2).map(|row| row.len).collect();
    lens.sort_unstable();
    lens.get(lens.len() / 2).copied().unwrap_or(0)
}

/// The words of a header, to know it when it comes again.
pub struct Names(HashSet<Label>);

impl Names {
    pub fn of(header: Row) -> Self {
        Self(header.cells().filter(|cell| is_word(cell)).map(Label::new).collect())
    }

    pub fn contains(&self, cell: &str) -> bool {
        is_word(cell) && self.0.contains(&Label::new(cell))
    }

    /// Whether the row has two of them, or the only one.
    pub fn are_in(&self, row: Row) -> bool {
        self.0.intersection(&Self::of(row).0).count() >= self.0.len().clamp(1, 2)
    }
}
