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
use super::{Error, ErrorKind, Row};

/// An iterator over the rows of one sheet. Empty rows are left out.
///
/// After an [`ErrorKind::BadRow`] the other rows still come. Damage to the file ends it, and may
/// show only after the last row, where an archive's checksum is compared.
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
    /// The latest row. Its buffers serve the next one.
    row: Row,
}

enum Source<'a> {
    Csv(Box<CsvRows<'a>>),
    Json(Box<JsonRows<'a>>),
    Ended,
}

impl<'a> Sheet<'a> {
    pub(super) fn new(name: &str, text: Text<'a>) -> Result<Self, Error> {
        let mut columns = Columns::new(name);
        let source = match text.head().trim_ascii_start().first() {
            Some(b'{' | b'[') => Source::Json(Box::new(JsonRows::new(text)?)),
            Some(b'<') => {
                let problem =
                    "this is HTML or XML, not a report: perhaps the answer to an expired link";
                return Err(Error::new(ErrorKind::Unsupported, problem));
            }
            _ => Source::Csv(Box::new(CsvRows::new(text, &mut columns)?)),
        };
        let row = Row::new(columns);
        Ok(Self { source, row })
    }

    /// The columns' camelCase names. JSON has no header, so there they are the keys met so far.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.row
            .columns
            .all
            .iter()
            .map(|column| column.name.as_str())
    }

    /// Reads the rows that are left into your own struct. A field takes the column of its name,
    /// whatever the case and the underscores. Other columns are ignored.
    pub fn deserialize<T: DeserializeOwned>(self) -> Rows<'a, T> {
        Rows {
            sheet: self,
            plan: Plan::default(),
            output: PhantomData,
        }
    }

    fn advance(&mut self) -> Option<Result<&Row, Error>> {
        self.row.clear();
        self.row.number += 1;
        let found = match &mut self.source {
            Source::Csv(rows) => rows.read(&mut self.row),
            Source::Json(rows) => rows.read(&mut self.row),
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
/// A column that `T` needs and a CSV header lacks is one error, which ends it. JSON has no header,
/// so there it is an error of each row until the column turns up.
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
    /// The fields and aliases of `T` that have had no column in the rows read so far.
    ///
    /// An `Option` is `None` both for an empty cell and for a column that Market has renamed. Ask
    /// this after the last row, before you trust a sum of one.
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
