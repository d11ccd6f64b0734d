use alloc::boxed::Box;
use alloc::format;
use alloc::string::{String, ToString};
use core::fmt::{self, Display, Write};
use std::io;

/// What went wrong with a report file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// One row or one of its cells can't be read. The iterator continues with the next row.
    BadRow,
    /// The sheet lacks a column that you asked for.
    MissingColumn,
    /// No sheet has the name that you gave, or the report has several sheets and you did not choose
    /// a sheet.
    WhichSheet,
    /// The file is not a report that can be read, or its header, delimiter or encoding is unclear.
    Unsupported,
    /// The file is truncated or corrupt. Don't trust the rows that were read before this error.
    Damaged,
    /// A row, a header, an archive or a workbook is over one of the [limits](super).
    TooLarge,
    /// The file could not be opened or read.
    Io,
}

/// A failure to read a report, with its sheet, row and column. `Display` is one line.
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
    is_not_data: bool,
    sheet: Option<String>,
    row: Option<u64>,
    line: Option<u64>,
    column: Option<String>,
    source: Option<io::Error>,
}

impl Error {
    /// What went wrong. After an [`ErrorKind::BadRow`] the other rows can still be read.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether the row was refused because it looks like a total, a note or a signature. The
    /// error's kind is then [`ErrorKind::BadRow`].
    ///
    /// When you sum a column, skip only these errors. Skipping any other row makes the sum wrong.
    pub fn is_not_data(&self) -> bool {
        self.0.is_not_data
    }

    /// The sheet that was being read.
    pub fn sheet(&self) -> Option<&str> {
        self.0.sheet.as_deref()
    }

    /// The number of the row, counted in the same way as [`Row::number`](super::Row::number).
    pub fn row(&self) -> Option<u64> {
        self.0.row
    }

    /// The name of the column with the bad cell. For a missing column, it is the name that you
    /// asked for.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    #[cold]
    pub(super) fn new(kind: ErrorKind, problem: impl Display) -> Self {
        Self(Box::new(Details {
            kind,
            problem: problem.to_string(),
            is_not_data: false,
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

    pub(super) fn not_data(problem: &str) -> Self {
        let mut error = Self::new(ErrorKind::BadRow, problem);
        error.0.is_not_data = true;
        error
    }

    pub(super) fn too_many_columns() -> Self {
        let problem = format!("the columns are over the limit of {}", super::MAX_COLUMNS);
        Self::new(ErrorKind::TooLarge, problem)
    }

    pub(super) fn row_too_large() -> Self {
        Self::new(ErrorKind::TooLarge, "the row is over the limit of 1 MB")
    }

    /// Converts an I/O error. This is not a `From` impl, because that impl would be public.
    pub(super) fn io(error: io::Error) -> Self {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        // The JSON parser returns our own errors wrapped in an `io::Error`.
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
            if is_unsafe_in_terminal(character) {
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

/// Whether the character could corrupt a terminal's output. These are control characters, line
/// separators, and marks that change the direction of text.
pub(super) fn is_unsafe_in_terminal(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Shortens a text for a message, because a cell may hold up to 1 MB.
pub(super) fn clipped(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// Quotes a cell's text for a message.
pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", clipped(text, 60))
}
