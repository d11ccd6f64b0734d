//! Workbooks that are damaged, that are over a limit, or that claim a false size.

use yandex_market::report_rows::{Error, ErrorKind};

use crate::xlsx::{OPENPYXL, rows, workbook};
use crate::{json_lines, open};

const STRINGS: &str = "xl/sharedStrings.xml";

#[track_caller]
fn assert_refused(workbook: Vec<u8>, kind: ErrorKind, words: &str) {
    let error: Error = json_lines(workbook).unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

/// The offset of a part's entry in the archive's directory.
fn directory_entry(workbook: &[u8], part: &str) -> usize {
    memchr::memmem::rfind(workbook, part.as_bytes()).unwrap() - 46
}

#[test]
fn a_workbook_that_is_cut_off_is_damaged() {
    for length in (0..OPENPYXL.len()).step_by(97).skip(1) {
        assert_eq!(
            open(&OPENPYXL[..length]).unwrap_err().kind(),
            ErrorKind::Damaged
        );
    }
}

#[test]
fn the_checksum_of_each_part_is_compared() {
    // The padding makes the parser stop well before the end of each part.
    let padding = "<!-- -->".repeat(40_000);
    let strings = format!("<sst></sst>{padding}");
    let data = format!("{}</sheetData>{padding}<sheetData>", rows("id\n1"));
    let whole = workbook(&data, &[(STRINGS, &strings)]);
    assert_eq!(json_lines(&whole).unwrap(), [r#"{"id":1}"#]);
    for part in [
        STRINGS,
        "xl/worksheets/a.xml",
        "xl/styles.xml",
        "xl/workbook.xml",
    ] {
        let mut changed = whole.clone();
        changed[directory_entry(&whole, part) + 16] ^= 1;
        assert_refused(changed, ErrorKind::Damaged, "checksum");
    }
}

#[test]
fn sizes_that_a_workbook_claims_are_ignored() {
    let strings = r#"<x:sst a=">" uniqueCount = '999999999999999'><si><t>id</t></si></x:sst>"#;
    for range in ["A1:XFD1048576", "Z9:A1", "A1:ZZZZZZZZZZ99999999999"] {
        let sheet = format!(
            r#"<worksheet><dimension ref="{range}"/><sheetData><row><c r="XFD1" t="s"><v>0</v></c></row>
            <row><c r="XFD1048576"><v>1</v></c></row></sheetData></worksheet>"#
        );
        let file = workbook("", &[(STRINGS, strings), ("xl/worksheets/a.xml", &sheet)]);
        assert_eq!(json_lines(file).unwrap(), [r#"{"id":1}"#]);
    }
}

#[test]
fn shared_strings_have_a_limit() {
    let mut file = workbook("", &[(STRINGS, "<sst></sst>")]);
    let size = directory_entry(&file, STRINGS) + 24;
    file[size..size + 4].copy_from_slice(&100_000_001_u32.to_le_bytes());
    assert_refused(
        file,
        ErrorKind::TooLarge,
        "shared strings are over the limit of 100 MB",
    );
}

#[test]
fn shared_strings_are_counted_as_they_come() {
    let strings = format!("<sst>{}</sst>", "<si/><x:si/>".repeat(1_000_001));
    let file = workbook("", &[(STRINGS, &strings)]);
    assert_refused(file, ErrorKind::TooLarge, "shared strings");
}

#[test]
fn a_part_that_claims_to_be_small_is_measured_as_it_comes() {
    let links = "xl/_rels/workbook.xml.rels";
    let padded = format!("<Relationships>{}</Relationships>", " ".repeat(200_000));
    let mut file = workbook("", &[(links, &padded)]);
    let size = directory_entry(&file, links) + 24;
    file[size..size + 4].copy_from_slice(&100_u32.to_le_bytes());
    assert_refused(file, ErrorKind::TooLarge, "over the limit of 0.2 MB");
}

#[test]
fn a_row_has_a_limit_but_empty_rows_do_not() {
    let huge = "x".repeat(4_500_000);
    for cell in [&huge[..1_100_000], &huge] {
        let file = workbook(&rows(&format!("id\n{cell}")), &[]);
        assert_refused(file, ErrorKind::TooLarge, "1 MB");
    }
    let empty = format!(r#"<row style="{}"></row><row s="1"/>"#, &huge[..1000]).repeat(4500);
    let file = workbook(&(rows("id") + &empty + &rows("1")), &[]);
    assert_eq!(json_lines(file).unwrap(), [r#"{"id":1}"#]);
}

/// The test checks each message, to prove that our own check refused the file before the parser
/// could panic.
#[test]
fn values_that_would_overflow_in_the_parser_are_refused() {
    for data in [
        r#"<row r="99999999999"/>"#,
        "<row><c r = 'ZZZZZZZZ1'/></row>",
        r#"<c r="ZZZZZZ9999999999"/>"#,
        r#"<c r="ZZZZZZZ"/>"#,
    ] {
        assert_refused(workbook(data, &[]), ErrorKind::Damaged, "address");
    }
    let strings = r#"<sst a="<" uniqueCount="999999999999999"></sst>"#;
    assert_refused(
        workbook("", &[(STRINGS, strings)]),
        ErrorKind::Damaged,
        "malformed",
    );
    let styles = format!(
        r#"<styleSheet><numFmts><numFmt numFmtId="1" formatCode="{}"/></numFmts>
        <cellXfs><xf numFmtId="1"/></cellXfs></styleSheet>"#,
        "[".repeat(256)
    );
    assert_refused(
        workbook("", &[("xl/styles.xml", &styles)]),
        ErrorKind::Damaged,
        "format",
    );
}

#[test]
fn a_broken_sheet_is_an_error_and_not_a_short_one() {
    for (data, words) in [
        (r#"<row><c r="A1"><v>1</v></c></row>"#, "out of order"),
        (r#"<row><c t="s"><v>5</v></c></row>"#, "shared strings"),
        ("<row><c><v>1", "damaged"),
    ] {
        assert_refused(
            workbook(&(rows("id\n1") + data), &[]),
            ErrorKind::Damaged,
            words,
        );
    }
    let no_sheets = workbook("", &[("xl/workbook.xml", "<workbook/>")]);
    assert_refused(no_sheets, ErrorKind::Damaged, "no sheet");
}
