//! XLSX workbooks. Two were written by openpyxl and LibreOffice: see `workbooks/make.py`.

use serde::Deserialize;
use yandex_market::jiff::civil::{Date, DateTime, date};
use yandex_market::report_rows::{Error, ErrorKind};
use yandex_market::rust_decimal::Decimal;
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use crate::{all, each, json_lines, open, zipped_with};

pub const OPENPYXL: &[u8] = include_bytes!("workbooks/openpyxl.xlsx");
const LIBREOFFICE: &[u8] = include_bytes!("workbooks/libreoffice.xlsx");
const SAVED_AS_CSV: &[u8] = include_bytes!("workbooks/libreoffice.csv");

/// Builds a workbook with one sheet, in which cell style 1 is a date. `parts` adds XML files to the
/// workbook, or replaces the default ones.
pub fn workbook(sheet_data: &str, parts: &[(&str, &str)]) -> Vec<u8> {
    let sheet = format!("<worksheet><sheetData>{sheet_data}</sheetData></worksheet>");
    let defaults = [
        (
            "xl/workbook.xml",
            r#"<workbook><sheet name="a" r:id="a"/></workbook>"#,
        ),
        (
            "xl/_rels/workbook.xml.rels",
            r#"<Relationships><Relationship Id="a" Target="worksheets/a.xml"/></Relationships>"#,
        ),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf/><xf numFmtId="22"/></cellXfs></styleSheet>"#,
        ),
        ("xl/worksheets/a.xml", &sheet),
    ];
    let kept = defaults
        .iter()
        .filter(|(name, _)| parts.iter().all(|part| part.0 != *name));
    let files: Vec<_> = kept
        .chain(parts)
        .map(|(name, xml)| (*name, xml.as_bytes()))
        .collect();
    // Compression is slow in a debug build. The workbooks from openpyxl and LibreOffice test it.
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    zipped_with(stored, &files)
}

