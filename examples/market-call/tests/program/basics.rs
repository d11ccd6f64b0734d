use std::fs;
use std::process::Stdio;

use serde_json::{Value, json};
use yandex_market::chats::SendFileToChat;
use yandex_market::mock::MockReply;
use yandex_market::offers::{GetHiddenOffers, UpdateOfferMappings};
use yandex_market::orders::GenerateOrderLabels;
use yandex_market::prices::UpdatePrices;

use crate::{HIDDEN, PRICES, REPORT, Scene, hidden};

#[test]
fn parameters_reach_the_request_and_the_result_is_json() {
    let scene = Scene::new();
    scene.mock.script::<GetHiddenOffers>(hidden("чай", "t"));
    let (out, _) = scene.run(
        &format!("{HIDDEN} --param offer_id=007 --param offer_id=a=b"),
        "",
        0,
    );
    assert_eq!(
        out,
        "{\"hiddenOffers\":[{\"offerId\":\"чай\"}],\"paging\":{\"nextPageToken\":\"t\"}}\n"
    );
    assert_eq!(
        scene.mock.requests()[0].path_and_query(),
        "/v2/campaigns/21/hidden-offers?offer_id=007&offer_id=a%3Db"
    );
}

#[test]
fn a_body_in_utf_16_or_with_a_mark_goes_out_unchanged() {
    let body =
        r#"{"offers":[{"offerId":"чай \"1.0000000000000000001\\","price":{"value":199999.99}}]}"#;
    let marked = format!("\u{feff}{body}\r\n");
    for bytes in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.into_bytes(),
    ] {
        let scene = Scene::new();
        scene.mock.succeed::<UpdatePrices>(&());
        scene.run(PRICES, bytes, 0);
        assert_eq!(scene.mock.requests()[0].text(), body);
    }
}

