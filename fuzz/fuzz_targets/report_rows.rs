//! Fuzzes the reader of report files. Each row must have the same cells after it is written as JSON
//! and read again.
#![no_main]

use std::io::Cursor;

use serde::Deserialize;
use serde::de::IgnoredAny;
use yandex_market::jiff::civil::{Date, DateTime};
use yandex_market::report_rows::{ErrorKind, ReportFile, Row};
use yandex_market::rust_decimal::Decimal;

#[derive(Debug, PartialEq, Deserialize)]
struct Sale {
    sku: String,
    count: Option<i64>,
    price: Option<Decimal>,
    date: Option<Date>,
    time: Option<DateTime>,
}

/// The most rows to read from a sheet. A small archive can unpack to a huge number of rows.
const ROWS: usize = 200;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let open = || ReportFile::new(Cursor::new(input));
    let (Ok(mut report), Ok(mut twin)) = (open(), open()) else {
        return;
    };
    let names: Vec<String> = report.sheet_names().map(String::from).collect();
    for name in names {
        let (Ok(mut sheet), Ok(typed)) = (report.sheet(&name), twin.sheet(&name)) else {
            continue;
        };
        for sale in typed.deserialize::<Sale>().take(ROWS) {
            match sheet.next().expect("as many rows as are typed") {
                Ok(row) => {
                    assert_eq!(row.deserialize::<Sale>().ok(), sale.ok());
                    check_numbers(&row);
                    check_json(&row);
                }
                Err(error) => {
                    assert!(sale.is_err() && !error.to_string().contains(char::is_control));
                    assert!(error.kind() == ErrorKind::BadRow || sheet.next().is_none());
                }
            }
        }
    }
});

/// If a cell parses both as a `Decimal` and as an `f64`, the two numbers must be equal.
fn check_numbers(row: &Row) {
    for (name, text) in row.cells() {
        let Ok(decimal) = row.get::<Decimal>(name) else {
            continue;
        };
        if let Some(Ok(float)) = text.filter(|_| name.is_ascii()).map(str::parse::<f64>) {
            assert_eq!(decimal.to_string().parse(), Ok(float));
        }
    }
}

fn check_json(row: &Row) {
    let json = row.to_json();
    serde_json::from_str::<IgnoredAny>(&json).unwrap();
    // Skip a long row, because JSON escapes can make it exceed the reader's size limits. Skip
    // unusual column names too, because some letters outside ASCII change when their case is
    // converted.
    if json.len() > 1000
        || !row
            .cells()
            .all(|(name, _)| name.is_ascii() && !name.contains('#'))
    {
        return;
    }
    let mut report = ReportFile::new(Cursor::new(format!("[{json}]"))).unwrap();
    let again = report.only_sheet().unwrap().next().unwrap().unwrap();
    assert_eq!(texts(&again), texts(row));
}

fn texts(row: &Row) -> Vec<&str> {
    row.cells().filter_map(|(_, text)| text).collect()
}
