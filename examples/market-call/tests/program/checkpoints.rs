//! `--checkpoint` and `--output`.

use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};
use yandex_market::mock::{MockReply, SentRequest};
use yandex_market::offers::GetHiddenOffers;
use yandex_market::orders::GetBusinessOrders;

use crate::exports::{ORDERS, YEAR, days, page_of_orders, shop, whole_year};
use crate::{HIDDEN, Scene, broken_pipe, hidden, ok};

const TO_FILE: &str = "--checkpoint place --output items";
const A_B_C: &str = "{\"offerId\":\"a\"}\n{\"offerId\":\"b\"}\n{\"offerId\":\"c\"}\n";

/// Lists the offers `a`, `b` and `c` on three pages. The first call for `c` fails.
fn fails_once_at_c() -> Scene {
    let scene = Scene::new();
    for reply in [hidden("a", "1"), hidden("b", "2"), MockReply::dropped()] {
        scene.mock.script::<GetHiddenOffers>(reply);
    }
    scene
        .mock
        .handle::<GetHiddenOffers>(|request| match request.query("pageToken").as_deref() {
            None => hidden("a", "1"),
            Some("1") => hidden("b", "2"),
            Some(_) => hidden("c", ""),
        });
    scene
}

#[test]
fn an_empty_checkpoint_starts_a_run_that_can_be_resumed() {
    for empty in ["", "\n", "\u{feff}\r\n"] {
        let (scene, line) = (shop(7), format!("{ORDERS} --checkpoint place"));
        scene.write("place", empty);
        let (first, err) = scene.run(&line, YEAR, 1);
        assert!(!err.contains("going on from"), "{err}");
        let (rest, _) = scene.run(&line, YEAR, 0);
        assert_eq!(days(&(first + &rest)), whole_year());
    }
}

#[test]
fn a_checkpoint_is_refused_for_any_other_call() {
    let (scene, flags) = (fails_once_at_c(), "--all-pages --checkpoint place");
    scene.run(&format!("{HIDDEN} {flags}"), "", 1);
    for other in [
        "getHiddenOffers --param campaignId=22",
        "getHiddenOffers --param campaignId=21 --param offer_id=a",
        "getCampaigns",
    ] {
        let (_, err) = scene.run(&format!("{other} {flags}"), "", 2);
        assert!(err.contains("/v2/campaigns/21/hidden-offers"), "{err}");
    }
    assert_eq!(scene.mock.requests().len(), 3);
    let (rest, _) = scene.run(&format!("{HIDDEN} {flags}"), "", 0);
    assert_eq!(rest, "{\"offerId\":\"c\"}\n");

    let (scene, line) = (shop(7), format!("{ORDERS} --checkpoint place"));
    scene.run(&line, YEAR, 1);
    let (_, err) = scene.run(&line, YEAR.replace("2025", "2024"), 2);
    assert!(err.contains("with another body"), "{err}");
}

#[test]
fn a_file_that_is_no_checkpoint_is_left_alone() {
    for text in [A_B_C, "{\"token\":\"2\",\"ca", "one\ntwo\n"] {
        let scene = fails_once_at_c();
        scene.write("place", text);
        scene.run(&format!("{HIDDEN} --all-pages --checkpoint place"), "", 2);
        assert_eq!(
            (&*scene.read("place"), scene.mock.requests().len()),
            (text, 0)
        );
    }
}

#[test]
fn a_resumed_run_remembers_an_item_that_was_left_out() {
    for flags in ["--checkpoint place", TO_FILE] {
        let (scene, line) = (Scene::new(), format!("{HIDDEN} --all-pages {flags}"));
        let odd = ok(json!({ "hiddenOffers": [{ "sku": 7 }], "paging": { "nextPageToken": "1" } }));
        for reply in [odd, MockReply::dropped(), hidden("b", "")] {
            scene.mock.script::<GetHiddenOffers>(reply);
        }
        scene.run(&line, "", 1);
        let (_, err) = scene.run(&line, "", 1);
        assert!(err.contains("error: the output lacks 1 item "), "{err}");
    }
}

#[test]
fn a_resumed_run_removes_what_the_checkpoint_does_not_cover() {
    let (scene, line) = (fails_once_at_c(), format!("{HIDDEN} --all-pages {TO_FILE}"));
    scene.write("items", &"from yesterday\n".repeat(50));
    let (_, err) = scene.run(&line, "", 1);
    assert!(err.contains("run the same command again"), "{err}");
    scene.write(
        "items",
        &(scene.read("items") + "{\"offerId\":\"c\"}\n{\"offerId\":\"d"),
    );
    // The third run starts from the beginning, because the second one finished.
    for _ in 0..2 {
        let (out, _) = scene.run(&line, "", 0);
        assert_eq!((&*out, &*scene.read("items")), ("", A_B_C));
        assert_eq!(scene.files(), ["items"]);
    }
}

