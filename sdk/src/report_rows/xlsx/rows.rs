//! The rows of an XLSX sheet.

use alloc::collections::VecDeque;
use alloc::format;
use alloc::vec::Vec;
use core::mem;

use calamine::{Cell, DataRef};

use super::{Cells, call, value};
use crate::report_rows::cell::Kind;
use crate::report_rows::columns::Columns;
use crate::report_rows::error::quoted;
use crate::report_rows::header::{self, Header, KnownHeader, SEARCHED_LINES};
use crate::report_rows::line::Line;
use crate::report_rows::row::Span;
use crate::report_rows::totals::{SheetStyle, Totals};
use crate::report_rows::{Error, ErrorKind, MAX_COLUMNS, MAX_ROW_BYTES, Row};

const EMPTY: Span = Span {
    start: 0,
    end: 0,
    kind: Kind::Text,
};

pub(in crate::report_rows) struct XlsxRows<'a> {
    lines: Lines<'a>,
    /// The first rows, which were read ahead to find the header.
    head: VecDeque<Line>,
    /// The error that stopped the reading of `head`. It is returned after the rows in `head`.
    head_failure: Option<Error>,
    /// The header's index in `head`, or the reason why none was found. `choose_header` may change
    /// it. It becomes `None` when the first row is read.
    header: Option<Result<usize, Error>>,
    is_header_named: bool,
    /// The position of each column in the sheet, counted from 0 at the left edge.
    positions: Vec<usize>,
    known_header: KnownHeader,
    totals: Totals,
    /// The latest row. Its buffers are reused for the next row.
    line: Line,
}

impl<'a> XlsxRows<'a> {
    pub(super) fn new(cells: Cells<'a>, header_row: Option<u64>) -> Self {
        let mut lines = Lines {
            cells,
            next_cell: None,
            last_address: None,
            has_ended: false,
        };
        let (mut head, mut head_failure) = (Vec::new(), None);
        while head.len() < SEARCHED_LINES && head_failure.is_none() {
            let mut line = Line::default();
            match lines.read(&mut line) {
                // The user gave the header's row. Skip the rows above it. Keep only the row
                // directly above, because it may have titles for groups of columns.
                Ok(true) if header_row.is_some_and(|header| line.number + 1 < header) => {}
                Ok(true) => head.push(line),
                Ok(false) => break,
                Err(error) => head_failure = Some(error),
            }
        }
        let header = match header_row {
            Some(number) => Some(header::numbered(&head, number)),
            None => (!head.is_empty()).then(|| header::detect(&head)),
        };
        Self {
            lines,
            head: head.into(),
            head_failure,
            header,
            is_header_named: header_row.is_some(),
            positions: Vec::new(),
            known_header: KnownHeader::default(),
            totals: Totals::default(),
            line: Line::default(),
        }
    }

    /// Gives the columns of the current header. The sheet's name and settings are copied from
    /// `blank`.
    pub fn columns(&mut self, blank: &Columns) -> Columns {
        if let Some(Ok(index)) = self.header {
            match self.columns_at(index, blank) {
                Ok(columns) => return columns,
                Err(error) => self.header = Some(Err(error)),
            }
        }
        blank.without_columns()
    }

    /// Chooses the header for a struct, and gives true if the header has changed. It does nothing
    /// if the user gave the header's row, or if rows were already read. `has_columns` tells whether
    /// a row has every column that the struct requires.
    pub fn choose_header(
        &mut self,
        blank: &Columns,
        fields: &[&str],
        has_columns: &mut dyn FnMut(&Row) -> bool,
    ) -> bool {
        let detected = match &self.header {
            Some(header) if !self.is_header_named => header.as_ref().ok().copied(),
            _ => return false,
        };
        let matches: Vec<usize> = (0..self.head.len())
            .map(|index| {
                self.columns_at(index, blank).map_or(0, |columns| {
                    fields.iter().filter(|field| columns.knows(field)).count()
                })
            })
            .collect();
        let most = matches.iter().copied().max().unwrap_or(0);
        let Some(best) = matches.iter().position(|count| *count == most && most > 0) else {
            return false;
        };
        let confirmed = detected.filter(|index| matches[*index] == most);
        let best = confirmed.unwrap_or(best);
        // The rows above the header are dropped. So an earlier table that the struct can read must
        // win, even if it has fewer of the optional fields. Above a confirmed header, a row that
        // matches only one field is taken for a label, such as `Month | March`.
        let fewest = if confirmed.is_some() { 2 } else { 1 };
        let earlier = (0..best).find(|&index| {
            let starts_table = detected == Some(index)
                || (index + 1 < best && header::may_be_header(&self.head[index], index));
            starts_table
                && matches[index] >= fewest
                && (self.first_row_under(index, blank)).is_some_and(|row| has_columns(&row))
        });
        let chosen = earlier.unwrap_or(best);
        self.header = Some(Ok(chosen));
        detected != Some(chosen)
    }

    /// Makes the choice of the header final. It is an error if no header was found.
    #[inline]
    pub fn settle_header(&mut self) -> Result<(), Error> {
        if let Some(header) = self.header.take() {
            let index = header.map_err(|error| self.head_failure.take().unwrap_or(error))?;
            self.start_below(index);
        }
        Ok(())
    }

