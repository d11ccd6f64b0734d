//! Writes a report as the Market does: a ZIP archive with a CSV or JSON file for each sheet.

use std::io::{Cursor, Write};

use serde_json::Value;
use yandex_market::File;
use yandex_market::models::ReportFormat;
use yandex_market::rust_decimal::Decimal;
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{DateTime, ZipWriter};

use crate::Refusal;
use crate::refusal::Result;

/// The cells of a row, by the names of their columns. The other columns are empty.
pub(super) type Row = Vec<(&'static str, Value)>;

pub(super) struct Sheet {
    pub(super) name: &'static str,
    /// The names in the CSV header, with white space between them.
    pub(super) columns: String,
    pub(super) rows: Vec<Row>,
}

pub(super) fn money(amount: Decimal) -> Value {
    amount.to_string().parse().unwrap_or_default()
}

fn cell<'a>(row: &'a Row, column: &str) -> &'a Value {
    row.iter()
        .find(|(name, _)| *name == column)
        .map_or(&Value::Null, |(_, value)| value)
}

fn camel_case(column: &str) -> String {
    let mut words = column.split('_');
    let first = words.next().unwrap_or_default().to_lowercase();
    words
        .filter_map(|word| word.split_at_checked(1))
        .fold(first, |name, (initial, rest)| {
            name + initial + &rest.to_lowercase()
        })
}

impl Sheet {
    fn join_columns(&self, write: impl Fn(&str) -> String) -> String {
        self.columns
            .split_whitespace()
            .map(write)
            .collect::<Vec<String>>()
            .join(",")
    }

    fn csv(&self) -> String {
        let mut text = self.join_columns(str::to_owned) + "\n";
        for row in &self.rows {
            text += &self.join_columns(|column| match cell(row, column) {
                Value::Null => String::new(),
                Value::String(text) => format!("\"{}\"", text.replace('"', "\"\"")),
                number => number.to_string(),
            });
            text.push('\n');
        }
        text
    }

    fn json(&self) -> String {
        let fields = |row: &Row| {
            self.join_columns(|column| format!("\"{}\":{}", camel_case(column), cell(row, column)))
        };
        let rows: Vec<String> = self
            .rows
            .iter()
            .map(|row| format!("{{{}}}", fields(row)))
            .collect();
        format!("{{\"rows\":[{}]}}", rows.join(","))
    }
}

/// A report with no rows has no file.
pub(super) fn write(sheets: &[Sheet], format: Option<&ReportFormat>) -> Result<Option<File>> {
    known_values!(format.iter() => "format");
    let (extension, text): (&str, fn(&Sheet) -> String) = match format {
        Some(ReportFormat::Csv) => ("csv", Sheet::csv),
        Some(ReportFormat::Json) => ("json", Sheet::json),
        _ => {
            return Err(Refusal::not_simulated(
                "the report format FILE (XLSX), which is the default. Ask for CSV or JSON",
            ));
        }
    };
    if sheets.iter().all(|sheet| sheet.rows.is_empty()) {
        return Ok(None);
    }
    let files = sheets
        .iter()
        .map(|sheet| (format!("{}.{extension}", sheet.name), text(sheet)));
    let bytes =
        zip(files).map_err(|error| Refusal::new(500, "INTERNAL_ERROR", error.to_string()))?;
    Ok(Some(File::new("application/zip", bytes)))
}

fn zip(files: impl Iterator<Item = (String, String)>) -> ZipResult<Vec<u8>> {
    // The time is fixed, so that the same state gives the same bytes.
    let options = SimpleFileOptions::default().last_modified_time(DateTime::default());
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        archive.start_file(name, options)?;
        archive.write_all(text.as_bytes())?;
    }
    Ok(archive.finish()?.into_inner())
}
