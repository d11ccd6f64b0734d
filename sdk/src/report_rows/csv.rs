//! The rows of a CSV sheet.

use alloc::vec::Vec;
use alloc::{format, vec};
use core::str;

use csv_core::{ReadRecordResult, ReaderBuilder};
use memchr::{memchr_iter, memchr2};

use super::cell::Kind;
use super::columns::Columns;
use super::error::quoted;
use super::number::Mark;
use super::row::Span;
use super::text::Text;
use super::{Error, ErrorKind, MAX_ROW_BYTES, Row, header};

/// A spreadsheet may pad a row with empty cells, up to its 16,384 columns.
const MAX_CELLS: usize = 32 * 1024;

pub(super) struct CsvRows<'a> {
    text: Text<'a>,
    parser: csv_core::Reader,
    delimiter: u8,
    /// The line where the last record starts.
    line: u64,
    /// The last record as the file has it.
    raw: Vec<u8>,
    /// Its cells end to end, and where each of the first `width` ends.
    cells: Vec<u8>,
    ends: Vec<usize>,
    width: usize,
    /// For each cell of the header, whether it has a name.
    is_named: Vec<bool>,
    header_cells: Vec<u8>,
    /// The header has a space after each delimiter, so the rows do too.
    is_spaced: bool,
}

impl<'a> CsvRows<'a> {
    pub fn new(mut text: Text<'a>, columns: &mut Columns) -> Result<Self, Error> {
        let header::Header { offset, delimiter } = header::find(text.head());
        let mut parser = ReaderBuilder::new().delimiter(delimiter).build();
        parser.set_line(1 + count_lines(&text.head()[..offset]));
        text.consume(offset);
        let mut rows = Self {
            text,
            parser,
            delimiter,
            line: 0,
            raw: Vec::new(),
            cells: vec![0; 1024],
            ends: vec![0; 64],
            width: 0,
            is_named: Vec::new(),
            header_cells: Vec::new(),
            is_spaced: false,
        };
        columns.has_header = true;
        // A spreadsheet writes semicolons where the comma is taken by numbers.
        if delimiter == b';' {
            columns.mark = Mark::Comma;
        }
        if rows.read_filled_record()? {
            rows.take_header(columns)?;
        }
        Ok(rows)
    }

    fn take_header(&mut self, columns: &mut Columns) -> Result<(), Error> {
        let text = self.check_quotes().and_then(|()| self.record_text());
        let text =
            text.map_err(|_| Error::damaged("the header has a stray quote, or is not valid text"))?;
        let mut names: Vec<&str> = self.spans().map(|span| span.of(text).trim()).collect();
        let is_named = names.iter().map(|name| !name.is_empty()).collect();
        names.retain(|name| !name.is_empty());
        header::check(&names, self.delimiter)?;
        for name in names {
            columns.add(name)?;
        }
        self.is_spaced = self.width > 1
            && self
                .spans()
                .skip(1)
                .all(|span| span.of(text).starts_with(' '));
        self.is_named = is_named;
        self.header_cells = self.record().into();
        Ok(())
    }

    /// False at the end.
    pub fn read(&mut self, row: &mut Row) -> Result<bool, Error> {
        let mut found = self.read_filled_record();
        // Where two files were joined, the header comes again.
        while matches!(found, Ok(true))
            && self
                .record()
                .strip_prefix(b"\xef\xbb\xbf")
                .unwrap_or(self.record())
                == self.header_cells
        {
            found = self.read_filled_record();
        }
        row.line = Some(self.line);
        if !found? {
            return Ok(false);
        }
        self.check_quotes()?;
        // Even an empty cell too many may mean that a bare decimal comma has shifted the others.
        if self.width != self.is_named.len() {
            let problem = format!(
                "the header has {} cells, and the row {}",
                self.is_named.len(),
                self.width
            );
            return Err(Error::new(ErrorKind::BadRow, problem));
        }
        let text = self
            .record_text()
            .map_err(|error| self.place_bad_text(error, &row.columns))?;
        row.text.push_str(text);
        for (span, is_named) in self.spans().zip(&self.is_named) {
            if *is_named {
                row.spans.push(span);
            } else if !span.of(text).trim().is_empty() {
                let problem = format!("{} is in a column with no name", quoted(span.of(text)));
                return Err(Error::new(ErrorKind::BadRow, problem));
            }
        }
        if self.is_spaced {
            drop_spaces(row)?;
        }
        if is_total(row) {
            let problem = "this is a total of other rows, which a sum would count twice";
            return Err(Error::new(ErrorKind::BadRow, problem));
        }
        Ok(true)
    }

    fn record(&self) -> &[u8] {
        &self.cells[..self.ends[..self.width].last().copied().unwrap_or(0)]
    }

    fn record_text(&self) -> Result<&str, Error> {
        let text = str::from_utf8(self.record()).ok();
        text.filter(|text| self.spans().all(|span| text.is_char_boundary(span.end)))
            .ok_or_else(|| {
                Error::new(
                    ErrorKind::BadRow,
                    "the text is not UTF-8, unlike the rest of the sheet",
                )
            })
    }

