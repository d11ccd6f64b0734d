//! Bad rows, and rows as JSON.

use serde::Deserialize;
use yandex_market::report_rows::{Error, ErrorKind, Row, Rows, Sheet};
use yandex_market::rust_decimal::Decimal;

use crate::{all, each, json_lines, open};

#[derive(Debug, Deserialize)]
struct Priced {
    price: Decimal,
}

fn prices(sheet: &str) -> Vec<String> {
    let show = |row: Result<Priced, Error>| {
        row.map_or_else(|error| error.to_string(), |row| row.price.to_string())
    };
    each(sheet).into_iter().map(show).collect()
}

#[test]
fn a_bad_cell_has_its_place_and_the_rest_arrive() {
    assert_eq!(
        prices("Title\r\nNAME,PRICE\r\n\"a\nb\",1\r\n\r\n,\r\nc,\x1b[1m\r\nd,3\r\n"),
        [
            "1",
            r#"sheet `report`, row 2 (line 7), column `price`: "\u{1b}[1m" is not a number"#,
            "3"
        ]
    );
    assert_eq!(
        prices(r#"[{"price":1},{},{"price":[true]},[{"price":9}],{"price":3}]"#),
        [
            "1",
            r#"sheet `report`, row 2, column `price`: "[true]" is not a number"#,
            "sheet `report`, row 3: the row is not a JSON object",
            "3"
        ]
    );
}

#[test]
fn cells_that_may_have_shifted_are_not_read() {
    for (sheet, words) in [
        ("NAME,PRICE,NOTE\na,1,50,\nb,2,\n", "3 cells, and the row 4"),
        ("NAME,PRICE,NOTE\na,1\nb,2,\n", "3 cells, and the row 2"),
        ("NAME,PRICE,\na,1,50\nb,2,\n", "no name"),
        ("NAME,PRICE\na,\"1\"5\nb,2\n", "closing quote"),
        (
            "NAME,PRICE\n\"a,1\nc,5\n\"d\",7\nb,2\n",
            "joined this row with the lines after it",
        ),
    ] {
        let prices = prices(sheet);
        assert!(prices[0].contains(words), "{prices:?}");
        assert_eq!(prices[1..], ["2"]);
    }
    assert_eq!(
        prices("NAME,PRICE\nTV 32\",1\nTV \"Sun\" 40\",2\n"),
        ["1", "2"]
    );
}

#[test]
fn a_total_under_the_table_is_not_a_row() {
    let prices = prices("NAME;SKU;NOTE;PRICE\nTotal;7;oil;1\nВсего;7;;2\n;Итого:;;3,00\n");
    assert_eq!(prices[..2], ["1", "2"]);
    assert!(prices[2].contains("count twice"), "{prices:?}");
}

#[test]
fn a_total_with_few_gaps_or_no_label_is_known_by_its_sum() {
    for total in ["Итого,,3.5", ",,3.5", "Total:,2,3.5"] {
        let rows = each::<Priced>(format!("sku,count,price\na,1,1.5\nb,1,2\n{total}\n"));
        assert!(rows[2].as_ref().unwrap_err().is_not_data(), "{total}");
    }
    assert_eq!(prices("sku,price\na,1\nb,2\n,4\n"), ["1", "2", "4"]);
}

#[test]
fn a_space_after_each_delimiter_is_layout() {
    assert_eq!(
        json_lines("ID, SKU\n1, 007").unwrap(),
        [r#"{"id":"1","sku":"007"}"#]
    );
    assert_eq!(
        json_lines("id, sku,\"a,b\"\n1, 007, 2").unwrap(),
        [r#"{"id":"1","sku":"007","a,b":"2"}"#]
    );
    assert_eq!(
        json_lines("ID, SKU\n1, \"007\"").unwrap_err().kind(),
        ErrorKind::BadRow
    );
}

#[test]
fn an_open_quote_is_damage() {
    for sheet in ["PRICE,NAME\n1,\"a\n2,b\n", "PRICE,NAME\n1,a\n\""] {
        assert_eq!(all::<Priced>(sheet).unwrap_err().kind(), ErrorKind::Damaged);
    }
}

#[test]
fn json_that_is_cut_off_or_goes_on_is_damage() {
    let sheet = r#"{"rows":[{"price":1},{"price":25}],"more":1}"#;
    let cut = (0..sheet.len()).map(|length| sheet[..length].to_owned());
    for text in cut.chain([sheet.repeat(2), sheet.replace("more", "rows")]) {
        assert_eq!(
            all::<Priced>(&text).unwrap_err().kind(),
            ErrorKind::Damaged,
            "{text}"
        );
    }
}

#[test]
fn a_row_as_json_loses_nothing() {
    assert_eq!(
        json_lines("SHOP_SKU,VTR_25,NAME,NOTE\n007,1.50,\"a\"\"\\\n\u{9b}ё\",\n").unwrap(),
        [r#"{"shopSku":"007","vtr25":"1.50","name":"a\"\\\n\u009bё","note":null}"#]
    );
    let rows = [
        r#"{"a":1.10,"b":-1E+400,"c":"","d":null,"e":{"f":[true,{},"g:",[]],"h":1}}"#,
        r#"{"b":false}"#,
    ];
    assert_eq!(json_lines(format!("[{}]", rows.join(" , "))).unwrap(), rows);
}

#[test]
fn a_row_outlives_its_file_and_lends_its_text() {
    #[derive(Deserialize)]
    struct Borrowed<'a> {
        name: &'a str,
    }
    let rows: Vec<Row> = open("NAME,NOTE\na,\n\nb,c")
        .unwrap()
        .only_sheet()
        .unwrap()
        .map(Result::unwrap)
        .collect();
    assert!(rows[0].cells().eq([("name", Some("a")), ("note", None)]));
    assert_eq!(
        (
            rows[1].number(),
            rows[1].deserialize::<Borrowed>().unwrap().name
        ),
        (2, "b")
    );
}

const _: () = {
    const fn crosses_threads<T: Send>() {}
    crosses_threads::<(Sheet, Rows<Priced>, Row, &Row, &Error)>();
};
