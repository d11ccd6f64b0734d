use std::fs;
use std::io::{Cursor, Write};
use std::process::Command;

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

/// The exit code, stdout and stderr.
fn run(content: impl AsRef<[u8]>, arguments: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("march.csv"), content).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_report-rows"))
        .current_dir(&folder)
        .args(arguments)
        .output()
        .unwrap();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, err)
}

fn zipped(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive
            .start_file(*name, SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn two_sheets() -> Vec<u8> {
    zipped(&[
        ("delivered.csv", "SHOP_SKU,PRICE\n007,1.50\n"),
        ("returned.json", r#"{"rows":[{"price":1.50}]}"#),
    ])
}

#[test]
fn prints_the_chosen_sheet() {
    for (sheet, line) in [
        ("delivered", r#"{"shopSku":"007","price":"1.50"}"#),
        ("returned", r#"{"price":1.50}"#),
    ] {
        assert_eq!(
            run(two_sheets(), &["march.csv", "--sheet", sheet]),
            (0, format!("{line}\n"), String::new())
        );
    }
}

#[test]
fn lists_the_sheets() {
    assert_eq!(
        run(two_sheets(), &["--list", "march.csv"]).1,
        "delivered\nreturned\n"
    );
    assert_eq!(run("ID\n", &["--list", "march.csv"]).1, "march\n");
}

#[test]
fn prints_the_good_rows_and_fails_for_a_bad_one() {
    let (code, out, err) = run("ID\n1\n2,5\n3\n", &["march.csv"]);
    assert_eq!(
        (code, out.as_str()),
        (1, "{\"id\":\"1\"}\n{\"id\":\"3\"}\n")
    );
    assert!(err.contains("sheet `march`, row 2 (line 3)"), "{err}");
}

#[test]
fn a_report_with_no_files_prints_nothing_and_succeeds() {
    for arguments in [
        &["march.csv"][..],
        &["march.csv", "--sheet", "placement"],
        &["march.csv", "--list"],
    ] {
        assert_eq!(
            run(zipped(&[]), arguments),
            (0, String::new(), String::new())
        );
    }
}

#[test]
fn prints_a_workbook_and_names_the_rows_that_it_leaves_out() {
    let workbook = include_bytes!("../../../sdk/tests/report_rows/workbooks/libreoffice.xlsx");
    let arguments = ["march.csv", "--sheet", "Реализация", "--skip-totals"];
    for (arguments, wanted) in [(&arguments[..3], 1), (&arguments[..], 0)] {
        let (code, out, err) = run(workbook, arguments);
        assert_eq!((code, out.lines().count()), (wanted, 3), "{err}");
        assert!(out.contains(r#""Платёж/Сумма, ₽":0.1,"#), "{out}");
        assert!(err.contains("(line 21): this is a total"), "{err}");
    }
}

#[test]
fn the_user_can_name_the_header_row() {
    let sheet = "shop,month,\nsku,name,note\na,b,c\n";
    let (code, out, err) = run(sheet, &["march.csv"]);
    assert_eq!((code, out.as_str()), (2, ""));
    assert!(err.contains("--header-row N"), "{err}");
    assert_eq!(
        run(sheet, &["march.csv", "--header-row", "2"]).1,
        "{\"sku\":\"a\",\"name\":\"b\",\"note\":\"c\"}\n"
    );
    assert_eq!(run(sheet, &["march.csv", "--header-row", "0"]).0, 2);
}

#[test]
fn says_why_it_prints_nothing() {
    let workbook = zipped(&[("xl/workbook.xml", "")]);
    let cases: [(&[u8], &[&str], i32, &str); 7] = [
        (&two_sheets(), &["march.csv"], 2, "`delivered`, `returned`"),
        (
            &two_sheets(),
            &["march.csv", "--sheet", "lost"],
            2,
            "no sheet `lost`",
        ),
        (&two_sheets()[..150], &["march.csv", "--list"], 1, "cut off"),
        (&workbook, &["march.csv"], 2, "`CSV` or `JSON`"),
        (b"", &["april.csv"], 2, "april.csv: could not read"),
        (b"", &[], 2, "See --help"),
        (b"", &["march.csv", "april.csv"], 2, "See --help"),
    ];
    for (content, arguments, wanted, words) in cases {
        let (code, out, err) = run(content, arguments);
        assert_eq!((code, out.as_str()), (wanted, ""), "{err}");
        assert!(err.contains(words), "{err}");
    }
}
