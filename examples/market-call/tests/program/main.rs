mod advice;
mod basics;
mod check;
mod checkpoints;
mod exports;
mod false_success;
mod keep_going;
mod untyped;

use std::fs;
use std::io::{PipeWriter, Write};
use std::process;

use assert_cmd::Command;
use serde_json::{Value, json};
use tempfile::TempDir;
use yandex_market::mock::{Mock, MockReply, MockServer};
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
            .args(["--attempts", "1"].into_iter().chain(line.split(' ')));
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

    fn write(&self, name: &str, text: &str) {
        fs::write(self.folder.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path().join(name)).unwrap()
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

/// A pipe that nobody reads. A process that another test is starting can hold a copy of the read
/// end for a moment, so this writes until the pipe is really broken.
fn broken_pipe() -> PipeWriter {
    let (reader, mut writer) = std::io::pipe().unwrap();
    drop(reader);
    while writer.write_all(b"\n").is_ok() {}
    writer
}

fn ok(result: Value) -> MockReply {
    MockReply::json(200, json!({ "status": "OK", "result": result }).to_string())
}

fn hidden(id: &str, next: &str) -> MockReply {
    ok(json!({ "hiddenOffers": [{ "offerId": id }], "paging": { "nextPageToken": next } }))
}