    fn place_bad_text(&self, error: Error, columns: &Columns) -> Error {
        let named = self
            .spans()
            .zip(&self.is_named)
            .filter(|(_, is_named)| **is_named);
        let is_bad = |span: &Span| str::from_utf8(&self.cells[span.start..span.end]).is_err();
        match named.zip(&columns.all).find(|((span, _), _)| is_bad(span)) {
            Some((_, column)) => error.in_column(&column.name),
            None => error,
        }
    }

    fn spans(&self) -> impl Iterator<Item = Span> {
        self.ends[..self.width].iter().scan(0, |next, &end| {
            let start = core::mem::replace(next, end);
            Some(Span {
                start,
                end,
                kind: Kind::Text,
            })
        })
    }

    fn read_filled_record(&mut self) -> Result<bool, Error> {
        while self.read_record()? {
            let record = self.record();
            let is_blank = !record.first().is_some_and(u8::is_ascii_graphic)
                && str::from_utf8(record).is_ok_and(|text| text.trim().is_empty());
            // DOS ends a file with Ctrl-Z.
            if !is_blank && record != b"\x1a" {
                return Ok(true);
            }
            self.check_quotes()?;
        }
        Ok(false)
    }

    fn read_record(&mut self) -> Result<bool, Error> {
        self.skip_line_ends()?;
        // The parser counts only line feeds, and old Macs end a line with a carriage return.
        self.line = self.parser.line().max(self.line + 1);
        self.raw.clear();
        self.width = 0;
        let mut length = 0;
        loop {
            let input = self.text.fill()?;
            let (result, read, written, ended) = self.parser.read_record(
                input,
                &mut self.cells[length..],
                &mut self.ends[self.width..],
            );
            self.raw.extend_from_slice(&input[..read]);
            self.text.consume(read);
            length += written;
            self.width += ended;
            if self.raw.len() > MAX_ROW_BYTES {
                return Err(Error::row_too_large());
            }
            match result {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.cells.resize(self.cells.len() * 2, 0),
                ReadRecordResult::OutputEndsFull if self.width >= MAX_CELLS => {
                    let problem = format!("the row's cells are over the limit of {MAX_CELLS}");
                    return Err(Error::new(ErrorKind::TooLarge, problem));
                }
                ReadRecordResult::OutputEndsFull => self.ends.resize(self.ends.len() * 2, 0),
                ReadRecordResult::Record => return Ok(true),
                ReadRecordResult::End => return Ok(false),
            }
        }
    }

    /// The parser would too, but they would count as a part of the next record.
    fn skip_line_ends(&mut self) -> Result<(), Error> {
        while let Some(&byte @ (b'\r' | b'\n')) = self.text.fill()?.first() {
            self.parser
                .set_line(self.parser.line() + u64::from(byte == b'\n'));
            self.text.consume(1);
        }
        Ok(())
    }

    /// The parser accepts any quoting, so one stray quote would swallow rows in silence.
    fn check_quotes(&self) -> Result<(), Error> {
        let raw = &self.raw[..];
        let mut is_open = false;
        let mut quotes = memchr_iter(b'"', raw);
        while let Some(at) = quotes.next() {
            if !is_open {
                is_open = at == 0 || raw[at - 1] == self.delimiter;
                continue;
            }
            match raw.get(at + 1) {
                Some(b'"') => _ = quotes.next(),
                None | Some(b'\r' | b'\n') => is_open = false,
                Some(next) if *next == self.delimiter => is_open = false,
                Some(_) if memchr2(b'\r', b'\n', raw.trim_ascii_end()).is_some() => {
                    let problem = "a stray quote has joined this row with the lines after it";
                    return Err(Error::new(ErrorKind::BadRow, problem));
                }
                Some(_) => {
                    return Err(Error::new(
                        ErrorKind::BadRow,
                        "a cell goes on after its closing quote",
                    ));
                }
            }
        }
        if is_open {
            return Err(Error::damaged("a quote is never closed"));
        }
        Ok(())
    }
}

fn drop_spaces(row: &mut Row) -> Result<(), Error> {
    for span in row.spans.iter_mut().skip(1) {
        let cell = span.of(&row.text);
        // The parser takes a quote after a space for a part of the text.
        if cell.starts_with(" \"") {
            return Err(Error::new(
                ErrorKind::BadRow,
                "a space stands before an opening quote",
            ));
        }
        span.start += usize::from(cell.starts_with(' '));
    }
    Ok(())
}

/// What a person adds under a table: a label, some numbers, and gaps. The gaps are there to
/// spare a total in one of Market's own summary sheets.
fn is_total(row: &Row) -> bool {
    let cells = || row.spans.iter().map(|span| span.of(&row.text).trim());
    let mut filled = cells().filter(|cell| !cell.is_empty());
    let label = filled.next().unwrap_or_default().trim_end_matches(':');
    matches!(
        label,
        "Итого"
            | "ИТОГО"
            | "итого"
            | "Итог"
            | "Общий итог"
            | "Всего"
            | "ВСЕГО"
            | "всего"
            | "Total"
            | "TOTAL"
            | "total"
    ) && !filled.any(|cell| cell.contains(char::is_alphabetic))
        && cells().filter(|cell| cell.is_empty()).count() >= 2
}

fn count_lines(text: &[u8]) -> u64 {
    memchr_iter(b'\n', text).count() as u64
}
