//! The same report in each form gives the same rows.

use encoding_rs::{BIG5, GBK, IBM866, KOI8_R, WINDOWS_1251, WINDOWS_1252, X_MAC_CYRILLIC};
use serde::Deserialize;
use yandex_market::jiff::civil::{Date, DateTime, date};
use yandex_market::report_rows::ErrorKind;
use yandex_market::rust_decimal::Decimal;

use crate::{all, each, zipped};

#[derive(Debug, PartialEq, Deserialize)]
struct Sale {
    order_id: i64,
    shop_sku: String,
    offer_name: Option<String>,
    price: Decimal,
    discount: Option<Decimal>,
    created: DateTime,
    delivered: Option<Date>,
}

const CSV: &str = r#"ORDER_ID,SHOP_SKU,OFFER_NAME,PRICE,DISCOUNT,CREATED,DELIVERED
9007199254740993,007,"Чайник ""Ёж"", 2 л",12345678901234567.89,-0.1,01.03.2026 09:05,02.03.2026
2,1E5,,1990,,31.12.2026 23:59,
"#;

const SPREADSHEET: &str = "ORDER_ID;SHOP_SKU;OFFER_NAME;PRICE;DISCOUNT;CREATED;DELIVERED;;\r
9007199254740993;007;\"Чайник \"\"Ёж\"\", 2 л\";12\u{a0}345\u{a0}678\u{a0}901\u{a0}234\u{a0}567,89;-0,10;01.03.2026 9:05;2.3.2026;;\r
;;;;;;;;\r
\r
2;1E5; ;1 990,00;;31.12.2026 23:59:00;;;\r
;;;;;;;;\r
";

const ARRAY: &str = r#"[
{"orderId":9007199254740993,"shopSku":"007","offerName":"Чайник \"\u0401ж\", 2 л","price":12345678901234567.89,
 "discount":-1e-1,"created":"2026-03-01T09:05:00","delivered":"2026-03-02","new":{"a":[1]}},
{"created":"2026-12-31 23:59","shopSku":"1E5","orderId":"2","price":1.99E+3,"discount":null,"delivered":""}
]"#;

fn sales() -> [Sale; 2] {
    [
        Sale {
            order_id: 9_007_199_254_740_993,
            shop_sku: "007".into(),
            offer_name: Some("Чайник \"Ёж\", 2 л".into()),
            price: Decimal::new(1_234_567_890_123_456_789, 2),
            discount: Some(Decimal::new(-1, 1)),
            created: date(2026, 3, 1).at(9, 5, 0, 0),
            delivered: Some(date(2026, 3, 2)),
        },
        Sale {
            order_id: 2,
            shop_sku: "1E5".into(),
            offer_name: None,
            price: Decimal::from(1990),
            discount: None,
            created: date(2026, 12, 31).at(23, 59, 0, 0),
            delivered: None,
        },
    ]
}

