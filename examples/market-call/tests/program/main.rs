use std::fs;
use std::process::{self, Stdio};

use assert_cmd::Command;
use serde_json::{Value, json};
use tempfile::TempDir;
use yandex_market::chats::SendFileToChat;
use yandex_market::mock::{Mock, MockReply, MockServer};
use yandex_market::offers::{GetHiddenOffers, UpdateOfferMappings};
use yandex_market::orders::GenerateOrderLabels;
use yandex_market::prices::UpdatePrices;
use yandex_market::reports::{GenerateStocksReport, GetReportInfo};

const PRICES: &str = "updatePrices --param campaignId=21 --body -";
const HIDDEN: &str = "getHiddenOffers --param campaignId=21";
const REPORT: &str = "generateStocksReport --param businessId=7 --download";

struct Scene {
    mock: Mock,
    server: MockServer,
    folder: TempDir,
}

impl Scene {
    fn new() -> Self {
        let mock = Mock::new();
        Self {
            server: mock.serve().unwrap(),
            folder: TempDir::new().unwrap(),
            mock,
        }
    }

    fn command(&self, line: &str) -> process::Command {
        let mut command = process::Command::new(env!("CARGO_BIN_EXE_market-call"));
        command
            .current_dir(&self.folder)
            .env("YANDEX_MARKET_API_KEY", "ACMA:fake-key")
            .env("YANDEX_MARKET_BASE_URL", self.server.base_url().as_str())
            .args(line.split(' ').chain(["--attempts", "1"]));
        command
    }

    /// Stdout and stderr of a run that must end with `code`.
    #[track_caller]
    fn run(&self, line: &str, stdin: impl Into<Vec<u8>>, code: i32) -> (String, String) {
        let run = Command::from(self.command(line))
            .write_stdin(stdin)
            .assert()
            .code(code);
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        (
            text(&run.get_output().stdout),
            text(&run.get_output().stderr),
        )
    }

    fn files(&self) -> Vec<String> {
        fs::read_dir(&self.folder)
            .unwrap()
            .map(|file| file.unwrap().file_name().into_string().unwrap())
            .collect()
    }

    fn report_is_ready(&self) {
        self.mock.script::<GenerateStocksReport>(ok(
            json!({ "reportId": "r-1", "estimatedGenerationTime": 0 }),
        ));
        let link = format!(
            "{}/file?signature=fake-signature",
            self.server.base_url().as_str()
        );
        let info = json!({ "status": "DONE", "generationRequestedAt": "2026-01-01T00:00:00Z", "file": link });
        self.mock.handle::<GetReportInfo>(move |_| ok(info.clone()));
    }
}

fn ok(result: Value) -> MockReply {
    MockReply::json(200, json!({ "status": "OK", "result": result }).to_string())
}

fn hidden(id: &str, next: &str) -> MockReply {
    ok(json!({ "hiddenOffers": [{ "offerId": id }], "paging": { "nextPageToken": next } }))
}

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
