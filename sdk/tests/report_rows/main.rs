mod archives;
mod cells;
mod columns;
mod forms;
mod headers;
mod limits;
mod placeholders;
mod rows;
#[cfg(feature = "report-xlsx")]
mod xlsx;
#[cfg(feature = "report-xlsx")]
mod xlsx_damage;

use std::io::{Cursor, Write};

use serde::de::DeserializeOwned;
use yandex_market::report_rows::{Error, ReportFile};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

fn open(bytes: impl AsRef<[u8]>) -> Result<ReportFile<Cursor<Vec<u8>>>, Error> {
    ReportFile::new(Cursor::new(bytes.as_ref().to_vec()))
}

/// Each row of the only sheet, or the error that came from opening it.
fn each<T: DeserializeOwned>(bytes: impl AsRef<[u8]>) -> Vec<Result<T, Error>> {
    let rows = open(bytes).and_then(|mut report| Ok(report.only_sheet()?.deserialize().collect()));
    rows.unwrap_or_else(|error| vec![Err(error)])
}

fn all<T: DeserializeOwned>(bytes: impl AsRef<[u8]>) -> Result<Vec<T>, Error> {
    each(bytes).into_iter().collect()
}

fn json_lines(bytes: impl AsRef<[u8]>) -> Result<Vec<String>, Error> {
    open(bytes)?
        .only_sheet()?
        .map(|row| Ok(row?.to_json()))
        .collect()
}

/// Builds a ZIP archive. It is written as a stream, so its local headers have no sizes.
fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    zipped_with(SimpleFileOptions::default(), files)
}

fn zipped_with(options: SimpleFileOptions, files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = ZipWriter::new_stream(&mut bytes);
    for (name, content) in files {
        archive.start_file(*name, options).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap();
    bytes
}