#[test]
fn every_layout_in_every_encoding_zipped_or_not() {
    let layouts = [
        CSV.into(),
        CSV.trim_end().into(),
        CSV.replace('\n', "\r"),
        format!("\n,,\nОтчёт за март, черновик\n\n{CSV}"),
        CSV.replace("\n2,", &format!("\n{}\n2,", CSV.lines().next().unwrap())),
        CSV.replace("ORDER_ID,SHOP_SKU", "\"orderId\", Shop SKU "),
        SPREADSHEET.into(),
        format!("sep=;\r\n{SPREADSHEET}"),
        SPREADSHEET.replace(';', "\t"),
        ARRAY.into(),
        format!(r#" {{"total":{{"rows":[1]}},"rows":{ARRAY},"more":[]}} "#),
    ];
    for text in layouts {
        let marked = format!("\u{feff}{text}");
        let encodings: [Vec<u8>; 6] = [
            text.clone().into(),
            WINDOWS_1251.encode(&text).0.into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into(),
        ];
        for (index, bytes) in encodings.iter().enumerate() {
            for file in [bytes, &zipped(&[("sales", bytes)])] {
                let read = all::<Sale>(file)
                    .unwrap_or_else(|error| panic!("{error}, encoding {index}: {text}"));
                assert_eq!(read, sales(), "encoding {index}: {text}");
            }
        }
    }
}

#[derive(Debug, Deserialize)]
struct Named {
    name: String,
}

#[test]
fn the_first_letter_may_come_late_and_at_a_buffers_edge() {
    for padding in 65_520..65_540 {
        let text = format!("NAME\n{}\nЁлка\n", "x".repeat(padding));
        for bytes in [text.as_bytes(), &WINDOWS_1251.encode(&text).0] {
            assert_eq!(all::<Named>(bytes).unwrap()[1].name, "Ёлка");
        }
    }
}

#[test]
fn a_bad_byte_in_utf8_spoils_only_its_row() {
    let rows = each::<Named>(
        [
            "ID,NAME\n1,Чайник\n2,".as_bytes(),
            b"\xff",
            "\n3,Ёлка".as_bytes(),
        ]
        .concat(),
    );
    let error = rows[1].as_ref().unwrap_err();
    assert_eq!(
        (error.kind(), error.column()),
        (ErrorKind::BadRow, Some("name"))
    );
    assert_eq!(rows[2].as_ref().unwrap().name, "Ёлка");
}

#[test]
fn other_code_pages_are_not_taken_for_windows_1251() {
    for (encoding, names) in [
        (IBM866, "Большой Красный чайник"),
        (X_MAC_CYRILLIC, "Большой Красный чайник"),
        (KOI8_R, "Большой красный чайник"),
        (GBK, "不锈钢保温杯\n儿童玩具"),
        (GBK, "茶杯"),
        (GBK, "毛巾"),
        (GBK, "手机"),
        (GBK, "USB数据线"),
        (BIG5, "不鏽鋼保溫杯"),
        (WINDOWS_1252, "Café crème"),
    ] {
        let rows = all::<Named>(encoding.encode(&format!("NAME\n{names}\n")).0);
        let error = rows.expect_err(names);
        assert!(error.to_string().contains("save it as UTF-8"), "{error}");
    }
}

#[test]
fn a_little_windows_1251_is_enough() {
    for name in [
        "Да",
        "шт",
        "ООО",
        "ЧАЙ",
        "я",
        "н/д",
        "№ 5",
        "1\u{a0}000",
        "«Ёж»",
        "Кабель USB",
        "AB-12С",
        "ИП",
        "Москва",
        "Чехол для iPhone",
        "руб.",
        "СПб",
        "ЧАЙ ЗЕЛЕНЫЙ",
    ] {
        let rows = all::<Named>(WINDOWS_1251.encode(&format!("NAME\n{name}\n")).0);
        assert_eq!(rows.expect(name)[0].name, name);
    }
}

#[test]
fn what_is_not_a_report_is_named() {
    let workbook = zipped(&[
        ("[Content_Types].xml", b"<a/>"),
        ("xl/workbook.xml", b"<a/>"),
    ]);
    let cases: [(&[u8], &str); 10] = [
        (&workbook, "`CSV` or `JSON`"),
        (&zipped(&[("report.xlsx", &workbook)]), "`CSV` or `JSON`"),
        (&zipped(&[("report", &workbook)]), "`CSV` or `JSON`"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "`CSV` or `JSON`"),
        (b"%PDF-1.7", "PDF"),
        (&[0; 100], "not text"),
        (b"<?xml version=\"1.0\"?><Error/>", "expired link"),
        (br#"{"status":"ERROR"}"#, "no array `rows`"),
        (b"1,A-1,19.90\n2,A-2,5\n", "not a header"),
        (b"\"ID,NAME\"\n\"1,a\"\n", "in one cell"),
    ];
    for (bytes, words) in cases {
        let error = all::<Named>(bytes).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_sheet_may_have_no_rows_but_a_file_may_not_be_empty() {
    for bytes in [
        &b"NAME\n"[..],
        b"[]",
        br#"{"rows":[]}"#,
        br#"{"rows":null}"#,
        &zipped(&[("a.csv", b"")]),
    ] {
        assert!(all::<Named>(bytes).unwrap().is_empty());
    }
    assert_eq!(all::<Named>("").unwrap_err().kind(), ErrorKind::Damaged);
}
