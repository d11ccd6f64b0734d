//! A row of a CSV or XLSX sheet, before its cells are matched with columns.

use alloc::string::String;
use alloc::vec::Vec;

use super::cell::Kind;
use super::row::Span;

#[derive(Default)]
pub(super) struct Line {
    /// The row's number as a spreadsheet shows it, from 1.
    pub number: u64,
    /// The number of cells in a CSV record, empty ones included. It is 0 in XLSX.
    pub width: usize,
    /// The text of all cells, joined without separators.
    pub text: String,
    /// The cells that are not blank, from left to right. Each has its column's position, counted
    /// from 0, and its byte range in `text`.
    pub cells: Vec<(usize, Span)>,
}

impl Line {
    /// Adds `self.text[start..]` as a cell. If that text is blank, it is removed and no cell is
    /// added.
    #[inline]
    pub fn close_cell(&mut self, position: usize, start: usize, kind: Kind) {
        if is_blank(&self.text[start..]) {
            self.text.truncate(start);
        } else {
            let end = self.text.len();
            self.cells.push((position, Span { start, end, kind }));
        }
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.cells.iter().map(|(position, _)| *position)
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells
            .iter()
            .map(|(_, span)| span.of(&self.text).trim())
    }

    pub fn at(&self, position: usize) -> Option<&str> {
        let index = self.cells.binary_search_by_key(&position, |cell| cell.0);
        Some(self.cells[index.ok()?].1.of(&self.text).trim())
    }
}

#[inline]
pub(super) fn is_blank(text: &str) -> bool {
    let starts_visibly = text.as_bytes().first().is_some_and(u8::is_ascii_graphic);
    !starts_visibly && text.trim_start().is_empty()
}