/// Converts a table to the XML of rows. The line `a|1|@46082` gives a text, a number and a date.
pub fn rows(table: &str) -> String {
    let cell = |text: &str| match text.strip_prefix('@') {
        Some(serial) => format!(r#"<c s="1"><v>{serial}</v></c>"#),
        None if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        None => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let row = |line: &str| {
        format!(
            "<row>{}</row>",
            line.split('|').map(cell).collect::<String>()
        )
    };
    table.lines().map(row).collect()
}

fn table(table: &str) -> Vec<u8> {
    workbook(&rows(table), &[])
}

#[derive(Debug, PartialEq, Deserialize)]
struct Sale {
    #[serde(rename = "Номер заказа")]
    order: i64,
    #[serde(rename = "Ваш SKU")]
    sku: String,
    #[serde(rename = "Товар/Название товара")]
    name: String,
    #[serde(rename = "Платёж/Сумма, ₽")]
    paid: Decimal,
    #[serde(rename = "Платёж/Дата")]
    paid_at: DateTime,
    #[serde(rename = "Возврат/Сумма, ₽")]
    refund: Option<Decimal>,
    #[serde(rename = "Возврат/Дата")]
    refunded_on: Option<Date>,
}

#[derive(Debug, Deserialize)]
struct Summed {
    sum: Decimal,
}

/// For each row, gives the value of its column `sum`, the text `not data`, or an error message.
fn sums(workbook: Vec<u8>) -> Vec<String> {
    let show = |row: Result<Summed, Error>| match row {
        Ok(row) => row.sum.to_string(),
        Err(error) if error.is_not_data() => "not data".into(),
        Err(error) => error.to_string(),
    };
    each(workbook).into_iter().map(show).collect()
}

#[test]
fn a_report_reads_the_same_from_each_writer() {
    let sale = |order: i64, sku: &str, name: &str, paid: &str, paid_at| Sale {
        order: 60_000_000_000 + order,
        sku: sku.into(),
        name: name.into(),
        paid: paid.parse().unwrap(),
        paid_at,
        refund: (order == 2).then(|| Decimal::new(-7, 2)),
        refunded_on: (order == 2).then(|| date(2026, 4, 2)),
    };
    let march = |day| date(2026, 3, day);
    let wanted = [
        sale(
            1,
            "007",
            "Чайник \"Ёж\" <2 л> & крышка",
            "0.1",
            march(1).at(9, 5, 0, 0),
        ),
        sale(
            2,
            "1E5",
            "Стол, дуб",
            "1990.55",
            march(31).at(23, 59, 59, 0),
        ),
        sale(3, "A-3", "Полка", "0.3", march(5).at(12, 0, 0, 0)),
    ];
    for (file, sheet) in [
        (OPENPYXL, "Реализация"),
        (LIBREOFFICE, "Реализация"),
        (SAVED_AS_CSV, "report"),
    ] {
        let mut report = open(file).unwrap();
        let mut rows = report.sheet(sheet).unwrap().deserialize::<Sale>();
        let sales: Vec<Sale> = rows.by_ref().take(3).map(Result::unwrap).collect();
        assert_eq!(sales, wanted);
        let rest: Vec<bool> = rows.map(|row| row.unwrap_err().is_not_data()).collect();
        assert_eq!(rest, [true, true]);
    }
}

#[test]
fn without_a_struct_the_header_is_detected_and_numbers_are_json_numbers() {
    for file in [OPENPYXL, LIBREOFFICE] {
        let mut report = open(file).unwrap();
        assert!(report.sheet_names().eq(["Реализация", "Формулы", "Пусто"]));
        assert_eq!(report.sheet("Пусто").unwrap().count(), 0);
        // A sheet can be left unfinished, and opened again.
        for _ in 0..2 {
            let row = report.sheet("Реализация").unwrap().nth(1).unwrap().unwrap();
            assert_eq!(
                row.to_json(),
                r#"{"Номер заказа":60000000002,"Ваш SKU":"1E5","Название товара":"Стол, дуб","Платёж/Сумма, ₽":1990.55,"Платёж/Дата":"2026-03-31T23:59:59","Возврат/Сумма, ₽":-0.07,"Возврат/Дата":"2026-04-02"}"#
            );
        }
    }
}

#[test]
fn a_formula_gives_its_result_and_is_never_empty() {
    for (file, results) in [
        (LIBREOFFICE, ["3.3", "\"#DIV/0!\""]),
        (OPENPYXL, ["\"#UNCALCULATED\""; 2]),
    ] {
        let mut report = open(file).unwrap();
        let rows: Vec<_> = report
            .sheet("Формулы")
            .unwrap()
            .map(Result::unwrap)
            .collect();
        let [first, second] = results;
        assert_eq!(
            [rows[0].to_json(), rows[1].to_json()],
            [
                format!(r#"{{"Цена":1.1,"Сумма":{first},"Время":"09:05:00","Оплачен":true}}"#),
                format!(r#"{{"Цена":2,"Сумма":{second},"Время":"36:00:00","Оплачен":false}}"#),
            ]
        );
        assert!(rows[1].get::<Option<Decimal>>("Сумма").is_err());
    }
}

#[test]
fn a_formula_with_no_result_is_found_in_each_form_of_xml() {
    let formulas = [
        "<f>1+2</f>",
        r#"<f t="shared" ref="B2:B3" si="0">A2</f><v></v>"#,
        r#"<f t="shared" si="0"/>"#,
        r#"<f t="shared" si="0" /><v />"#,
        "\n  <f>1+2</f>\n  <v/>\n",
    ];
    let row = |formula: &&str| format!("<row><c><v>7</v></c><c>{formula}</c></row>");
    // Enough rows that some cells are split between two reads of the file.
    let data: String = formulas.iter().cycle().take(9000).map(row).collect();
    let plain = format!(
        "<worksheet><sheetData>{}{data}</sheetData></worksheet>",
        rows("id|sum")
    );
    let prefixed = plain.replace('<', "<x:").replace("<x:/", "</x:");
    for sheet in [plain, prefixed] {
        let lines = json_lines(workbook("", &[("xl/worksheets/a.xml", &sheet)])).unwrap();
        let wanted = r##"{"id":7,"sum":"#UNCALCULATED"}"##;
        assert_eq!(lines.iter().filter(|line| *line == wanted).count(), 9000);
    }
}

#[test]
fn a_long_sheet_loses_nothing_at_the_edges_of_buffers() {
    let row = |number: usize| {
        format!(
            r#"<row r="{number}"><c r="A{number}"><v>{number}</v></c><c r="B{number}"><f>1</f><v/></c></row>"#
        )
    };
    let data: String = (2..8000).map(row).collect();
    let wanted = (2..8000).map(|id| format!(r##"{{"id":{id},"sum":"#UNCALCULATED"}}"##));
    let lines = json_lines(workbook(&(rows("id|sum") + &data), &[])).unwrap();
    assert!(lines.into_iter().eq(wanted));
}

#[test]
fn a_repeated_title_needs_its_group_even_for_an_optional_field() {
    #[derive(Debug, Deserialize)]
    struct Bare {
        #[serde(rename = "sum")]
        _sum: Option<Decimal>,
    }
    let error = all::<Bare>(table("|Paid||Refund\nid|Sum|Day|Sum\n7|2|3|4")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MissingColumn);
    assert!(error.to_string().contains("as in `Paid/Sum`"), "{error}");
}

#[test]
fn a_struct_finds_a_header_that_detection_does_not() {
    let file = table("Shop|Month|Contract\nA|3|17\n\nSum|2025|2026\n5|1|2");
    assert_eq!(sums(file.clone()), ["5"]);
    let mut report = open(file).unwrap().with_header_row(4);
    assert!(
        report
            .only_sheet()
            .unwrap()
            .columns()
            .eq(["Sum", "2025", "2026"])
    );

    let error = json_lines(table("1|2\n3|4")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(sums(table("id|summa\n1|2"))[0].ends_with("the nearest is `summa`"));
}

#[test]
fn a_later_table_with_more_optional_columns_does_not_hide_the_first() {
    #[derive(Debug, Deserialize)]
    struct Stock {
        sku: String,
        count: u32,
        #[serde(rename = "note")]
        _note: Option<String>,
    }
    let read = |text: String| -> Vec<String> {
        let show = |row: Result<Stock, Error>| match row {
            Ok(row) => format!("{} {}", row.sku, row.count),
            Err(error) => error.to_string(),
        };
        each(table(&text)).into_iter().map(show).collect()
    };
    for second in [
        "sku|count|note\nC|3|x",
        "sku|count|a|b|c\nC|3|x|y|z",
        "sku|count|note|b|c\nC|3|x|y|z",
    ] {
        let rows = read(format!("sku|count\nA|1\nB|2\n\n{second}"));
        assert_eq!(rows[..2], ["A 1", "B 2"], "{second}");
        let last = rows.last().unwrap();
        assert!(last.ends_with("Read the two tables separately"), "{rows:?}");

        let rows = read(format!("sku|count\nA|many\nB|2\n\n{second}"));
        assert!(rows[0].contains("many") && rows[1] == "B 2", "{rows:?}");
    }
}

#[test]
fn rows_that_are_not_data_are_errors() {
    for end in [
        "Итого за март|||7",
        "|||7",
        "\nПодпись||Директор",
        "Отчёт составлен автоматически",
        "\nВ том числе НДС|||1.26",
    ] {
        let file = table(&format!(
            "sku|name|count|sum\n1|2|3|4\na|b|1|3\nc|d|1|4\n{end}"
        ));
        assert_eq!(sums(file), ["not data", "3", "4", "not data"], "{end}");
    }
    assert_eq!(
        sums(table("name|sum\nОтмены|2\nВсего заказов|15")),
        ["2", "15"]
    );
    let with_subtotal = "sku|name|sum\na|b|3\nИтого||3\n\nTotal Quartz|oil|4\nc||5";
    assert_eq!(sums(table(with_subtotal)), ["3", "not data", "4", "5"]);
    assert!(sums(table("id|sum\n1|2\n3|4\n5|6|note"))[2].contains("no name"));
    assert!(sums(table("id|sum\n1|2\nsum|id\n3|4"))[1].contains("second header"));
}

#[test]
fn a_total_with_an_unusual_label_is_known_by_its_sums() {
    let data = "id|sku|name|count|sum\n51|a|b|1|3.5\n52|c|d|2|4";
    for end in [
        "Итого: 2 товара|||3|7.5",
        "Итого\u{a0}за март|||3|7.5",
        "Общая сумма|||3|7.5",
        "К оплате|||3|7.5",
        "Total for March|||3|7.5",
        "合计：|||3|7.5",
        "2||Итого|3|7.5",
    ] {
        let file = table(&format!("{data}\n{end}"));
        assert_eq!(sums(file), ["3.5", "4", "not data"], "{end}");
    }
    for sheet in ["sku|sum\na|3\nb|4\nСумма|7", "sku|sum\na|3\nb|4\n|7"] {
        assert_eq!(sums(table(sheet)), ["3", "4", "not data"], "{sheet}");
    }
    assert_eq!(sums(table("sku|name|sum\na|b|3\n||3")), ["3", "not data"]);
}

#[test]
fn a_row_of_data_may_equal_the_sums_by_chance() {
    for last in ["c|z|2|7", "c||2|7", "Total Quartz|oil|2|7"] {
        let file = table(&format!("sku|name|count|sum\na|x|1|3\nb|y|1|4\n{last}"));
        assert_eq!(sums(file), ["3", "4", "7"], "{last}");
    }
}

#[test]
fn subtotals_are_not_data() {
    for (first, second, last) in [("Москва Итог", "Тверь Итог", "Общий итог"), ("", "", "")]
    {
        let file = table(&format!(
            "city|sku|sum\nМосква|a|1\nМосква|b|2\n{first}||3\nТверь|c|5\n{second}||5\n{last}||8"
        ));
        assert_eq!(
            sums(file),
            ["1", "2", "not data", "5", "not data", "not data"]
        );
    }
}

#[test]
fn a_second_table_is_not_read_under_the_first_header() {
    let first = "sku|name|sum\na|b|3\nc|d|4\n";
    for titles in ["act|reason|stock", "act||stock"] {
        let rows = sums(table(&format!("{first}\n{titles}\n9|lost|12\n10|lost|1")));
        assert_eq!(rows[..3], ["3", "4", "not data"]);
        assert!(
            rows.len() == 4 && rows[3].contains("second table"),
            "{rows:?}"
        );
    }
    let same_header = format!("{first}\n|Goods|Money\nsku|name|sum\ne|f|5");
    assert_eq!(sums(table(&same_header)), ["3", "4", "not data", "5"]);
    let placeholder = sums(table(&format!("{first}\ne|f|н/д\ng|h|5")));
    assert!(placeholder[2].contains("placeholder") && placeholder[3] == "5");
}

#[test]
fn labels_above_a_narrow_table_are_not_taken_for_the_table() {
    let file = table("Store|Daisy\nMonth|March\n\nsku|sum\na|1\nb|2");
    let error = json_lines(&file).unwrap_err();
    assert!(error.to_string().contains("row 1 or 4"), "{error}");
    assert_eq!(sums(file), ["1", "2"]);
}

/// XlsxWriter saves 0 as the result of every formula, and asks the spreadsheet to calculate them.
#[test]
fn a_zero_that_was_never_calculated_is_not_an_amount() {
    let data = rows("sum\n0") + "<row><c><f>1+2</f><v>0</v></c></row>";
    assert_eq!(sums(workbook(&data, &[])), ["0", "0"]);
    let list = r#"<workbook><sheet name="a" r:id="a"/><calcPr fullCalcOnLoad="1"/></workbook>"#;
    let sums = sums(workbook(&data, &[("xl/workbook.xml", list)]));
    assert!(
        sums[0] == "0" && sums[1].contains("#UNCALCULATED"),
        "{sums:?}"
    );
}

#[test]
fn a_date_in_a_format_of_chinese_excel_is_a_date() {
    for (format, value) in [
        (31, "\"2026-03-01\""),
        (58, "\"2026-03-01\""),
        (39, "46082"),
    ] {
        let styles = format!(
            r#"<styleSheet><cellXfs><xf/><xf numFmtId="{format}"/></cellXfs></styleSheet>"#
        );
        let file = workbook(&rows("day\n@46082"), &[("xl/styles.xml", &styles)]);
        assert_eq!(json_lines(file).unwrap(), [format!(r#"{{"day":{value}}}"#)]);
    }
}

#[test]
fn a_number_has_the_digits_that_the_sheet_shows() {
    for (stored, shown) in [
        ("0.30000000000000004", "0.3"),
        ("19.899999999999999", "19.9"),
        ("-1234567.0499999998", "-1234567.05"),
        ("1.005", "1.005"),
        ("1E-7", "0.0000001"),
        ("-0", "0"),
        ("9007199254740991", "9007199254740991"),
    ] {
        assert_eq!(sums(table(&format!("sum\n{stored}"))), [shown]);
    }
    for (stored, words) in [
        ("9007199254740993", "drops digits"),
        ("NaN", "not a number"),
        ("@46082", "not a number"),
    ] {
        assert!(sums(table(&format!("sum\n{stored}")))[0].contains(words));
    }
}

#[test]
fn a_date_follows_the_calendar_of_its_workbook() {
    let data = rows("day\n@46082.99999999999\n@-1");
    let old_mac = r#"<workbook><workbookPr date1904="1"/><sheet name="a" r:id="a"/></workbook>"#;
    for (parts, day) in [
        (&[][..], "2026-03-02"),
        (&[("xl/workbook.xml", old_mac)], "2030-03-03"),
    ] {
        let wanted = [day, "#####"].map(|text| format!(r#"{{"day":"{text}"}}"#));
        assert_eq!(json_lines(workbook(&data, parts)).unwrap(), wanted);
    }
}
