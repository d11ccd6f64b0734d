use alloc::boxed::Box;
use core::fmt;
use core::iter::FusedIterator;
use core::marker::PhantomData;

use serde::de::DeserializeOwned;

use super::columns::Columns;
use super::csv::CsvRows;
use super::fields::Plan;
use super::json::JsonRows;
use super::text::Text;
#[cfg(feature = "report-xlsx")]
use super::xlsx::XlsxRows;
use super::{Error, ErrorKind, Row};

/// An iterator over the rows of one sheet. Empty rows are left out.
///
/// The iterator continues after an [`ErrorKind::BadRow`], and ends after any other error. An
/// archive's checksum is verified after the last row, so the error for a damaged file may come
/// last.
///
/// ```
/// use std::io::Cursor;
/// use yandex_market::report_rows::ReportFile;
///
/// let mut report = ReportFile::new(Cursor::new("SHOP_SKU,COUNT\nA-1,2\nA-2,3\n"))?;
/// let sheet = report.only_sheet()?;
/// assert!(sheet.columns().eq(["shopSku", "count"]));
/// let count: u32 = sheet.map(|row| row?.get::<u32>("count")).sum::<Result<_, _>>()?;
/// assert_eq!(count, 5);
/// # Ok::<(), yandex_market::report_rows::Error>(())
/// ```
pub struct Sheet<'a> {
    source: Source<'a>,
    /// The latest row. Its buffers are reused for the next row.
    row: Row,
}

enum Source<'a> {
    Csv(Box<CsvRows<'a>>),
    Json(Box<JsonRows<'a>>),
    #[cfg(feature = "report-xlsx")]
    Xlsx(Box<XlsxRows<'a>>),
    Ended,
}

impl<'a> Sheet<'a> {
    pub(super) fn empty(name: &str) -> Self {
        Self {
            source: Source::Ended,
            row: Row::new(Columns::new(name)),
        }
    }

    #[cfg(feature = "report-xlsx")]
    pub(super) fn of_xlsx(mut blank: Columns, mut rows: XlsxRows<'a>) -> Self {
        blank.has_header = true;
        Self {
            row: Row::new(rows.columns(&blank)),
            source: Source::Xlsx(Box::new(rows)),
        }
    }

    pub(super) fn of_text(
        mut columns: Columns,
        text: Text<'a>,
        header_row: Option<u64>,
    ) -> Result<Self, Error> {
        let source = match text.head().trim_ascii_start().first() {
            Some(b'{' | b'[') => Source::Json(Box::new(JsonRows::new(text)?)),
            Some(b'<') => {
                let problem =
                    "this is HTML or XML, not a report: perhaps the answer to an expired link";
                return Err(Error::new(ErrorKind::Unsupported, problem));
            }
            _ => Source::Csv(Box::new(CsvRows::new(text, &mut columns, header_row)?)),
        };
        let row = Row::new(columns);
        Ok(Self { source, row })
    }

    /// The names of the columns. For CSV and JSON, the names are in camelCase. For XLSX, they are
    /// the titles in the header. JSON has no header, so for JSON you get the keys of the rows read
    /// so far.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.row
            .columns
            .all
            .iter()
            .map(|column| column.name.as_str())
    }

    /// Reads the remaining rows into your own struct. Each field is read from the column with the
    /// same name. Case, spaces, hyphens and underscores in the names do not matter. Other columns
    /// are ignored.
    ///
    /// In XLSX, the struct's fields also help to find the header. The reader prefers the first row
    /// that has the columns that the struct requires.
    pub fn deserialize<T: DeserializeOwned>(self) -> Rows<'a, T> {
        #[cfg(feature = "report-xlsx")]
        let sheet = self.with_header_for(|plan, row| {
            let error = plan.read::<T>(row).err();
            error.is_none_or(|error| error.kind() != super::ErrorKind::MissingColumn)
        });
        #[cfg(not(feature = "report-xlsx"))]
        let sheet = self;
        Rows {
            sheet,
            plan: Plan::default(),
            output: PhantomData,
        }
    }

    #[cfg(feature = "report-xlsx")]
    fn with_header_for(mut self, has_columns: fn(&mut Plan, &Row) -> bool) -> Self {
        if let Source::Xlsx(rows) = &mut self.source {
            // serde lists a struct's fields only while it deserializes the struct. So we read a row
            // with no columns, which leaves the fields in `plan`.
            let (mut plan, blank) = (Plan::default(), self.row.columns.without_columns());
            has_columns(&mut plan, &Row::new(blank.clone()));
            let mut has_columns = |row: &Row| has_columns(&mut Plan::default(), row);
            if rows.choose_header(&blank, plan.fields, &mut has_columns) {
                self.row = Row::new(rows.columns(&blank));
            }
        }
        self
    }

    fn advance(&mut self) -> Option<Result<&Row, Error>> {
        #[cfg(feature = "report-xlsx")]
        if let Source::Xlsx(rows) = &mut self.source {
            if let Err(error) = rows.settle_header() {
                self.source = Source::Ended;
                return Some(Err(error.in_sheet(&self.row.columns.sheet)));
            }
        }
        self.row.clear();
        self.row.number += 1;
        let found = match &mut self.source {
            Source::Csv(rows) => rows.read(&mut self.row),
            Source::Json(rows) => rows.read(&mut self.row),
            #[cfg(feature = "report-xlsx")]
            Source::Xlsx(rows) => rows.read(&mut self.row),
            Source::Ended => return None,
        };
        match found {
            Ok(true) => Some(Ok(&self.row)),
            Ok(false) => {
                self.source = Source::Ended;
                None
            }
            Err(error) => {
                if error.kind() != ErrorKind::BadRow {
                    self.source = Source::Ended;
                }
                Some(Err(self.row.place(error)))
            }
        }
    }
}

