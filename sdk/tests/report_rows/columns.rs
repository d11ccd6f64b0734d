//! How fields and names find their columns.

use std::collections::BTreeMap;

use serde::Deserialize;
use yandex_market::report_rows::ErrorKind;

use crate::{all, each, json_lines, open};

#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Video {
    #[serde(alias = "WATCHED_VIDEO_25", alias = "watched")]
    watched_video_25: u32,
    click_count: Option<u32>,
}

#[test]
fn a_field_takes_any_spelling_of_its_name_or_an_alias() {
    for sheet in [
        "WATCHED_VIDEO_25,CLICK_COUNT\n1,2",
        "click_count,WATCHED\n2,1",
        r#"[{"watchedVideo25":1,"CLICK_COUNT":2}]"#,
    ] {
        assert_eq!(
            all::<Video>(sheet).unwrap(),
            [Video {
                watched_video_25: 1,
                click_count: Some(2)
            }]
        );
    }
}

#[test]
fn a_missing_column_is_named_once_with_the_nearest() {
    let rows = each::<Video>("DATE,WATCHED_VIDEO_25_COUNT,WATCH_TIME\na,1,2\nb,1,2\n");
    let [Err(error)] = &rows[..] else {
        panic!("{rows:?}")
    };
    assert_eq!(error.kind(), ErrorKind::MissingColumn);
    assert_eq!(
        error.to_string(),
        "sheet `report`, column `watchedVideo25`: there is no such column; the nearest is `watchedVideo25Count`"
    );
}

#[test]
fn a_json_column_may_turn_up_late() {
    let rows = each::<Video>(
        r#"[{"date":"a"},{"watched":1},{"clickCount":2,"watched":3},{"clickCount":4}]"#,
    );
    assert_eq!(
        rows[0].as_ref().unwrap_err().kind(),
        ErrorKind::MissingColumn
    );
    assert_eq!(rows[1].as_ref().unwrap().click_count, None);
    assert_eq!(rows[2].as_ref().unwrap().click_count, Some(2));
    assert_eq!(rows[3].as_ref().unwrap_err().kind(), ErrorKind::BadRow);
}

#[test]
fn a_wrong_name_is_an_error_where_the_sheet_can_tell() {
    let first = |sheet| {
        open(sheet)
            .unwrap()
            .only_sheet()
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
    };
    let (csv, json) = (first("ID,PRICE\n1,2"), first(r#"[{"id":1,"price":2}]"#));
    for error in [
        csv.get::<Option<u8>>("prise").unwrap_err(),
        json.get::<String>("prise").unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::MissingColumn);
        assert!(error.to_string().ends_with("the nearest is `price`"));
    }
    assert_eq!(json.get::<Option<u8>>("discount").unwrap(), None);
}

#[test]
fn a_repeated_column_is_one_only_where_it_agrees() {
    #[derive(Debug, Deserialize)]
    struct Price {
        price: u32,
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Both {
        #[serde(rename = "price#1")]
        first: u32,
        #[serde(rename = "price#2")]
        second: u32,
    }
    #[derive(Deserialize)]
    struct Neither {
        count: Option<u32>,
    }

    for sheet in [
        "PRICE,PRICE\n5,5\n5,6\n",
        r#"[{"price":"5","price":"5"},{"price":"5","price":"6"}]"#,
    ] {
        let rows = each::<Price>(sheet);
        assert_eq!(rows[0].as_ref().unwrap().price, 5);
        assert!(
            rows[1]
                .as_ref()
                .unwrap_err()
                .to_string()
                .ends_with("ask for `price#1` or `price#2`")
        );
        assert_eq!(
            all::<Both>(sheet).unwrap()[1],
            Both {
                first: 5,
                second: 6
            }
        );
        assert_eq!(all::<Neither>(sheet).unwrap()[1].count, None);
        assert_eq!(
            json_lines(sheet).unwrap(),
            [r#"{"price":"5"}"#, r#"{"price":"5","price#2":"6"}"#]
        );
    }
}

#[test]
fn the_other_columns_can_be_kept_or_refused() {
    #[derive(Deserialize)]
    struct Open {
        id: u32,
        #[serde(flatten)]
        rest: BTreeMap<String, Option<String>>,
    }
    #[derive(Debug, Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Closed {}

    for sheet in [
        "ID,SHOP_SKU,NOTE\n1,7,\n",
        r#"[{"id":1,"shopSku":7,"note":null}]"#,
    ] {
        let row = all::<Open>(sheet).unwrap().remove(0);
        assert_eq!(row.id, 1);
        assert_eq!(
            row.rest,
            [("shopSku".into(), Some("7".into())), ("note".into(), None)].into()
        );
        assert!(
            all::<Closed>(sheet)
                .unwrap_err()
                .to_string()
                .contains("unknown field `id`")
        );
    }
}