    /// Reads the next row into `row`. Gives false at the end of the sheet.
    pub fn read(&mut self, row: &mut Row) -> Result<bool, Error> {
        loop {
            let previous = self.line.number;
            row.line = None;
            if !self.next_line()? {
                return Ok(false);
            }
            row.line = Some(self.line.number);
            if self.line.number > previous + 1 {
                self.totals.record_empty_row();
            }
            let cells = self.line.cells.iter();
            let cells = cells.map(|(position, span)| (*position, span.of(&self.line.text)));
            if !self.known_header.is_repeated_by(cells)? {
                break;
            }
            self.totals.record_repeated_header();
        }
        let stray = place_cells(&self.line, &self.positions, row);
        mem::swap(&mut row.text, &mut self.line.text);
        self.totals.check(row)?;
        match stray {
            Some(span) => {
                let problem = format!("{} is in a column with no name", quoted(span.of(&row.text)));
                Err(Error::new(ErrorKind::BadRow, problem))
            }
            None => Ok(true),
        }
    }

    fn columns_at(&mut self, index: usize, blank: &Columns) -> Result<Columns, Error> {
        let header = Header::at(self.head.make_contiguous(), index);
        let mut columns = blank.without_columns();
        // Titles such as `SHOP_SKU` mean that the Market's CSV was saved as XLSX. Convert them to
        // camelCase, so that both files give the same names.
        columns.keeps_titles = !header::is_upper_snake(header.line.texts());
        header.add_to(&mut columns).map(|()| columns)
    }

    fn first_row_under(&mut self, index: usize, blank: &Columns) -> Option<Row> {
        let mut row = Row::new(self.columns_at(index, blank).ok()?);
        let positions = Header::at(self.head.make_contiguous(), index).positions();
        let line = self.head.get(index + 1)?;
        place_cells(line, &positions, &mut row);
        row.text.clone_from(&line.text);
        Some(row)
    }

    fn start_below(&mut self, index: usize) {
        let header = Header::at(self.head.make_contiguous(), index);
        self.positions = header.positions();
        self.known_header = KnownHeader::new(header.line);
        self.totals = Totals::new(SheetStyle::Spreadsheet, self.positions.len());
        self.line.number = header.line.number;
        self.head.drain(..=index);
    }

    fn next_line(&mut self) -> Result<bool, Error> {
        if let Some(line) = self.head.pop_front() {
            self.line = line;
            return Ok(true);
        }
        match self.head_failure.take() {
            Some(error) => Err(error),
            None => self.lines.read(&mut self.line),
        }
    }
}

/// Fills `row.spans` with the line's cell for each column. Returns the first cell that is outside
/// all columns, if there is one.
fn place_cells(line: &Line, positions: &[usize], row: &mut Row) -> Option<Span> {
    let mut cells = line.cells.iter().peekable();
    let mut stray = None;
    for position in positions {
        while let Some((_, span)) = cells.next_if(|(at, _)| at < position) {
            stray.get_or_insert(*span);
        }
        let cell = cells.next_if(|(at, _)| at == position);
        row.spans.push(cell.map_or(EMPTY, |(_, span)| *span));
    }
    stray.or(cells.next().map(|(_, span)| *span))
}

/// Groups calamine's cells into rows.
struct Lines<'a> {
    cells: Cells<'a>,
    /// The first cell of the next row. It was read early, to find where the previous row ends.
    next_cell: Option<Cell<DataRef<'a>>>,
    last_address: Option<(u32, u32)>,
    has_ended: bool,
}

impl<'a> Lines<'a> {
    /// Reads the next row that is not empty. Gives false at the end.
    fn read(&mut self, line: &mut Line) -> Result<bool, Error> {
        line.text.clear();
        line.cells.clear();
        if let Some(cell) = self.next_cell.take() {
            self.push(line, &cell)?;
        }
        while !self.has_ended {
            let Some(cell) = call(self.cells.control, &mut self.cells.next)? else {
                self.has_ended = true;
                self.cells.control.finish()?;
                break;
            };
            let address = cell.get_position();
            let last = self.last_address.replace(address);
            if last >= Some(address) {
                return Err(Error::damaged("its cells are out of order"));
            }
            if last.is_none_or(|(row, _)| row != address.0) {
                self.cells.control.start_row();
                if !line.cells.is_empty() {
                    self.next_cell = Some(cell);
                    break;
                }
            }
            self.push(line, &cell)?;
        }
        Ok(!line.cells.is_empty())
    }

    #[inline]
    fn push(&self, line: &mut Line, cell: &Cell<DataRef<'a>>) -> Result<(), Error> {
        let ((row, column), start) = (cell.get_position(), line.text.len());
        let kind = value::push(
            &mut line.text,
            cell.get_value(),
            self.cells.counts_from_1904,
        );
        line.number = u64::from(row) + 1;
        line.close_cell(column as usize, start, kind);
        if line.text.len() > MAX_ROW_BYTES {
            return Err(Error::row_too_large());
        }
        if line.cells.len() > MAX_COLUMNS {
            return Err(Error::too_many_columns());
        }
        Ok(())
    }
}
