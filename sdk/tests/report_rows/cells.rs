//! Numbers, dates and other types, one cell at a time.

use proptest::prelude::*;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use yandex_market::jiff::Timestamp;
use yandex_market::jiff::civil::{Date, DateTime, Time, date, time};
use yandex_market::rust_decimal::Decimal;

use crate::all;

#[derive(Deserialize)]
struct One<T> {
    value: T,
}

fn read<T: DeserializeOwned>(sheet: String) -> Result<T, String> {
    let rows = all::<One<T>>(sheet).map_err(|error| error.to_string());
    Ok(rows?.remove(0).value)
}

fn commas<T: DeserializeOwned>(cell: &str) -> Result<T, String> {
    read(format!("ID,VALUE\n1,\"{cell}\"\n"))
}

fn semicolons<T: DeserializeOwned>(cell: &str) -> Result<T, String> {
    read(format!("ID;VALUE\n1;{cell}\n"))
}

fn json<T: DeserializeOwned>(cell: &str) -> Result<T, String> {
    read(format!(r#"[{{"id":1,"value":{cell}}}]"#))
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, String>, words: &str) {
    let message = result.unwrap_err();
    assert!(message.contains(words), "{message}");
}

#[test]
fn money_keeps_its_digits() {
    for (cell, plain) in [
        ("19.90", "19.90"),
        (" +19,90 ", "19.90"),
        ("\u{2212}1\u{202f}234\u{a0}567,5", "-1234567.5"),
        ("1'234.50", "1234.50"),
        ("1 234,567", "1234.567"),
        ("0,125", "0.125"),
        ("1234.567", "1234.567"),
        (",5", "0.5"),
        ("1.2345678E7", "12345678"),
        ("1E+2", "100"),
        ("-2,5e-05", "-0.000025"),
        (
            "79228162514264337593543950335",
            "79228162514264337593543950335",
        ),
        ("1.500000000000000000000000000000000", "1.5"),
    ] {
        for result in [
            commas::<Decimal>(cell),
            semicolons(cell),
            json(&format!("\"{cell}\"")),
        ] {
            assert_eq!(result.unwrap().to_string(), plain, "{cell}");
        }
    }
    assert_eq!(
        json::<Decimal>("0.1234567890123456789012345678")
            .unwrap()
            .to_string(),
        "0.1234567890123456789012345678"
    );
    assert_eq!(
        json("1.5e+20"),
        Ok(Decimal::from(150_000_000_000_000_000_000_i128))
    );
    assert_eq!(json("0E-8"), Ok(Decimal::ZERO));
}

#[test]
fn three_decimals_are_read_only_with_the_sheets_own_mark() {
    assert_eq!(commas("1.234"), Ok(Decimal::new(1234, 3)));
    assert_eq!(semicolons("1,234"), Ok(Decimal::new(1234, 3)));
    assert_refused(commas::<Decimal>("1,234"), "ambiguous");
    assert_refused(commas::<i64>("-1,000"), "ambiguous");
    assert_refused(json::<f64>("\"1,234\""), "ambiguous");
    assert_refused(semicolons::<Decimal>("1.234"), "ambiguous");

    assert_eq!(commas("1,234.50"), Ok(Decimal::new(12345, 1)));
    assert_eq!(semicolons("1.234.567"), Ok(1_234_567));
    assert_refused(commas::<Decimal>("1.234,50"), "thousands");
    assert_refused(semicolons::<Decimal>("1,234.50"), "thousands");
}

#[test]
fn what_is_not_surely_a_number_is_refused() {
    for cell in [
        "--",
        ".",
        "1_000",
        "12 34",
        "1,23,456",
        "1 234,5 6",
        "5%",
        "5 ₽",
        "(5)",
        "5-",
        "--5",
        "NaN",
        "1e",
        "01.03.2026",
        "#Н/Д",
    ] {
        assert_refused(commas::<Option<Decimal>>(cell), "not a number");
        assert_refused(semicolons::<f64>(cell), "not a number");
        assert_refused(commas::<i64>(cell), "not a number");
    }
    assert_refused(semicolons::<i64>("4,60123E+12"), "spreadsheet");
    assert_refused(
        json::<Decimal>("0.12345678901234567890123456789"),
        "more digits",
    );
    assert_refused(json::<Decimal>("1e29"), "more digits");
    assert_refused(json::<Decimal>("1e-999999999"), "more digits");
    assert_refused(json::<f64>("1e400"), "range");
}

#[test]
fn an_integer_is_whole_and_in_range() {
    assert_eq!(semicolons("1 200,00"), Ok(1200_u16));
    assert_eq!(json("3.0"), Ok(3_i32));
    assert_refused(json::<i32>("3.5"), "not a whole number");
    assert_refused(commas::<u8>("256"), "range");
    assert_refused(commas::<u8>("-1"), "range");
}

#[test]
fn an_empty_cell_is_none_and_never_zero() {
    for cell in ["null", "\"\"", "\" \""] {
        assert_eq!(json::<Option<Decimal>>(cell), Ok(None));
        assert_eq!(json::<Option<String>>(cell), Ok(None));
        assert_refused(json::<Decimal>(cell), "empty");
        assert_refused(json::<i64>(cell), "empty");
        assert_refused(json::<Date>(cell), "empty");
    }
    assert_eq!(json("null"), Ok(String::new()));
    assert_eq!(commas(""), Ok(String::new()));
}

#[test]
fn text_is_never_respelt() {
    for cell in ["007", "1,50", "01.03.2026", " a "] {
        assert_eq!(commas::<String>(cell).unwrap(), cell);
    }
    assert_eq!(json::<String>("1.50").unwrap(), "1.50");
}

#[test]
fn dates_and_times() {
    let day = date(2026, 3, 1);
    for cell in [
        "01.03.2026",
        "1.3.2026",
        "01-03-2026",
        "2026/03/01",
        "2026-03-01",
        " 01.03.2026 00:00 ",
    ] {
        assert_eq!(commas(cell), Ok(day));
        assert_eq!(commas(cell), Ok(day.at(0, 0, 0, 0)));
    }
    assert_eq!(commas("01.03.2026 23:59"), Ok(day));
    assert_eq!(
        commas("2026-03-01T9:05:07.25+03:00"),
        Ok(day.at(9, 5, 7, 250_000_000))
    );
    assert_eq!(
        commas::<Timestamp>("1970-01-01T03:00:00+03:00"),
        Ok(Timestamp::UNIX_EPOCH)
    );
    assert_eq!(commas::<Time>("9:05"), Ok(time(9, 5, 0, 0)));
    for cell in [
        "01/03/2026",
        "01.03.26",
        "46082",
        "30.02.2026",
        "01.03.2026 25:00",
        "01.03.2026 1:05 PM",
        "01.03.2026 - 31.03.2026",
    ] {
        assert_refused(commas::<Date>(cell), "not a date");
        assert_refused(commas::<Option<DateTime>>(cell), "not a date");
    }
    assert_refused(commas::<Timestamp>("01.03.2026 09:05"), "offset");
}

#[test]
fn own_types() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Roubles(Decimal);
    #[derive(Debug, PartialEq, Deserialize)]
    enum Model {
        #[serde(rename = "FBS")]
        Fbs,
    }
    assert_eq!(commas("1 000,5"), Ok(Roubles(Decimal::new(10005, 1))));
    assert_eq!(commas("FBS"), Ok(Model::Fbs));
    assert_refused(
        commas::<Model>("DBS"),
        "column `value`: unknown variant `DBS`",
    );
    assert_eq!((commas("Да"), json("false")), (Ok(true), Ok(false)));
    assert_refused(commas::<bool>("2"), "neither");
}

proptest! {
    #[test]
    fn any_decimal_comes_back(digits in -(1_i128 << 95)..1 << 95, cut in 0..28_u32, scale in 0..=28_u32) {
        let digits = digits / 10_i128.pow(cut);
        let decimal = Decimal::from_i128_with_scale(digits, scale);
        let text = decimal.to_string();
        prop_assert_eq!(commas(&text), Ok(decimal));
        prop_assert_eq!(semicolons(&text.replace('.', ",")), Ok(decimal));
        prop_assert_eq!(json(&text), Ok(decimal));
        prop_assert_eq!(json(&format!("{digits}e-{scale}")), Ok(decimal));
    }
}
