//! Finds a CSV sheet's delimiter and header, by parsing the start of the sheet with each possible
//! delimiter.

use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};

use csv_core::{ReadFieldResult, ReaderBuilder};

use super::cell::Kind;
use super::header::{self, Header, SEARCHED_LINES};
use super::line::Line;
use super::{Error, ErrorKind};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// The first rows of a sheet, parsed with one delimiter.
pub(super) struct Layout {
    pub delimiter: u8,
    lines: Vec<Line>,
    /// The byte at which each line starts.
    offsets: Vec<usize>,
    header_index: usize,
}

impl Layout {
    /// Finds the layout from `head`, the first bytes of the sheet. Gives `None` if `head` has no
    /// text. `header_row` is the header's row number, if the user has given one.
    pub fn find(head: &[u8], header_row: Option<u64>) -> Result<Option<Self>, Error> {
        let (declared, start) = declared_delimiter(head);
        let mut tables = Vec::new();
        let mut others = Vec::new();
        for delimiter in declared.map_or(DELIMITERS.into(), |declared| vec![declared]) {
            let mut layout = Self::parse(head, start, delimiter, header_row);
            if layout.lines.is_empty() {
                return Ok(None);
            }
            let found = match header_row {
                Some(number) => header::numbered(&layout.lines, number),
                None => header::detect(&layout.lines),
            };
            let found = found.map(|index| layout.header_index = index);
            if found.is_ok() && layout.header().positions().len() > 1 {
                tables.push(layout);
            } else {
                others.push((layout.splits_lines(), found.map(|()| layout)));
            }
        }
        if !tables.is_empty() {
            return choose(tables).map(Some);
        }
        // No delimiter gives a header with several columns. Use the result of the most likely
        // delimiter. That result is either a sheet with one column or an error.
        let likeliest = others.into_iter().rev().max_by_key(|(splits, _)| *splits);
        likeliest.map(|(_, layout)| layout).transpose()
    }

    pub fn header(&self) -> Header<'_> {
        Header::at(&self.lines, self.header_index)
    }

    pub fn header_offset(&self) -> usize {
        self.offsets[self.header_index]
    }

    pub fn has_rows_above_header(&self) -> bool {
        self.header_index > 0
    }

    fn parse(head: &[u8], start: usize, delimiter: u8, header_row: Option<u64>) -> Self {
        let mut parser = ReaderBuilder::new().delimiter(delimiter).build();
        let mut buffer = vec![0; head.len() + 1];
        let (mut lines, mut offsets) = (Vec::new(), Vec::new());
        let (mut at, mut number, mut searched) = (start, 0, 0);
        while at < head.len() && searched < SEARCHED_LINES {
            // Count empty lines here. The parser skips them, but they must count, so that our row
            // numbers match those in a spreadsheet.
            if let byte @ (b'\r' | b'\n') = head[at] {
                number += u64::from(byte == b'\r' || !head[..at].ends_with(b"\r"));
                at += 1;
                continue;
            }
            number += 1;
            let mut line = Line::default();
            let offset = at;
            at += read_line(&mut parser, &head[at..], &mut buffer, &mut line).max(1);
            line.number = number;
            if !is_filler(&line) {
                searched += usize::from(header_row.is_none_or(|header| number >= header));
                lines.push(line);
                offsets.push(offset);
            }
        }
        Self {
            delimiter,
            lines,
            offsets,
            header_index: 0,
        }
    }

    /// Gives two answers: whether the delimiter splits most lines, and whether it splits the first
    /// line.
    fn splits_lines(&self) -> (bool, bool) {
        let split = self.lines.iter().filter(|line| line.width > 1).count();
        (split * 2 > self.lines.len(), self.lines[0].width > 1)
    }

    /// Whether a space follows the delimiter in the header. If so, the delimiter is probably just
    /// punctuation inside a title, as in `Цена, руб.` (price, roubles).
    fn looks_like_punctuation(&self) -> bool {
        let line = self.header().line;
        let mut later_cells = line.cells.iter().skip(1);
        later_cells.any(|(_, span)| span.of(&line.text).starts_with(' '))
    }

    fn most_rows_match_header(&self) -> bool {
        let (width, rows) = (self.header().line.width, &self.lines[self.header_index..]);
        rows.iter().filter(|row| row.width == width).count() * 2 > rows.len()
    }
}

/// Chooses among several delimiters that each give a header. It fails if the best two are equally
/// likely.
fn choose(mut layouts: Vec<Layout>) -> Result<Layout, Error> {
    // Tuples compare from left to right, so the strongest evidence is listed first.
    let evidence = |layout: &Layout| {
        (
            header::is_upper_snake(layout.header().line.texts()),
            !layout.looks_like_punctuation(),
            layout.most_rows_match_header(),
        )
    };
    let width = |layout: &Layout| layout.header().line.cells.len();
    layouts.sort_by_key(|layout| core::cmp::Reverse((evidence(layout), width(layout))));
    if let [best, second, ..] = &layouts[..] {
        // If the evidence is equal, choose the delimiter that gives more cells. A comma is never
        // chosen this way, because commas are also common inside titles and numbers.
        let is_wider = best.delimiter != b',' && width(best) > width(second);
        if evidence(best) == evidence(second) && !is_wider {
            let [one, other] = [best, second].map(|layout| char::from(layout.delimiter));
            let problem = format!(
                "the delimiter may be {one:?} or {other:?}: name it in a first line such as `sep={other}`"
            );
            return Err(Error::new(ErrorKind::Unsupported, problem));
        }
    }
    Ok(layouts.swap_remove(0))
}

/// Reads a first line such as `sep=;`, which tells Excel the delimiter. Gives that delimiter and
/// the offset of the next line.
fn declared_delimiter(head: &[u8]) -> (Option<u8>, usize) {
    match head.trim_ascii_start() {
        [b's', b'e', b'p', b'=', delimiter, b'\r', b'\n', rest @ ..]
        | [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', rest @ ..] => (
            Some(*delimiter).filter(|delimiter| DELIMITERS.contains(delimiter)),
            head.len() - rest.len(),
        ),
        _ => (None, 0),
    }
}

/// Parses one record into `line`, and gives the number of input bytes that were consumed.
fn read_line(
    parser: &mut csv_core::Reader,
    input: &[u8],
    buffer: &mut [u8],
    line: &mut Line,
) -> usize {
    let (mut taken, mut length) = (0, 0);
    loop {
        let (result, read, written) = parser.read_field(&input[taken..], &mut buffer[length..]);
        (taken, length) = (taken + read, length + written);
        match result {
            ReadFieldResult::InputEmpty => {}
            ReadFieldResult::OutputFull | ReadFieldResult::End => return taken,
            ReadFieldResult::Field { record_end } => {
                let start = line.text.len();
                line.text += &String::from_utf8_lossy(&buffer[..length]);
                line.close_cell(line.width, start, Kind::Text);
                (line.width, length) = (line.width + 1, 0);
                if record_end {
                    return taken;
                }
            }
        }
    }
}

/// Whether the line has only delimiters, quotes and spaces, and so is an empty row.
fn is_filler(line: &Line) -> bool {
    let is_filler = |byte| DELIMITERS.contains(&byte) || b" \"".contains(&byte);
    line.text.bytes().all(is_filler)
}
