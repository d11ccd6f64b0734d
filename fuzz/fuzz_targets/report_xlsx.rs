//! Fuzzes the XML files inside an XLSX workbook. This target builds the ZIP archive itself, so the
//! checksums are valid and the XML reaches the parser. A panic fails the run even if the library
//! catches it.
#![no_main]

use std::io::{Cursor, Write};

use serde::Deserialize;
use serde::de::IgnoredAny;
use yandex_market::jiff::civil::DateTime;
use yandex_market::report_rows::{ErrorKind, ReportFile};
use yandex_market::rust_decimal::Decimal;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

#[derive(Deserialize)]
struct Sale {
    #[serde(rename = "sku")]
    _sku: String,
    #[serde(rename = "paid/sum")]
    _sum: Option<Decimal>,
    #[serde(rename = "date")]
    _date: Option<DateTime>,
}

/// The name and the default content of each XML file. The input has the files in this order,
/// separated by zero bytes. A file that the input lacks gets its default content.
const PARTS: [(&str, &str); 5] = [
    ("xl/worksheets/a.xml", ""),
    ("xl/sharedStrings.xml", "<sst></sst>"),
    ("xl/styles.xml", "<styleSheet/>"),
    (
        "xl/workbook.xml",
        r#"<workbook><sheet name="a" r:id="a"/></workbook>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="a" Target="worksheets/a.xml"/></Relationships>"#,
    ),
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Ok(mut report) = ReportFile::new(pack(input)) else {
        return;
    };
    let names: Vec<String> = report.sheet_names().map(String::from).collect();
    for name in names {
        let Ok(mut sheet) = report.sheet(&name) else {
            continue;
        };
        while let Some(row) = sheet.next() {
            match row {
                Ok(row) => _ = serde_json::from_str::<IgnoredAny>(&row.to_json()).unwrap(),
                Err(error) => {
                    assert!(!error.to_string().contains(char::is_control));
                    assert!(error.kind() == ErrorKind::BadRow || sheet.next().is_none());
                }
            }
        }
        drop(sheet);
        let again = report.sheet(&name).expect("a sheet opens a second time");
        again.deserialize::<Sale>().for_each(drop);
    }
});

fn pack(input: &[u8]) -> Cursor<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut given = input.split(|byte| *byte == 0);
    for (name, default) in PARTS {
        archive.start_file(name, options).unwrap();
        let xml = given.next().unwrap_or(default.as_bytes());
        archive.write_all(xml).unwrap();
    }
    archive.finish().unwrap()
}