#[test]
fn bad_input_is_named_and_nothing_is_sent() {
    let scene = Scene::new();
    let price = |fields: &str| format!(r#"{{"offers":[{{"offerId":"a","price":{{{fields}}}}}]}}"#);
    for (line, body, words) in [
        (PRICES, price(r#""valeu":1"#), "`offers[0].price.valeu`"),
        (
            PRICES,
            price(r#""value":1,"value":2"#),
            "duplicate field `value`",
        ),
        (
            PRICES,
            price(r#""value":"1""#),
            "offers[0].price.value: invalid type",
        ),
        (
            PRICES,
            price(r#""value":-1"#),
            "offers[0].price.value must be above 0",
        ),
        (
            PRICES,
            price(r#""value":1.0000000000000000001"#),
            "can't be sent exactly",
        ),
        (PRICES, r#"{"ofers":[]}"#.into(), "`ofers`"),
        (PRICES, r#"{"campaignId":5}"#.into(), "is a parameter"),
        (PRICES, "[]".into(), "not a JSON object"),
        (PRICES, String::new(), "not a JSON object"),
        ("getAuthTokenInfo --body -", r#"{"a":1}"#.into(), "`a`"),
        (
            "getHiddenOffers",
            String::new(),
            "--param campaignId=VALUE is required",
        ),
        (
            "getHiddenOffers --param campaignId=x",
            String::new(),
            "takes a whole number",
        ),
        (
            "getHiddenOffers --param campaignId=1 --param campaignId=2",
            String::new(),
            "twice",
        ),
        (
            "getHiddenOffers --param campaign=1",
            String::new(),
            "no parameter `campaign`",
        ),
        (
            "getReturns --param campaignId=1 --param toDate=soon",
            String::new(),
            "--param toDate: invalid value",
        ),
        (
            "getHiddenOffers --batch",
            String::new(),
            "does not take --batch",
        ),
        (
            "getHidenOffers",
            String::new(),
            "Did you mean `getHiddenOffers`?",
        ),
        (
            &format!("{REPORT} no/such/folder"),
            String::new(),
            "could not write",
        ),
        (&format!("{REPORT} ."), String::new(), "not a regular file"),
    ] {
        let (out, err) = scene.run(line, body, 2);
        assert!(out.is_empty() && err.contains(words), "{line}: {err}");
    }
    assert_eq!(scene.mock.requests().len(), 0);
}

#[test]
fn files_go_both_ways() {
    let scene = Scene::new();
    scene
        .mock
        .script::<GenerateOrderLabels>(MockReply::file("application/pdf", *b"%PDF\n\0"));
    assert_eq!(
        scene
            .run(
                "generateOrderLabels --param campaignId=21 --param orderId=1",
                "",
                0
            )
            .0,
        "%PDF\n\0"
    );

    fs::write(scene.folder.path().join("чек.png"), "pixels").unwrap();
    scene.mock.succeed::<SendFileToChat>(&());
    scene.run(
        "sendFileToChat --param businessId=7 --param chatId=1 --file чек.png",
        "",
        0,
    );
    assert!(
        scene.mock.requests()[1]
            .text()
            .contains("\"чек.png\"\r\nContent-Type: image/png\r\n\r\npixels\r\n")
    );
}

#[test]
fn a_rejection_exits_1_and_prints_its_results() {
    let scene = Scene::new();
    let reply =
        r#"{"status":"ERROR","results":[{"offerId":"a","errors":[{"type":"X","message":"why"}]}]}"#;
    scene
        .mock
        .script::<UpdateOfferMappings>(MockReply::json(200, reply));
    let body = r#"{"offerMappings":[{"offer":{"offerId":"a"}}]}"#;
    let (out, err) = scene.run("updateOfferMappings --param businessId=7 --body -", body, 1);
    assert!(
        out.contains(r#""message":"why""#) && err.contains("rejected"),
        "{out}{err}"
    );
}

#[test]
fn a_403_names_the_scopes_that_would_do() {
    let scene = Scene::new();
    scene
        .mock
        .script::<UpdatePrices>(MockReply::error(403, "FORBIDDEN", "no"));
    let (_, err) = scene.run(
        PRICES,
        r#"{"offers":[{"offerId":"a","price":{"value":5}}]}"#,
        1,
    );
    assert!(err.ends_with("has one of ALL_METHODS, PRICING.\n"), "{err}");
}

#[test]
fn all_pages_prints_an_item_a_line_and_where_to_resume() {
    let scene = Scene::new();
    for reply in [hidden("a", "1"), hidden("b", "2"), MockReply::dropped()] {
        scene.mock.script::<GetHiddenOffers>(reply);
    }
    let (out, err) = scene.run(&format!("{HIDDEN} --all-pages"), "", 1);
    assert_eq!(out, "{\"offerId\":\"a\"}\n{\"offerId\":\"b\"}\n");
    assert!(err.ends_with("--param pageToken=2\n"), "{err}");
}

#[test]
fn a_closed_pipe_ends_an_endless_export_quietly() {
    let scene = Scene::new();
    scene.mock.handle::<GetHiddenOffers>(|request| {
        hidden(
            "a",
            &format!("{}1", request.query("pageToken").unwrap_or_default()),
        )
    });
    let mut command = scene.command(&format!("{HIDDEN} --all-pages"));
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let run = child.wait_with_output().unwrap();
    assert_eq!((run.status.code(), &run.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn a_batch_exits_1_unless_all_of_it_was_applied() {
    let offers: Vec<_> = (0..2001)
        .map(|n| json!({ "offerId": n.to_string(), "price": { "value": 5 } }))
        .collect();
    for (second, code, unknown) in [
        (MockReply::output::<UpdatePrices>(&()), 0, 0),
        (MockReply::dropped(), 1, 1),
    ] {
        let scene = Scene::new();
        scene.mock.succeed::<UpdatePrices>(&());
        scene.mock.script::<UpdatePrices>(second);
        let (out, _) = scene.run(
            &format!("{PRICES} --batch"),
            json!({ "offers": offers }).to_string(),
            code,
        );
        let account: Value = serde_json::from_str(&out).unwrap();
        assert_eq!(
            (&account["applied"], &account["unknown"]),
            (&json!(2001 - unknown), &json!(unknown))
        );
        assert_eq!(account["items"][2000]["item"], offers[2000]);
    }
}

#[test]
fn a_failed_download_leaves_the_old_file_and_can_be_resumed() {
    let scene = Scene::new();
    let file = scene.folder.path().join("stock.xlsx");
    fs::write(&file, "old").unwrap();
    scene.report_is_ready();
    scene.mock.host("/file", MockReply::dropped());
    let (_, err) = scene.run(&format!("{REPORT} stock.xlsx"), "", 1);
    assert!(!err.contains("fake-signature"), "{err}");
    assert_eq!(
        (scene.files(), fs::read(&file).unwrap()),
        (vec!["stock.xlsx".into()], b"old".into())
    );

    scene
        .mock
        .host("/file", MockReply::file("application/zip", *b"new"));
    let (out, _) = scene.run(
        err.trim_end()
            .split_once("To resume: market-call ")
            .unwrap()
            .1,
        "",
        0,
    );
    assert_eq!(
        serde_json::from_str::<Value>(&out).unwrap(),
        json!({ "reportId": "r-1", "bytes": 3, "incomplete": false })
    );
    assert_eq!(
        (scene.files().len(), fs::read(&file).unwrap()),
        (1, b"new".into())
    );
}

#[test]
fn every_listed_operation_has_help() {
    let scene = Scene::new();
    let (list, _) = scene.run("--list", "", 0);
    assert_eq!(list.lines().count(), yandex_market::registry::all().len());
    for id in list.lines().map(|line| line.split(' ').next().unwrap()) {
        assert!(scene.run(&format!("{id} --help"), "", 0).0.starts_with(id));
    }
}

#[test]
fn help_shows_the_body_the_scopes_and_the_quota_in_the_apis_names() {
    let (help, _) = Scene::new().run("getBusinessOrders --help", "", 0);
    for part in [
        "--param businessId=<integer> (required)",
        "creationDateTo: date as 2026-12-31",
        "not included",
        "- PROCESSING ",
        "FINANCE_AND_ACCOUNTING",
        "Quota: ",
        "`nextPageToken`",
    ] {
        assert!(
            help.split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .contains(part),
            "{part}: {help}"
        );
    }
}

#[test]
fn the_list_takes_a_word_and_the_version_is_told() {
    let scene = Scene::new();
    let (list, _) = scene.run("--list HIDDEN", "", 0);
    let ids: Vec<_> = list
        .lines()
        .map(|line| line.split(' ').next().unwrap())
        .collect();
    assert_eq!(
        ids,
        ["addHiddenOffers", "deleteHiddenOffers", "getHiddenOffers"]
    );
    scene.run("--list drones", "", 2);
    assert_eq!(
        scene.run("--version", "", 0).0,
        format!("market-call {}\n", env!("CARGO_PKG_VERSION"))
    );
}

#[test]
fn an_unknown_value_is_sent_with_a_warning_that_names_the_nearest() {
    let scene = Scene::new();
    scene.mock.host(
        "/v2/campaigns/21/orders",
        MockReply::json(200, r#"{"orders":[]}"#),
    );
    scene.mock.succeed::<UpdatePrices>(&());
    let (_, err) = scene.run(
        "getOrders --param campaignId=21 --param status=processing",
        "",
        0,
    );
    assert!(
        err.contains("`processing`") && err.contains("`PROCESSING`"),
        "{err}"
    );
    let body = r#"{"offers":[{"offerId":"a","price":{"value":5,"currencyId":"RUB"}}]}"#;
    let (_, err) = scene.run(PRICES, body, 0);
    assert!(
        err.contains("offers[0].price.currencyId: `RUB`") && err.contains("`RUR`"),
        "{err}"
    );
    let sent = scene.mock.requests();
    assert_eq!(
        (sent[0].query("status").unwrap(), sent[1].text()),
        ("processing".into(), body.into())
    );
}

#[test]
fn a_dry_run_prints_the_request_without_the_key_and_sends_nothing() {
    let scene = Scene::new();
    let body = r#"{"offers":[{"offerId":"https://a.example/b","price":{"value":5}}]}"#;
    for (line, body, words) in [
        (PRICES.into(), body, body),
        (format!("{PRICES} --batch"), body, body),
        (
            format!("{HIDDEN} --all-pages"),
            "",
            "/hidden-offers?limit=500\n",
        ),
        (format!("{REPORT} out.xlsx"), "", "/generate"),
    ] {
        let (out, _) = scene.run(&format!("{line} --dry-run"), body, 0);
        assert!(
            out.contains(words)
                && out.contains("Api-Key: [redacted]\n")
                && !out.contains("fake-key"),
            "{out}"
        );
    }
    assert_eq!((scene.mock.requests().len(), scene.files().len()), (0, 0));
}

#[test]
fn wait_is_the_longest_wait_for_a_quota_in_a_plain_call() {
    for (wait, code) in [("0", 1), ("5", 0)] {
        let scene = Scene::new();
        let spent = MockReply::error(
            420,
            "METHOD_FAILURE",
            "Hit rate limit of 1 points per 1 second",
        );
        scene.mock.script::<GetHiddenOffers>(spent);
        scene.mock.script::<GetHiddenOffers>(hidden("a", ""));
        let (_, err) = scene.run(&format!("{HIDDEN} --attempts 2 --wait {wait}"), "", code);
        assert_eq!(err.contains("--wait"), code == 1, "{err}");
    }
}

#[test]
fn a_parallel_batch_keeps_its_order_and_marks_what_to_send_again() {
    let scene = Scene::new();
    scene
        .mock
        .handle::<UpdatePrices>(|request| match request.text().contains(r#""s2500""#) {
            true => MockReply::error(400, "BAD_REQUEST", "Missing price value: offerId = 's2500'"),
            false => MockReply::output::<UpdatePrices>(&()),
        });
    let offers: Vec<_> = (0..5000)
        .map(|n| json!({ "offerId": format!("s{n}"), "price": { "value": 5 } }))
        .collect();
    let (out, _) = scene.run(
        &format!("{PRICES} --batch --parallel"),
        json!({ "offers": offers }).to_string(),
        1,
    );
    let account: Value = serde_json::from_str(&out).unwrap();
    for (n, line) in account["items"].as_array().unwrap().iter().enumerate() {
        let is_refused = (2000..4000).contains(&n);
        assert_eq!(line["item"], offers[n]);
        assert_eq!(
            (line["status"] == "rejected", line["resend"] == true),
            (is_refused, is_refused && n != 2500)
        );
    }
    assert_eq!(account["applied"], 3000);
}
