//! Finds a CSV sheet's header and delimiter.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::error::quoted;
use super::{Error, ErrorKind};

/// The last wins a tie.
const DELIMITERS: [u8; 4] = *b"|\t;,";
const MAX_TITLE_LINES: usize = 10;

pub(super) struct Header {
    /// Where its line starts.
    pub offset: usize,
    pub delimiter: u8,
}

/// The first line with anything in it, unless that is a title above a header in Market's style.
pub(super) fn find(head: &[u8]) -> Header {
    let mut first = None;
    let mut widest_title = 0;
    let lines = head
        .split(|byte| matches!(byte, b'\r' | b'\n'))
        .scan(0, |next, line| {
            let offset = *next;
            *next += line.len() + 1;
            Some((offset, line))
        });
    for (offset, line) in lines
        .filter(|(_, line)| !is_filler(line))
        .take(MAX_TITLE_LINES + 1)
    {
        let text = String::from_utf8_lossy(line);
        let delimiter = DELIMITERS
            .into_iter()
            .max_by_key(|delimiter| filled_cells(&text, *delimiter).len());
        let delimiter = delimiter.unwrap_or(b',');
        let cells = filled_cells(&text, delimiter);
        if cells.len() > widest_title.max(1) && is_markets(&cells) {
            return Header { offset, delimiter };
        }
        widest_title = widest_title.max(cells.len());
        first.get_or_insert(Header { offset, delimiter });
    }
    first.unwrap_or(Header {
        offset: 0,
        delimiter: b',',
    })
}

/// Refuses a row of data, which would be lost if it were taken for the header.
pub(super) fn check(names: &[&str], delimiter: u8) -> Result<(), Error> {
    let problem = match names {
        [only] if only.contains(char::from(delimiter)) => "the whole header is in one cell",
        _ if is_markets(names) || names.iter().all(|name| name.contains(char::is_alphabetic)) => {
            return Ok(());
        }
        _ => "the first row is not a header with the columns' names",
    };
    let problem = format!("{problem}: {}", quoted(&names.join(", ")));
    Err(Error::new(ErrorKind::Unsupported, problem))
}

/// An empty row, or Excel's note of the delimiter.
fn is_filler(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    line.iter()
        .all(|byte| DELIMITERS.contains(byte) || b" \"".contains(byte))
        || (line.starts_with(b"sep=") && line.len() <= 5)
}

fn filled_cells(line: &str, delimiter: u8) -> Vec<&str> {
    let cells = line
        .split(char::from(delimiter))
        .map(|cell| cell.trim().trim_matches('"'));
    cells.filter(|cell| !cell.is_empty()).collect()
}

/// Most names are in UPPER_SNAKE: a person may have added a column of their own.
fn is_markets(names: &[&str]) -> bool {
    let is_upper_snake = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_uppercase())
            && name
                .bytes()
                .all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_'))
    };
    names.iter().filter(|name| is_upper_snake(name)).count() * 2 > names.len()
}
