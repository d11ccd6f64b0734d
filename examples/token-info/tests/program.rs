use assert_cmd::Command;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::{ApiKeyInfo, GetAuthTokenInfo, Scope, TokenInfo};

const KEY: &str = "ACMA:fake-key-0123456789abcdef";

#[derive(Debug)]
struct Run {
    code: i32,
    out: String,
    err: String,
    keys_sent: Vec<String>,
}

fn run_with(reply: MockReply, key: &str, arguments: &[&str]) -> Run {
    let mock = Mock::new();
    mock.script::<GetAuthTokenInfo>(reply);
    let server = mock.serve().unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_token-info"))
        .env("YANDEX_MARKET_API_KEY", key)
        .env("YANDEX_MARKET_BASE_URL", server.base_url().as_str())
        .args(["--attempts", "1"])
        .args(arguments)
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let all = format!("{out}{err}");
    assert!(
        !all.contains("0123456789abcdef") && !all.contains(['\x1b', '\u{9b}', '\r']),
        "{all:?}"
    );
    let keys_sent = mock
        .requests()
        .iter()
        .map(|request| request.header("Api-Key").unwrap().into())
        .collect();
    Run {
        code: output.status.code().unwrap(),
        out,
        err,
        keys_sent,
    }
}

fn named(name: &str) -> MockReply {
    let key = ApiKeyInfo::new(name, [Scope::PricingReadOnly, Scope::from("DRONES")]);
    MockReply::output::<GetAuthTokenInfo>(&TokenInfo::new(key))
}

fn run(arguments: &[&str]) -> Run {
    run_with(named("Склад"), KEY, arguments)
}

#[test]
fn it_prints_the_name_and_what_each_scope_means() {
    let run = run(&[]);
    let expected = "Name: Склад\nScopes:\n  PRICING_READ_ONLY: read prices\n  DRONES: not known to this version\n";
    assert!(
        run.code == 0 && run.out.starts_with(expected) && run.err.is_empty(),
        "{run:?}"
    );
    assert_eq!(run.keys_sent, [KEY]);
}

#[test]
fn each_transport_prints_the_same_json() {
    let transports: &[&str] = if cfg!(feature = "reqwest") {
        &["ureq", "reqwest"]
    } else {
        &["ureq"]
    };
    for transport in transports {
        let out = run(&["--json", "--transport", transport]).out;
        assert_eq!(
            out,
            "{\"name\":\"Склад\",\"authScopes\":[\"PRICING_READ_ONLY\",\"DRONES\"]}\n"
        );
    }
}

#[test]
fn the_demo_says_so_and_leaves_the_real_key_and_host_alone() {
    let run = run(&["--demo"]);
    assert!(
        run.out.starts_with("Name: demo key\n") && run.err.contains("This is a demo"),
        "{run:?}"
    );
    assert!(run.keys_sent.is_empty());
}

#[test]
fn bad_input_exits_2_before_any_call() {
    for (key, arguments, words) in [
        ("", &[][..], "--demo"),
        ("AСMA:fake", &[], "position 2"),
        (KEY, &[KEY], "never an argument"),
        (KEY, &["--key-file", KEY], "could not read"),
        (KEY, &["--timeout", "nan"], "--timeout takes seconds"),
        (KEY, &["--transport", "curl"], "ureq or reqwest"),
        (
            KEY,
            &["--need", "updateStock"],
            "Did you mean `updateStocks`?",
        ),
        (KEY, &["--need", ""], "at least one"),
    ] {
        let run = run_with(named("x"), key, arguments);
        assert!(
            run.code == 2
                && run.err.contains(words)
                && run.out.is_empty()
                && run.keys_sent.is_empty(),
            "{run:?}"
        );
    }
}

#[test]
fn a_key_file_is_read_as_windows_saves_it() {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{KEY}\r\n")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let files: [Vec<u8>; 4] = [
        format!("\u{feff}{KEY}\r\n").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    for bytes in files {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let run = run_with(
            named("x"),
            "ACMA:fake-other",
            &["--key-file", file.path().to_str().unwrap()],
        );
        assert_eq!(run.keys_sent, [KEY]);
    }
}

#[test]
fn a_failed_call_exits_1_with_the_apis_words_and_advice() {
    let run = run_with(
        MockReply::error(403, "API_DISABLED", &format!("off for {KEY}\x1b[2J")),
        KEY,
        &[],
    );
    assert_eq!((run.code, &*run.out), (1, ""));
    for words in [
        "HTTP 403",
        "API_DISABLED: off for",
        "The key is not at fault",
    ] {
        assert!(run.err.contains(words), "{run:?}");
    }
    let stalled = run_with(MockReply::timed_out(), KEY, &["--timeout", "0.2"]);
    assert!(
        stalled.code == 1 && stalled.err.contains("raise --timeout"),
        "{stalled:?}"
    );
}

#[test]
fn a_hostile_name_is_escaped_in_both_forms() {
    for arguments in [&[][..], &["--json"]] {
        let run = run_with(named(&format!("\x1b[31m\u{9b}\r{KEY}")), KEY, arguments);
        assert!(run.out.contains("\\u001b[31m\\u009b"), "{run:?}");
    }
}

#[test]
fn need_exits_3_and_names_the_scope_to_add() {
    assert_eq!(run(&["--need", "getDefaultPrices, getCampaigns"]).code, 0);
    let run = run(&["--need", "getDefaultPrices,updatePrices"]);
    assert!(
        run.code == 3 && run.err.contains("updatePrices needs PRICING\n"),
        "{run:?}"
    );
    assert!(!run.err.contains("getDefaultPrices"));
}

#[test]
fn operations_lists_ids_alone() {
    let out = run(&["--operations"]).out;
    assert!(
        out.lines()
            .all(|id| yandex_market::registry::find(id).is_some())
    );
    assert!(out.contains("getDefaultPrices\n") && !out.contains("updatePrices"));
}