impl Iterator for Sheet<'_> {
    type Item = Result<Row, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.advance()?.cloned())
    }
}

impl FusedIterator for Sheet<'_> {}

impl fmt::Debug for Sheet<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sheet")
            .field("name", &self.row.columns.sheet)
            .finish_non_exhaustive()
    }
}

/// An iterator over a sheet's rows as your own type, from [`Sheet::deserialize`].
///
/// If the header lacks a column that `T` needs, the iterator gives one error and ends. JSON has no
/// header, so in JSON the iterator continues. Each row gives that error until a row with the column
/// appears.
///
/// ```
/// use std::io::Cursor;
/// use yandex_market::report_rows::ReportFile;
///
/// #[derive(serde::Deserialize)]
/// struct Stock {
///     count: u32,
///     reserved: Option<u32>,
/// }
///
/// let mut report = ReportFile::new(Cursor::new("SHOP_SKU,COUNT\nA-1,2\n"))?;
/// let mut rows = report.only_sheet()?.deserialize::<Stock>();
/// let stocks: Vec<Stock> = rows.by_ref().collect::<Result<_, _>>()?;
/// assert_eq!((stocks[0].count, stocks[0].reserved), (2, None));
/// assert!(rows.absent_columns().eq(["reserved"]));
/// # Ok::<(), yandex_market::report_rows::Error>(())
/// ```
pub struct Rows<'a, T> {
    sheet: Sheet<'a>,
    plan: Plan,
    output: PhantomData<fn() -> T>,
}

impl<T> Rows<'_, T> {
    /// The fields and aliases of `T` that matched no column in the rows read so far.
    ///
    /// An `Option` field is `None` for an empty cell, and also when the Market has renamed its
    /// column. To detect a renamed column, call this method after the last row. Otherwise a sum
    /// over that field could be zero with no error.
    pub fn absent_columns(&self) -> impl Iterator<Item = &'static str> {
        self.plan.absent(&self.sheet.row.columns)
    }
}

impl<T: DeserializeOwned> Iterator for Rows<'_, T> {
    type Item = Result<T, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let value = self.sheet.advance()?.and_then(|row| self.plan.read(row));
        let lacks_column = value
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::MissingColumn);
        if lacks_column && self.sheet.row.columns.has_header {
            self.sheet.source = Source::Ended;
        }
        Some(value)
    }
}

impl<T: DeserializeOwned> FusedIterator for Rows<'_, T> {}

impl<T> fmt::Debug for Rows<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Rows").field(&self.sheet).finish()
    }
}
