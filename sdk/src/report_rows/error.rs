use alloc::boxed::Box;
use alloc::format;
use alloc::string::{String, ToString};
use core::fmt::{self, Display, Write};
use std::io;

/// What went wrong with a report file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// One row or one of its cells can't be read. The other rows still arrive.
    BadRow,
    /// The sheet lacks a column that was asked for.
    MissingColumn,
    /// No sheet has that name, or there are several and none was named.
    WhichSheet,
    /// The file is not a CSV or JSON report: XLSX, for example.
    Unsupported,
    /// The file is cut off or corrupt. Don't trust the rows that came before.
    Damaged,
    /// A row is over 1 MB, a sheet has over 1,000 columns, or an archive over 256 files.
    TooLarge,
    /// The file could not be opened or read.
    Io,
}

/// A failure to read a report, with its place. `Display` is one line.
///
/// ```
/// use std::io::Cursor;
/// use yandex_market::report_rows::{ErrorKind, ReportFile};
///
/// let mut report = ReportFile::new(Cursor::new("SHOP_SKU,COUNT\nA-1,many\n"))?;
/// let row = report.only_sheet()?.next().unwrap()?;
/// let error = row.get::<u32>("count").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::BadRow);
/// assert_eq!((error.row(), error.column()), (Some(1), Some("count")));
/// # Ok::<(), yandex_market::report_rows::Error>(())
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    problem: String,
    sheet: Option<String>,
    row: Option<u64>,
    line: Option<u64>,
    column: Option<String>,
    source: Option<io::Error>,
}

impl Error {
    /// What went wrong. Only [`ErrorKind::BadRow`] is safe to note and go on from.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The sheet that was being read.
    pub fn sheet(&self) -> Option<&str> {
        self.0.sheet.as_deref()
    }

    /// The row, as [`Row::number`](super::Row::number) counts it.
    pub fn row(&self) -> Option<u64> {
        self.0.row
    }

    /// The column of a bad cell in camelCase, or a missing column as it was asked for.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    #[cold]
    pub(super) fn new(kind: ErrorKind, problem: impl Display) -> Self {
        Self(Box::new(Details {
            kind,
            problem: problem.to_string(),
            sheet: None,
            row: None,
            line: None,
            column: None,
            source: None,
        }))
    }

    pub(super) fn damaged(cause: impl Display) -> Self {
        let problem = format!("the file is cut off or damaged: {cause}");
        Self::new(ErrorKind::Damaged, problem)
    }

    pub(super) fn unsupported(what: &str) -> Self {
        let problem = format!("this is {what}: ask for the report in the format `CSV` or `JSON`");
        Self::new(ErrorKind::Unsupported, problem)
    }

    pub(super) fn row_too_large() -> Self {
        Self::new(ErrorKind::TooLarge, "the row is over the limit of 1 MB")
    }

    /// Not a `From`, which would be public.
    pub(super) fn io(error: io::Error) -> Self {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        // Ours come back this way from under a parser.
        let source = match error.downcast::<Self>() {
            Ok(ours) => return ours,
            Err(source) => source,
        };
        let mut error = match source.kind() {
            InvalidData | InvalidInput | UnexpectedEof => Self::damaged(&source),
            _ => Self::new(
                ErrorKind::Io,
                format_args!("could not read the file: {source}"),
            ),
        };
        error.0.source = Some(source);
        error
    }

    pub(super) fn in_sheet(mut self, sheet: &str) -> Self {
        self.0.sheet = Some(sheet.into());
        self
    }

    pub(super) fn in_row(mut self, row: u64, line: Option<u64>) -> Self {
        (self.0.row, self.0.line) = (Some(row), line);
        self
    }

    pub(super) fn in_column(mut self, column: &str) -> Self {
        self.0.column = Some(column.into());
        self
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        if let Some(sheet) = self.sheet() {
            write!(text, "sheet `{sheet}`")?;
            if let Some(row) = self.row() {
                write!(text, ", row {row}")?;
            }
            if let Some(line) = self.0.line {
                write!(text, " (line {line})")?;
            }
            if let Some(column) = self.column() {
                write!(text, ", column `{column}`")?;
            }
            text += ": ";
        }
        text += &self.0.problem;
        text.chars().try_for_each(|character| {
            if disturbs_terminal(character) {
                character.escape_default().fmt(f)
            } else {
                f.write_char(character)
            }
        })
    }
}

impl core::error::Error for Error {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        Some(self.0.source.as_ref()?)
    }
}

/// Control characters, line separators, and marks that reorder text.
pub(super) fn disturbs_terminal(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The start of a text that may be as long as a row.
pub(super) fn clipped(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// A cell's text, for a message.
pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", clipped(text, 60))
}
