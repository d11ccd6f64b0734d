//! Finding the header and the delimiter of a CSV sheet.

use yandex_market::report_rows::ErrorKind;

use crate::{json_lines, open};

#[track_caller]
fn assert_refused(sheet: &str, words: &str) {
    let error = json_lines(sheet).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn a_row_with_quoted_commas_is_not_the_header() {
    let rows = json_lines("code,colors,state\nK1,RED,NEW\nK2,\"RED,TAN,ECRU\",NEW\nK3,TAN,OLD\n");
    assert_eq!(
        rows.unwrap(),
        [
            r#"{"code":"K1","colors":"RED","state":"NEW"}"#,
            r#"{"code":"K2","colors":"RED,TAN,ECRU","state":"NEW"}"#,
            r#"{"code":"K3","colors":"TAN","state":"OLD"}"#,
        ]
    );
}

#[test]
fn commas_in_titles_and_numbers_do_not_hide_the_delimiter() {
    for delimiter in [";", "\t"] {
        let sheet = "Вес, кг;Тариф, руб.\n1,5;30,25\n".replace(';', delimiter);
        assert_eq!(
            json_lines(sheet).unwrap(),
            [r#"{"вес,Кг":"1,5","тариф,Руб.":"30,25"}"#]
        );
    }
}

#[test]
fn an_ambiguous_delimiter_is_refused_until_the_file_names_it() {
    let sheet = "вес;тариф,руб\n1;30,25\n";
    assert_refused(sheet, "sep=");
    assert_eq!(
        json_lines(format!("sep=;\n{sheet}")).unwrap(),
        [r#"{"вес":"1","тариф,руб":"30,25"}"#]
    );
}

#[test]
fn rows_that_may_be_data_are_never_dropped_as_a_title() {
    assert_refused("code,state\nK1,NEW,X\nK2,OLD,Y\n", "header row");
    assert_refused("code,state\nK1,NEW,X\n", "header row");
    assert_refused("1,a,2\nb,c,d\n", "header row");
}

#[test]
fn a_heading_that_is_wider_than_the_header_adds_no_column() {
    for heading in ["Report;;March", "Report;;;March", ";;;March"] {
        let sheet = format!("{heading}\nsku;count\nA;1\n");
        let wanted = r#"{"sku":"A","count":"1"}"#;
        assert_eq!(json_lines(&sheet).unwrap(), [wanted], "{heading}");
        let mut named = open(&sheet).unwrap().with_header_row(2);
        let row = named.only_sheet().unwrap().next().unwrap().unwrap();
        assert_eq!(row.to_json(), wanted, "{heading}");
    }
}

#[test]
fn a_named_row_is_counted_as_a_spreadsheet_counts_it() {
    let sheet = "\"two\r\nlines\"\r\n\r\nsku;2026\r\na;5\r\n";
    let mut report = open(sheet).unwrap().with_header_row(3);
    let row = report.only_sheet().unwrap().next().unwrap().unwrap();
    assert_eq!(row.to_json(), r#"{"sku":"a","2026":"5"}"#);
    let error = report.with_header_row(2).only_sheet().unwrap_err();
    assert!(error.to_string().contains("row 2 is empty"), "{error}");
}

#[test]
fn the_same_header_is_skipped_where_files_were_joined() {
    let file = |row: &str| format!("\u{feff}\"ID\",\"FEE\"\n{row}\n");
    assert_eq!(
        json_lines(file("1,2") + &file("3,4") + "id,fee\n5,6\n").unwrap(),
        [
            r#"{"id":"1","fee":"2"}"#,
            r#"{"id":"3","fee":"4"}"#,
            r#"{"id":"5","fee":"6"}"#
        ]
    );
}

#[test]
fn another_header_ends_the_sheet() {
    for second in [
        "ID,TAX,COST",
        "id,tax,cost",
        "ID,COST,BONUS",
        "ID,COST,TAX,BONUS",
    ] {
        let mut report = open(format!("ID,COST,TAX\n1,90,9\n{second}\n2,8,80\n")).unwrap();
        let rows: Vec<_> = report.only_sheet().unwrap().collect();
        let [Ok(_), Err(error)] = &rows[..] else {
            panic!("{second}: {rows:?}")
        };
        assert!(
            error
                .to_string()
                .contains("(line 3): this is a second header")
        );
    }
}
