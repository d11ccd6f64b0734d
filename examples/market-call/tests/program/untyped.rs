use serde_json::{Value, json};
use yandex_market::mock::MockReply;
use yandex_market::offers::{DeleteOffers, GetHiddenOffers, UpdateOfferMappings};
use yandex_market::prices::UpdatePrices;

use crate::{HIDDEN, PRICES, Scene, broken_pipe, hidden, ok};

const ODD_PAGE: &str = r#"{"status":"OK","result":{"paging":{"nextPageToken":"2"},"hiddenOffers":[
    {"offerId": "a b", "weight": 1.10000000000000000001},
    {"sku": 7}
]}}"#;

fn odd_pages() -> Scene {
    let scene = Scene::new();
    scene
        .mock
        .script::<GetHiddenOffers>(MockReply::json(200, ODD_PAGE));
    scene.mock.script::<GetHiddenOffers>(hidden("c", ""));
    scene
}

#[test]
fn raw_prints_the_servers_json_with_its_digits() {
    assert_eq!(
        odd_pages().run(&format!("{HIDDEN} --raw"), "", 0).0,
        format!("{ODD_PAGE}\n")
    );
    assert_eq!(
        odd_pages()
            .run(&format!("{HIDDEN} --raw --all-pages"), "", 0)
            .0,
        "{\"offerId\":\"a b\",\"weight\":1.10000000000000000001}\n{\"sku\":7}\n{\"offerId\":\"c\"}\n"
    );
}

#[test]
fn an_odd_item_fails_the_run_but_not_the_other_items() {
    let (out, err) = odd_pages().run(&format!("{HIDDEN} --all-pages"), "", 1);
    assert_eq!(out, "{\"offerId\":\"a b\"}\n{\"offerId\":\"c\"}\n");
    for part in ["result.hiddenOffers[1].offerId", "lacks 1 item", "--raw"] {
        assert!(err.contains(part), "{err}");
    }
}

#[test]
fn an_odd_item_fails_the_run_even_if_stdout_is_closed() {
    let scene = odd_pages();
    let mut command = scene.command(&format!("{HIDDEN} --all-pages"));
    let run = command.stdout(broken_pipe()).output().unwrap();
    assert_eq!(run.status.code(), Some(1));
}

#[test]
fn raw_still_fails_on_what_is_no_page() {
    for body in ["{}", "", r#"{"status":"OK","result":{"hiddenOffers":7}}"#] {
        let scene = Scene::new();
        scene
            .mock
            .script::<GetHiddenOffers>(MockReply::json(200, body));
        scene.run(&format!("{HIDDEN} --raw --all-pages"), "", 1);
    }
}

#[test]
fn raw_still_fails_on_a_write_that_applied_nothing() {
    let scene = Scene::new();
    let reply =
        r#"{"status":"OK","results":[{"offerId":"a","errors":[{"type":"X","message":"why"}]}]}"#;
    scene
        .mock
        .script::<UpdateOfferMappings>(MockReply::json(200, reply));
    let body = r#"{"offerMappings":[{"offer":{"offerId":"a"}}]}"#;
    let (out, err) = scene.run(
        "updateOfferMappings --param businessId=7 --body - --raw",
        body,
        1,
    );
    assert!(
        out.trim() == reply && err.contains("nothing was applied"),
        "{out}{err}"
    );
}

#[test]
fn unchecked_sends_the_body_and_the_parameters_as_given() {
    let scene = Scene::new();
    scene.mock.succeed::<UpdatePrices>(&());
    let body =
        r#"{ "offers": [{"id":"a","price":{"value":-1.00000000000000000001}}], "mode": null }"#;
    scene.run(&format!("{PRICES} --param dry=a&b --unchecked"), body, 0);
    let sent = &scene.mock.requests()[0];
    assert_eq!(
        (sent.path_and_query(), &*sent.text()),
        ("/v2/campaigns/21/offer-prices/updates?dry=a%26b", body)
    );
}

#[test]
fn unchecked_keeps_paging() {
    let scene = odd_pages();
    scene.run(
        &format!("{HIDDEN} --param since=1 --all-pages --unchecked --raw"),
        "",
        0,
    );
    let queries: Vec<_> = scene
        .mock
        .requests()
        .iter()
        .map(|sent| (sent.query("since").unwrap(), sent.query("pageToken")))
        .collect();
    assert_eq!(
        queries,
        [("1".into(), None), ("1".into(), Some("2".into()))]
    );
}

#[test]
fn unchecked_keeps_batching_and_each_items_own_fields() {
    let scene = Scene::new();
    scene
        .mock
        .handle::<UpdatePrices>(|_| MockReply::json(200, r#"{"status":"OK","queue":3}"#));
    let offers: Vec<_> = (0..2001)
        .map(|n| json!({ "offerId": n.to_string(), "tier": n }))
        .collect();
    let body = json!({ "mode": 1, "offers": offers, "zone": 2 });
    let (out, _) = scene.run(
        &format!("{PRICES} --batch --unchecked --raw"),
        body.to_string(),
        0,
    );
    let sent: Vec<Value> = scene
        .mock
        .requests()
        .iter()
        .map(|sent| serde_json::from_slice(sent.body()).unwrap())
        .collect();
    assert_eq!(
        sent,
        [&offers[..2000], &offers[2000..]]
            .map(|part| json!({ "mode": 1, "offers": part, "zone": 2 }))
    );
    let account: Value = serde_json::from_str(&out).unwrap();
    assert_eq!(
        (&account["applied"], &account["replies"][1]["queue"]),
        (&json!(2001), &json!(3))
    );
}

#[test]
fn a_rejection_that_matches_no_unchecked_item_leaves_each_one_unknown() {
    let scene = Scene::new();
    scene
        .mock
        .script::<DeleteOffers>(ok(json!({ "notDeletedOfferIds": ["7"] })));
    let (out, _) = scene.run(
        "deleteOffers --param businessId=7 --body - --batch --unchecked",
        r#"{"offerIds":["a",7]}"#,
        1,
    );
    let account: Value = serde_json::from_str(&out).unwrap();
    assert_eq!(
        [
            &account["items"][0]["status"],
            &account["items"][1]["status"]
        ],
        ["unknown", "unknown"]
    );
}
