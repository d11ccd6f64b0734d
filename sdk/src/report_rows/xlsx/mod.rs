//! Reads an XLSX workbook through calamine.
//!
//! calamine trusts its input. It reserves memory for sizes that the file claims, buffers a text of
//! any length, and stops before the end of a part, where the checksum is compared. So it never gets
//! the file itself:
//!
//! ```text
//! file -> parts (inflates, limits, verifies) -> view (an uncompressed ZIP) -> calamine -> rows
//! ```

mod parts;
mod rows;
mod screen;
mod value;
mod view;

use alloc::boxed::Box;
use alloc::collections::BTreeSet;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use std::io::{Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Cell, DataRef, Reader, SheetType, Xlsx, XlsxError};
use zip::ZipArchive;

use self::parts::{Parts, Watch};
pub(super) use self::rows::XlsxRows;
use self::view::View;
use super::Error;
use super::error::clipped;

pub(super) struct Workbook<R> {
    xlsx: Xlsx<View<R>>,
    parts: Parts<R>,
}

type NextCell<'a> = dyn FnMut() -> Result<Option<Cell<DataRef<'a>>>, XlsxError> + Send + 'a;

/// The cells of one sheet, in the file's order.
struct Cells<'a> {
    next: Box<NextCell<'a>>,
    watch: &'a dyn Watch,
    counts_from_1904: bool,
}

impl<R: Read + Seek + Send> Workbook<R> {
    /// Loads the list of sheets, the styles and the shared strings.
    pub fn open(archive: ZipArchive<R>) -> Result<Self, Error> {
        let parts = Parts::new(archive)?;
        let view = View::new(parts.clone());
        let xlsx = call(&parts, || Xlsx::new(view))?;
        parts.finish()?;
        Ok(Self { xlsx, parts })
    }

    /// The names of the sheets that have cells. A sheet that is only a chart is left out.
    pub fn sheet_names(&self) -> Result<Vec<String>, Error> {
        let sheets = self.xlsx.sheets_metadata();
        let names: BTreeSet<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        if sheets.is_empty() || names.len() < sheets.len() {
            return Err(Error::damaged("it lists no sheet, or one name twice"));
        }
        let tables = sheets.iter().filter(|it| it.typ == SheetType::WorkSheet);
        Ok(tables.map(|sheet| sheet.name.clone()).collect())
    }

    pub fn rows(&mut self, sheet: &str, header_row: Option<u64>) -> Result<XlsxRows<'_>, Error> {
        let counts_from_1904 = self.xlsx.has_1904_epoch();
        let xlsx = &mut self.xlsx;
        let mut reader = call(&self.parts, move || xlsx.worksheet_cells_reader(sheet))?;
        let cells = Cells {
            next: Box::new(move || reader.next_cell()),
            watch: &self.parts,
            counts_from_1904,
        };
        Ok(XlsxRows::new(cells, header_row))
    }
}

impl<R> fmt::Debug for Workbook<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workbook").finish_non_exhaustive()
    }
}

/// Runs a call into calamine. `screen` refuses the inputs that are known to make it panic, and any
/// other panic becomes an error here.
#[inline]
fn call<T>(watch: &dyn Watch, work: impl FnOnce() -> Result<T, XlsxError>) -> Result<T, Error> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(explain(watch, &error.to_string())),
        Err(_) => Err(explain(watch, "the XLSX parser has failed on it")),
    }
}

/// If it was our own reader that stopped calamine, that reader's error is the real cause.
#[cold]
fn explain(watch: &dyn Watch, problem: &str) -> Error {
    let failure = watch.take_failure();
    failure.unwrap_or_else(|| Error::damaged(clipped(problem, 200)))
}
