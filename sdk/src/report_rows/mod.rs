//! Reads a downloaded report row by row. The feature `report-rows` reads CSV and JSON, and
//! `report-xlsx` adds XLSX.
//!
//! ```text
//! ReportFile --sheet(name)--> Sheet --next()---------> Row --get(column)--> a value
//!                                   \-deserialize()--> Rows<T> --next()---> T
//! ```
//!
//! ```
//! use std::io::Cursor;
//! use yandex_market::jiff::civil::{Date, date};
//! use yandex_market::report_rows::ReportFile;
//! use yandex_market::rust_decimal::Decimal;
//!
//! #[derive(serde::Deserialize)]
//! struct Payment {
//!     shop_sku: String,
//!     transaction_date: Date,
//!     transaction_sum: Decimal,
//!     act_id: Option<i64>,
//! }
//!
//! let csv = "SHOP_SKU;TRANSACTION_DATE;TRANSACTION_SUM;ACT_ID\n007;31.03.2026;1 990,50;\n";
//! let mut report = ReportFile::new(Cursor::new(csv))?;
//! for payment in report.only_sheet()?.deserialize::<Payment>() {
//!     let payment = payment?;
//!     assert_eq!(payment.shop_sku, "007");
//!     assert_eq!(payment.transaction_date, date(2026, 3, 31));
//!     assert_eq!(payment.transaction_sum, Decimal::new(199_050, 2));
//!     assert_eq!(payment.act_id, None);
//! }
//! # Ok::<(), yandex_market::report_rows::Error>(())
//! ```
//!
//! Rows are streamed, and nothing is written to disk. The limits are 1 MB for a row, 1,000 columns
//! for a sheet, and 256 files for an archive.
//!
//! An XLSX workbook keeps the texts of its cells in one list, called the shared strings. That list
//! stays in memory, and is limited to 2,000,000 strings and 100 MB of XML.

mod archive;
mod cell;
mod code_page;
mod columns;
mod csv;
mod date;
mod error;
mod fields;
mod file;
mod header;
mod json;
mod json_text;
mod layout;
mod line;
mod number;
mod row;
mod sheet;
mod text;
mod totals;
#[cfg(feature = "report-xlsx")]
mod xlsx;

pub use error::{Error, ErrorKind};
pub use file::ReportFile;
pub use row::Row;
pub use sheet::{Rows, Sheet};

const MAX_ROW_BYTES: usize = 1 << 20;
const MAX_COLUMNS: usize = 1000;
const MAX_NAME_BYTES: usize = 1000;
const MAX_FILES: u64 = 256;
