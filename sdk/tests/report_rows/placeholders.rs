//! Texts that stand for "no value" in a column of numbers or dates.

use serde::Deserialize;
use yandex_market::jiff::civil::Date;
use yandex_market::rust_decimal::Decimal;

use crate::{all, each, open};

#[derive(Debug, Default, PartialEq, Deserialize)]
struct Fee {
    amount: Option<Decimal>,
    act_date: Option<Date>,
    act_id: Option<ActId>,
    note: Option<String>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct ActId(i64);

#[test]
fn an_optional_number_or_date_reads_a_placeholder_as_none_and_text_keeps_it() {
    for text in ["-", "—", "н/д", " Н/Д ", "Нет продаж"] {
        for sheet in [
            "AMOUNT,ACT_DATE,ACT_ID,NOTE\n?,?,?,?\n-5,?,7,\n",
            r#"[{"amount":"?","actDate":"?","actId":"?","note":"?"},{"amount":-5,"actId":7}]"#,
        ] {
            let first = Fee {
                note: Some(text.into()),
                ..Fee::default()
            };
            let second = Fee {
                amount: Some((-5).into()),
                act_id: Some(ActId(7)),
                ..Fee::default()
            };
            assert_eq!(
                all::<Fee>(sheet.replace('?', text)).unwrap(),
                [first, second]
            );
        }
    }
}

#[test]
fn any_other_text_stays_an_error_also_after_a_placeholder() {
    let rows = each::<Fee>("ID,AMOUNT\n1,-\n2,1O0\n3,22%\n4,нет\n");
    assert_eq!(rows[0].as_ref().unwrap().amount, None);
    assert_eq!(rows.len(), 4);
    for row in &rows[1..] {
        let error = row.as_ref().unwrap_err();
        assert!(error.to_string().ends_with("is not a number"), "{error}");
    }
}

#[test]
fn a_field_that_is_not_optional_refuses_a_placeholder() {
    #[derive(Debug, Deserialize)]
    struct Required {
        #[serde(rename = "amount")]
        _amount: Decimal,
    }
    let error = all::<Required>("ID,AMOUNT\n1,-\n").unwrap_err();
    assert!(error.to_string().contains("an `Option` reads"), "{error}");
}

#[test]
fn the_user_can_add_a_placeholder() {
    let report = open("AMOUNT,ACT_DATE\nПо запросу,01.01.1970\n").unwrap();
    let mut report = report
        .with_placeholder("по запросу")
        .with_placeholder("01.01.1970");
    let row = report.only_sheet().unwrap().next().unwrap().unwrap();
    assert_eq!(row.deserialize::<Fee>().unwrap(), Fee::default());
    assert_eq!(row.get::<Option<f64>>("amount").unwrap(), None);
    assert!(row.get::<f64>("amount").is_err());
}
