use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use serde::de::{Deserialize, DeserializeSeed};

use super::cell::{Cell, Kind, Refusal};
use super::columns::{Columns, Found};
use super::error::{clipped, quoted};
use super::fields::Plan;
use super::json_text::push_string;
use super::{Error, ErrorKind};

/// One row of a sheet. You read its cells by column name.
///
/// ```
/// use std::io::Cursor;
/// use yandex_market::report_rows::ReportFile;
/// use yandex_market::rust_decimal::Decimal;
///
/// let json = r#"{"rows":[{"shopSku":"007","price":19.90,"count":null}]}"#;
/// let mut report = ReportFile::new(Cursor::new(json))?;
/// let row = report.only_sheet()?.next().unwrap()?;
/// assert_eq!(row.get::<&str>("SHOP_SKU")?, "007");
/// assert_eq!(row.get::<Decimal>("price")?.to_string(), "19.90");
/// assert_eq!(row.get::<Option<u32>>("count")?, None);
/// # Ok::<(), yandex_market::report_rows::Error>(())
/// ```
#[derive(Clone)]
pub struct Row {
    pub(super) columns: Arc<Columns>,
    pub(super) number: u64,
    /// The line where a CSV row starts, or the number that a spreadsheet shows for an XLSX row.
    pub(super) line: Option<u64>,
    /// The text of all cells, joined without separators.
    pub(super) text: String,
    /// For each column, the byte range of its cell in `text`.
    pub(super) spans: Vec<Span>,
}

/// The byte range of one cell in a row's text, and the cell's type.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub start: usize,
    pub end: usize,
    pub kind: Kind,
}

impl Span {
    pub const ABSENT: Self = Self {
        start: 0,
        end: 0,
        kind: Kind::Absent,
    };

    #[inline]
    pub fn of(self, text: &str) -> &str {
        &text[self.start..self.end]
    }
}

impl Row {
    /// The row's number, from 1. The header and empty rows don't count, so the number is the same
    /// in every format.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Reads the cell in `column` as a `T`. The conversion is the same as for a field in
    /// [`Row::deserialize`]. `SHOP_SKU`, `shopSku` and `shop_sku` name the same column.
    ///
    /// A column that the sheet lacks is an error. The exception is JSON, which may omit empty
    /// cells. In JSON, a missing column gives `None` if `T` is an `Option`.
    pub fn get<'a, T: Deserialize<'a>>(&'a self, column: &str) -> Result<T, Error> {
        if let Some(found) = self.columns.find(column) {
            return match self.read(found, false, PhantomData) {
                Err(refusal) if refusal.is_placeholder => self.read(found, true, PhantomData),
                value => value,
            }
            .map_err(|refusal| self.refuse_cell(found.index, &refusal));
        }
        let none = serde::de::value::UnitDeserializer::<serde::de::value::Error>::new();
        let value = T::deserialize(none)
            .ok()
            .filter(|_| !self.columns.has_header);
        value.ok_or_else(|| self.place(self.columns.missing(column)))
    }

    /// Reads the row into your struct. Use this when the struct to read depends on a cell's value.
    /// If all rows have the same struct, [`Sheet::deserialize`](super::Sheet::deserialize) is
    /// faster.
    pub fn deserialize<'a, T: Deserialize<'a>>(&'a self) -> Result<T, Error> {
        Plan::default().read(self)
    }

    /// Each column's name and the text of its cell. The text is `None` if the cell is empty.
    pub fn cells(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.distinct_cells()
            .map(|(name, cell)| (name, cell.filled()))
    }

    /// The row as one line of JSON. A CSV cell is a string, or `null` if it is empty. A JSON cell
    /// is unchanged. An XLSX number is a JSON number, and an XLSX date is a string in ISO 8601.
    pub fn to_json(&self) -> String {
        let mut json = String::with_capacity(self.text.len() + 32 * self.spans.len());
        json.push('{');
        for (name, cell) in self
            .distinct_cells()
            .filter(|(_, cell)| cell.kind != Kind::Absent)
        {
            if json.len() > 1 {
                json.push(',');
            }
            push_string(&mut json, name);
            json.push(':');
            match cell.kind {
                Kind::Number | Kind::OtherJson => json.push_str(cell.text),
                Kind::JsonString => push_string(&mut json, cell.text),
                _ if cell.filled().is_some() => push_string(&mut json, cell.text),
                _ => json.push_str("null"),
            }
        }
        json.push('}');
        json
    }

    pub(super) fn new(columns: Columns) -> Self {
        Self {
            columns: Arc::new(columns),
            number: 0,
            line: None,
            text: String::new(),
            spans: Vec::new(),
        }
    }

    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.spans.clear();
    }

    #[inline]
    pub(super) fn read<'a, S: DeserializeSeed<'a>>(
        &'a self,
        column: Found,
        skips_placeholder: bool,
        seed: S,
    ) -> Result<S::Value, Refusal> {
        if !column.ignores_repeats && !self.columns.all[column.index].repeats.is_empty() {
            self.check_repeats(column.index)?;
        }
        seed.deserialize(Cell {
            skips_placeholder,
            ..self.cell(column.index)
        })
    }

    pub(super) fn place(&self, error: Error) -> Error {
        error
            .in_sheet(&self.columns.sheet)
            .in_row(self.number, self.line)
    }

    pub(super) fn refuse(&self, problem: &str) -> Error {
        self.place(Error::new(ErrorKind::BadRow, clipped(problem, 400)))
    }

    pub(super) fn refuse_cell(&self, index: usize, refusal: &Refusal) -> Error {
        self.refuse(&refusal.problem)
            .in_column(&self.columns.all[index].name)
    }

    #[inline]
    fn cell(&self, index: usize) -> Cell<'_> {
        let span = self.spans[index];
        Cell {
            text: span.of(&self.text),
            kind: span.kind,
            columns: &self.columns,
            skips_placeholder: false,
        }
    }

    /// Whether two columns with the same name have different values in this row.
    fn differs(&self, repeat: usize, original: usize) -> bool {
        let repeat = self.cell(repeat);
        repeat.kind != Kind::Absent && repeat.filled() != self.cell(original).filled()
    }

    fn distinct_cells(&self) -> impl Iterator<Item = (&str, Cell<'_>)> {
        let columns = self.columns.all.iter().enumerate();
        columns
            .filter(|(index, column)| {
                column
                    .original
                    .is_none_or(|original| self.differs(*index, original))
            })
            .map(|(index, column)| (column.name.as_str(), self.cell(index)))
    }

    fn check_repeats(&self, index: usize) -> Result<(), Refusal> {
        let column = &self.columns.all[index];
        let Some(&repeat) = column
            .repeats
            .iter()
            .find(|repeat| self.differs(**repeat, index))
        else {
            return Ok(());
        };
        let problem = format!(
            "two columns have this name, with {} and {}: ask for `{}#1` or `{}`",
            quoted(self.cell(index).text),
            quoted(self.cell(repeat).text),
            column.name,
            self.columns.all[repeat].name,
        );
        Err(serde::de::Error::custom(problem))
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Row {} ", self.number)?;
        f.debug_map().entries(self.cells()).finish()
    }
}
