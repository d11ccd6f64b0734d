use yandex_market::report_rows::ErrorKind;

use crate::{json_lines, open, zipped};

#[test]
fn a_row_may_have_a_megabyte() {
    let sheets = |size: usize| {
        let (cell, half) = ("x".repeat(size), "x".repeat(size / 2));
        [
            format!("A,B\n1,{cell}\n1,{cell}\n"),
            format!("A,B\n\"{half}\",{half}\n1,2"),
            format!(r#"[{{"a":"{cell}"}},{{"a":"{cell}"}}]"#),
            format!(r#"[{{"a":"{half}","b":"{half}"}},{{"a":1}}]"#),
            format!(r#"[{{"a":[{}1]}},{{"a":1}}]"#, "1000,".repeat(size / 5)),
        ]
    };
    for sheet in sheets(1_000_000) {
        assert_eq!(json_lines(sheet).unwrap().len(), 2);
    }
    for sheet in sheets(1_100_000) {
        let error = json_lines(sheet).unwrap_err();
        assert_eq!((error.kind(), error.row()), (ErrorKind::TooLarge, Some(1)));
    }
}

#[test]
fn empty_lines_are_no_part_of_a_row() {
    assert_eq!(
        json_lines(format!("A\n{}1", "\n".repeat(1_100_000))).unwrap(),
        [r#"{"a":"1"}"#]
    );
}

#[test]
fn a_sheet_may_have_a_thousand_columns() {
    let sheets = |count: usize| {
        let names: Vec<String> = (0..count).map(|index| format!("C{index}")).collect();
        [
            names.join(","),
            format!(r#"[{{"{}":1}}]"#, names.join(r#"":1},{""#)),
        ]
    };
    for sheet in sheets(1000) {
        json_lines(sheet).unwrap();
    }
    for sheet in sheets(1001)
        .into_iter()
        .chain([format!("A,B\n{}", ",".repeat(40_000)), "A".repeat(1001)])
    {
        assert_eq!(json_lines(sheet).unwrap_err().kind(), ErrorKind::TooLarge);
    }
}

#[test]
fn an_archive_may_have_256_sheets() {
    let names: Vec<String> = (0..257).map(|index| format!("{index}.csv")).collect();
    let files: Vec<(&str, &[u8])> = names
        .iter()
        .map(|name| (name.as_str(), &b"A"[..]))
        .collect();
    assert_eq!(
        open(zipped(&files[..256])).unwrap().sheet_names().len(),
        256
    );
    assert_eq!(
        open(zipped(&files)).unwrap_err().kind(),
        ErrorKind::TooLarge
    );
}
