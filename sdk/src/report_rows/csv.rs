//! The rows of a CSV sheet.

use alloc::vec::Vec;
use alloc::{format, vec};
use core::str;

use csv_core::{ReadRecordResult, ReaderBuilder};
use memchr::{memchr_iter, memchr2};

use super::cell::Kind;
use super::columns::Columns;
use super::error::quoted;
use super::header::{self, KnownHeader};
use super::layout::Layout;
use super::line::Line;
use super::number::DecimalMark;
use super::row::Span;
use super::text::Text;
use super::totals::{SheetStyle, Totals};
use super::{Error, ErrorKind, MAX_ROW_BYTES, Row};

/// The limit on cells in a row. It is high because a spreadsheet program may pad a row with empty
/// cells, up to 16,384 columns.
const MAX_CELLS: usize = 32 * 1024;

pub(super) struct CsvRows<'a> {
    text: Text<'a>,
    parser: csv_core::Reader,
    delimiter: u8,
    /// The number of the line on which the current record starts.
    line: u64,
    /// The bytes of the current record, with its quotes and delimiters.
    raw: Vec<u8>,
    /// The unquoted cells of the current record, joined without separators.
    cells: Vec<u8>,
    /// The offset in `cells` at which each cell ends. Only the first `width` items are in use.
    ends: Vec<usize>,
    width: usize,
    /// For each cell of the header, whether it has a name.
    is_named: Vec<bool>,
    known_header: KnownHeader,
    totals: Totals,
    /// True if the header has a space after each delimiter. That space is then removed from the
    /// rows.
    is_spaced: bool,
}

impl<'a> CsvRows<'a> {
    pub fn new(
        mut text: Text<'a>,
        columns: &mut Columns,
        header_row: Option<u64>,
    ) -> Result<Self, Error> {
        let layout = Layout::find(text.head(), header_row)?;
        let (offset, delimiter) = match &layout {
            Some(layout) => (layout.header_offset(), layout.delimiter),
            None => (text.head().len(), b','),
        };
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
            known_header: KnownHeader::default(),
            totals: Totals::default(),
            is_spaced: false,
        };
        columns.has_header = true;
        // A spreadsheet writes semicolons in countries where numbers have a decimal comma.
        if delimiter == b';' {
            columns.mark = DecimalMark::Comma;
        }
        if rows.read_filled_record()? {
            let too_late = || Error::unsupported("CSV with no header in its first 64 KB");
            rows.take_header(&layout.ok_or_else(too_late)?, columns)?;
        }
        Ok(rows)
    }

    fn take_header(&mut self, layout: &Layout, columns: &mut Columns) -> Result<(), Error> {
        let text = self.check_quotes().and_then(|()| self.record_text());
        let text =
            text.map_err(|_| Error::damaged("the header has a stray quote, or is not valid text"))?;
        // The header is parsed again here. `Layout` saw only the start of the sheet, and may have
        // missed the end of a long header.
        let mut line = Line {
            width: self.width,
            ..Line::default()
        };
        for (position, span) in self.spans().enumerate() {
            let start = line.text.len();
            line.text += span.of(text);
            line.close_cell(position, start, Kind::Text);
        }
        let header = layout.header().with_line(&line);
        let positions = header.positions();
        if positions.len() == 1 && text.contains([',', ';', '\t', '|']) {
            let problem = format!("the whole header is in one cell: {}", quoted(text));
            return Err(Error::new(ErrorKind::Unsupported, problem));
        }
        header.add_to(columns)?;
        self.is_spaced = self.has_spaces_after_delimiters(text);
        self.is_named = (0..self.width)
            .map(|position| positions.binary_search(&position).is_ok())
            .collect();
        self.known_header = KnownHeader::new(header.line);
        let style = if header::is_upper_snake(header.line.texts()) {
            SheetStyle::MarketCsv
        } else if layout.has_rows_above_header() {
            SheetStyle::Spreadsheet
        } else {
            SheetStyle::OtherCsv
        };
        self.totals = Totals::new(style, positions.len());
        Ok(())
    }

    /// Whether each title after the first starts with a space. Titles that contain the delimiter
    /// are ignored, because they are quoted and may have no space before the quote.
    fn has_spaces_after_delimiters(&self, header: &str) -> bool {
        let later_titles = self.spans().skip(1).map(|span| span.of(header));
        let mut unquoted = later_titles.filter(|title| !title.contains(char::from(self.delimiter)));
        unquoted.clone().count() > 0 && unquoted.all(|title| title.starts_with(' '))
    }

    /// Reads the next row into `row`. Gives false at the end of the sheet.
    pub fn read(&mut self, row: &mut Row) -> Result<bool, Error> {
        let found = self.read_data_record();
        row.line = Some(self.line);
        if !found? {
            return Ok(false);
        }
        self.check_quotes()?;
        // An extra cell is an error even if it is empty. An unquoted decimal comma may have split a
        // number and shifted the later cells.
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
        self.totals.check(row).map(|()| true)
    }

    /// Reads the next record that is not a repeat of the header. The header repeats where a person
    /// has joined several files into one.
    fn read_data_record(&mut self) -> Result<bool, Error> {
        while self.read_filled_record()? {
            let cell = |span: Span| str::from_utf8(&self.cells[span.start..span.end]);
            let cells = self.spans().map(|span| cell(span).unwrap_or_default());
            if !self.known_header.is_repeated_by(cells.enumerate())? {
                return Ok(true);
            }
            self.totals.record_repeated_header();
        }
        Ok(false)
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
                    "the text is not UTF-8, unlike the rest of the sheet: save it as UTF-8",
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

    fn spans(&self) -> impl Iterator<Item = Span> + Clone {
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
            self.totals.record_empty_row();
        }
        Ok(false)
    }

    fn read_record(&mut self) -> Result<bool, Error> {
        self.skip_line_ends()?;
        // Advance by at least one line. The parser counts only line feeds, so its count never grows
        // in a file from an old Mac, which has only carriage returns.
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

    /// Skips empty lines. The parser can do this too, but then the lines would count towards the
    /// size limit of the next record.
    fn skip_line_ends(&mut self) -> Result<(), Error> {
        while let Some(&byte @ (b'\r' | b'\n')) = self.text.fill()?.first() {
            self.parser
                .set_line(self.parser.line() + u64::from(byte == b'\n'));
            self.text.consume(1);
        }
        Ok(())
    }

    /// Fails if the current record is wrongly quoted. The parser accepts any quoting, so one
    /// unmatched quote could otherwise merge many rows into one cell.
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
        // Refuse a quote that follows a space. The parser treats that quote as ordinary text, so it
        // may have split the cell at a delimiter inside the quotes.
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

fn count_lines(text: &[u8]) -> u64 {
    memchr_iter(b'\n', text).count() as u64
}
