//! Reads an XLSX workbook with the calamine crate. A workbook is a ZIP archive of XML files, which
//! are called parts.
//!
//! calamine trusts its input. It reserves memory for sizes that the file claims, and buffers text
//! of any length. It also stops reading before the end of a part, so the part's checksum is never
//! verified. We therefore check the file first, and give calamine a checked copy:
//!
//! ```text
//! file -> parts (inflates, limits, verifies) -> view (an uncompressed ZIP) -> calamine -> rows
//! ```

mod formulas;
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

use self::parts::{PartControl, Parts};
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
    control: &'a dyn PartControl,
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
            control: &self.parts,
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

/// Runs a call into calamine, and turns a panic into an error. This is only a fallback, because the
/// module `screen` already refuses the inputs that are known to make calamine panic.
#[inline]
fn call<T>(
    control: &dyn PartControl,
    work: impl FnOnce() -> Result<T, XlsxError>,
) -> Result<T, Error> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(explain(control, &error.to_string())),
        Err(_) => Err(explain(control, "the XLSX parser has failed on it")),
    }
}

/// Builds the error for a failed call into calamine. calamine may have failed only because `Parts`
/// could not read the file. In that case we return the error from `Parts`, which names the real
/// cause.
#[cold]
fn explain(control: &dyn PartControl, problem: &str) -> Error {
    let failure = control.take_failure();
    failure.unwrap_or_else(|| Error::damaged(clipped(problem, 200)))
}