#[test]
fn a_run_is_not_resumed_into_a_file_that_lacks_its_items() {
    let (scene, line) = (fails_once_at_c(), format!("{HIDDEN} --all-pages {TO_FILE}"));
    scene.run(&line, "", 1);
    for other in ["", &A_B_C[..20], &A_B_C.replace('b', "x")] {
        scene.write("items", other);
        let (_, err) = scene.run(&line, "", 2);
        assert!(err.contains("items does not hold the items"), "{err}");
        assert_eq!(scene.read("items"), other);
    }
    let (_, err) = scene.run(&format!("{HIDDEN} --all-pages --checkpoint place"), "", 2);
    assert!(err.contains("from a run with --output"), "{err}");
    scene.write("place", "2\n");
    let (_, err) = scene.run(&line, "", 2);
    assert!(err.contains("from a run without --output"), "{err}");
}

#[test]
fn the_output_file_is_kept_until_a_page_arrives() {
    let scene = Scene::new();
    scene.write("items", "{}");
    for (flags, code, words) in [
        ("--output items", 2, "goes with --all-pages"),
        (
            "--all-pages --output items --checkpoint ./items",
            2,
            "file of --checkpoint",
        ),
        (
            "--all-pages --output items --body items",
            2,
            "file of --body",
        ),
        (
            "--all-pages --output items --param pageToken=2",
            2,
            "takes no pageToken",
        ),
        ("--all-pages --output .", 2, "not a regular file"),
        (
            "--all-pages --output absent/items",
            2,
            "could not write absent/items",
        ),
        ("--all-pages --output items --dry-run", 0, ""),
        ("--all-pages --output items", 1, "is not complete"),
    ] {
        let refusal = MockReply::error(401, "UNAUTHORIZED", "no");
        scene.mock.script::<GetHiddenOffers>(refusal);
        let (_, err) = scene.run(&format!("{HIDDEN} {flags}"), "", code);
        assert!(err.contains(words), "{flags}: {err}");
        assert_eq!(scene.read("items"), "{}");
    }
}

#[test]
fn two_runs_cannot_write_one_file() {
    let (scene, line) = (Scene::new(), format!("{HIDDEN} --all-pages {TO_FILE}"));
    scene.mock.script::<GetHiddenOffers>(MockReply::timed_out());
    let mut first = scene
        .command(&format!("{line} --timeout 600"))
        .spawn()
        .unwrap();
    while scene.mock.requests().is_empty() && first.try_wait().unwrap().is_none() {
        thread::sleep(Duration::from_millis(5));
    }
    let second = scene.command(&line).output().unwrap();
    first.kill().and_then(|()| first.wait()).unwrap();
    let err = String::from_utf8_lossy(&second.stderr);
    assert!(err.contains("another run is still writing"), "{err}");
}

/// Kills the export again and again, until one run reaches the end. `answer` must need over 100
/// calls for the export, so that no single run can finish it. Gives the output file.
fn after_many_kills(line: &str, answer: fn(&SentRequest) -> MockReply) -> String {
    // After the moment chosen for the kill, the server answers this many more calls.
    const SPARE_CALLS: isize = 3;
    let (scene, calls_left) = (Scene::new(), Arc::new(AtomicIsize::new(0)));
    let counter = calls_left.clone();
    let limited = move |request: &SentRequest| match counter.fetch_sub(1, Ordering::SeqCst) {
        left if left > -SPARE_CALLS => answer(request),
        _ => MockReply::timed_out(),
    };
    scene.mock.handle::<GetHiddenOffers>(limited.clone());
    scene.mock.handle::<GetBusinessOrders>(limited);
    scene.write("year", YEAR);
    // A parallel export fetches many pages before it writes them, so its runs must be longer.
    let most_calls = if line.contains("--parallel") { 70 } else { 12 };
    for kills in 0..2000 {
        calls_left.store(fastrand::isize(0..most_calls), Ordering::SeqCst);
        let mut command = scene.command(&format!("{line} {TO_FILE} --timeout 600"));
        let mut run = command.stderr(Stdio::piped()).spawn().unwrap();
        while calls_left.load(Ordering::SeqCst) > 0 && run.try_wait().unwrap().is_none() {
            thread::sleep(Duration::from_micros(200));
        }
        thread::sleep(Duration::from_micros(fastrand::u64(..4000)));
        // On Unix this sends SIGKILL.
        run.kill().unwrap();
        let run = run.wait_with_output().unwrap();
        let err = String::from_utf8_lossy(&run.stderr);
        assert!(!err.contains("error"), "{err}");
        if run.status.success() {
            assert!(kills > 0 && err.contains("going on from"), "{err}");
            let mut files = scene.files();
            files.sort();
            assert_eq!(files, ["items", "year"]);
            return scene.read("items");
        }
    }
    panic!("the export made no progress between the kills");
}

