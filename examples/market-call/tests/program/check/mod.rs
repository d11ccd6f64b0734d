//! `--check`, against the sandbox and against a server whose replies have every field.

mod differences;
mod full_replies;
mod guesses;
mod privacy;
mod sandbox;
mod server;

use assert_cmd::Command;
use serde_json::Value;

/// Stdout and stderr of a check that must end with `code`.
#[track_caller]
fn run(base_url: &str, key: &str, flags: &[&str], code: i32) -> (String, String) {
    let run = Command::new(env!("CARGO_BIN_EXE_market-call"))
        .env("YANDEX_MARKET_API_KEY", key)
        .env("YANDEX_MARKET_BASE_URL", base_url)
        .arg("--check")
        .args(flags)
        .assert()
        .code(code);
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    (
        text(&run.get_output().stdout),
        text(&run.get_output().stderr),
    )
}

/// The output of `--check --json`.
struct Summary(Value);

impl Summary {
    #[track_caller]
    fn of(base_url: &str, key: &str, code: i32) -> Self {
        let (stdout, _) = run(base_url, key, &["--json"], code);
        let json: Value = serde_json::from_str(&stdout).unwrap();
        assert_eq!(json["ok"], code == 0);
        Self(json)
    }

    fn operations(&self) -> &[Value] {
        self.0["operations"].as_array().unwrap()
    }

    fn operation(&self, id: &str) -> &Value {
        self.operations().iter().find(|it| it["id"] == id).unwrap()
    }

    fn with_result(&self, result: &str) -> Vec<&str> {
        let found = self.operations().iter().filter(|it| it["result"] == result);
        found.map(|it| it["id"].as_str().unwrap()).collect()
    }

    /// Each difference of an operation, as `path: kind` and then the enum value, if it has one.
    fn differences(&self, id: &str) -> Vec<String> {
        let differences = self.operation(id)["differences"].as_array().unwrap();
        let describe = |difference: &Value| {
            let parts = ["path", "kind", "value"].map(|key| difference[key].as_str());
            parts
                .into_iter()
                .flatten()
                .collect::<Vec<&str>>()
                .join(": ")
        };
        let mut lines: Vec<String> = differences.iter().map(describe).collect();
        lines.sort();
        lines
    }

    /// The answers about the range by update, the commas and the dates.
    fn answers(&self) -> [&str; 3] {
        [0, 1, 2].map(|index| self.0["guesses"][index]["answer"].as_str().unwrap())
    }
}