#[test]
fn after_kills_at_random_moments_the_file_has_each_page_once() {
    let items = after_many_kills(&format!("{HIDDEN} --all-pages"), |request| {
        let page: u32 = request.query("pageToken").map_or(0, |n| n.parse().unwrap());
        let next = if page < 149 {
            (page + 1).to_string()
        } else {
            String::new()
        };
        hidden(&page.to_string(), &next)
    });
    let expected = (0..150).map(|page| format!("{{\"offerId\":\"{page}\"}}\n"));
    assert_eq!(items, expected.collect::<String>());
}

#[test]
fn after_kills_at_random_moments_the_file_has_each_order_once() {
    for flags in ["", " --parallel"] {
        let line = ORDERS.replace("--body -", "--body year") + flags;
        let items = after_many_kills(&line, |request| page_of_orders(request, 2));
        assert_eq!(days(&items), whole_year());
    }
}

#[test]
fn the_checkpoints_of_earlier_releases_still_resume() {
    let cases = include_str!("../recorded/checkpoints_ac350c9.jsonl").lines();
    for case in cases.map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let (scene, exchanges) = (Scene::new(), case["exchanges"].as_array().unwrap().clone());
        let replay = move |request: &SentRequest| {
            let body: Value = serde_json::from_slice(request.body()).unwrap_or_default();
            let is_same =
                |old: &&Value| old["target"] == request.path_and_query() && old["body"] == body;
            exchanges.iter().find(is_same).map_or_else(
                || MockReply::error(400, "BAD_REQUEST", "the release made no such call"),
                |old| MockReply::json(200, old["reply"].to_string()),
            )
        };
        scene.mock.handle::<GetHiddenOffers>(replay.clone());
        scene.mock.handle::<GetBusinessOrders>(replay);
        scene.write("place", case["checkpoint"].as_str().unwrap());

        let mut arguments: Vec<String> = serde_json::from_value(case["arguments"].clone()).unwrap();
        arguments.push("--checkpoint place".into());
        arguments.extend(case["body"].is_object().then(|| "--body -".into()));
        let (out, _) = scene.run(&arguments.join(" "), case["body"].to_string(), 0);

        let number = |line: &str| {
            let item: Value = serde_json::from_str(line).unwrap();
            let offer = item["offerId"].as_str().map(|id| id.parse().unwrap());
            item["orderId"].as_u64().or(offer).unwrap()
        };
        let mut printed: Vec<u64> = out.lines().map(number).collect();
        let mut expected: Vec<u64> = serde_json::from_value(case["printed_after"].clone()).unwrap();
        printed.sort_unstable();
        expected.sort_unstable();
        assert_eq!(
            (printed, scene.files().len()),
            (expected, 0),
            "{}",
            case["name"]
        );
    }
}

/// Runs an export with a checkpoint, and lets a shell redirect its stdout.
#[cfg(target_os = "linux")]
fn redirected(scene: &Scene, redirection: &str) -> Option<i32> {
    let program = scene.command(&format!("{HIDDEN} --all-pages --checkpoint place"));
    let mut shell = std::process::Command::new("sh");
    shell
        .args(["-c", &format!("exec \"$@\" {redirection}"), "sh"])
        .arg(program.get_program())
        .args(program.get_args())
        .envs(
            program
                .get_envs()
                .map(|(name, value)| (name, value.unwrap())),
        )
        .current_dir(&scene.folder);
    shell.output().unwrap().status.code()
}

#[cfg(target_os = "linux")]
#[test]
fn a_resumed_run_does_not_join_its_first_item_to_half_a_line() {
    let scene = fails_once_at_c();
    assert_eq!(redirected(&scene, ">> items"), Some(1));
    scene.write("items", &(scene.read("items") + "{\"offerI"));
    assert_eq!(redirected(&scene, ">> items"), Some(0));
    let items = scene.read("items");
    assert_eq!(items.replace("{\"offerI\n", ""), A_B_C);
}

#[cfg(target_os = "linux")]
#[test]
fn a_checkpoint_does_not_move_past_items_that_stdout_did_not_take() {
    let scene = fails_once_at_c();
    assert_eq!(redirected(&scene, ">> items"), Some(1));
    let place = scene.read("place");
    for redirection in [">&-", "1< items", "> /dev/full"] {
        assert_eq!(redirected(&scene, redirection), Some(1), "{redirection}");
    }
    let mut command = scene.command(&format!("{HIDDEN} --all-pages --checkpoint place"));
    assert_eq!(
        command
            .stdout(broken_pipe())
            .output()
            .unwrap()
            .status
            .code(),
        Some(1)
    );
    assert_eq!(scene.read("place"), place);
    assert_eq!(redirected(&scene, ">> items"), Some(0));
    assert_eq!(scene.read("items"), A_B_C);
}
