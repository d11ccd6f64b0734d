//! Records each attempt of an API call in Prometheus metrics. It also writes a log that you can
//! send to Yandex's support.

use std::fs::{self, File};
use std::io::{self, Write};
use std::sync::Mutex;

use metrics::{counter, gauge, histogram};
use metrics_exporter_prometheus::PrometheusBuilder;
use recipes::Result;
use serde_json::json;
use yandex_market::jiff::Timestamp;
use yandex_market::orders::GetBusinessOrders;
use yandex_market::{Attempt, Client, UreqTransport};
use yandex_market_sandbox::{Sandbox, Seller, Trouble};

/// Labels the metrics with the operation's id. The URL path is not used, because a Prometheus label
/// must have few distinct values.
fn measure(attempt: &Attempt<'_>) {
    let operation = attempt.operation().id;
    let status = attempt
        .status()
        .map_or("none".into(), |status| status.to_string());
    counter!("market_attempts_total", "operation" => operation, "status" => status).increment(1);
    histogram!("market_attempt_seconds", "operation" => operation).record(attempt.duration());
    if let Some(remaining) = attempt.quota().remaining {
        gauge!("market_quota_remaining", "operation" => operation).set(remaining as f64);
    }
}

/// Yandex's support finds a call by its `traceparent` header. The client has removed the API key,
/// but a body may hold a buyer's personal data. So bodies are logged only for failures and for
/// writes. Writes are included because the server can reject some items even in a 200 reply.
fn log(attempt: &Attempt<'_>, file: &mut impl Write) -> io::Result<()> {
    let request = attempt.request();
    let mut line = json!({
        "time": Timestamp::now().to_string(),
        "call": format!("{} {}", request.method(), request.url()),
        "attempt": attempt.number(),
        "status": attempt.status(),
        "traceparent": attempt.trace_id(),
        "error": attempt.error().map(ToString::to_string),
    });
    if attempt.status() != Some(200) || !attempt.operation().safe_to_repeat {
        line["request"] = String::from_utf8_lossy(request.body()).into();
        if let Some(response) = attempt.response() {
            line["reply"] = String::from_utf8_lossy(response.body()).into();
        }
    }
    file.write_all(format!("{line}\n").as_bytes())
}

/// Makes a call that succeeds at its second attempt, and returns the metrics and the log.
fn run(seller: &Seller) -> Result<(String, String)> {
    seller
        .sandbox()
        .fail_next::<GetBusinessOrders>(Trouble::ServerError);
    let (protocol, _server) = recipes::serve(seller)?;

    let metrics = PrometheusBuilder::new().install_recorder()?;
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("support.jsonl");
    let file = Mutex::new(File::create(&path)?);
    let client = Client::new(protocol, UreqTransport::new()).with_observer(move |attempt| {
        measure(attempt);
        // A full disk must not fail the call.
        if let Ok(Err(error)) = file.lock().map(|mut file| log(attempt, &mut *file)) {
            eprintln!("can't write the support log: {error}");
        }
    });
    client.send(&GetBusinessOrders::new(seller.business_id()))?;
    Ok((metrics.render(), fs::read_to_string(path)?))
}

fn main() -> Result<()> {
    let (metrics, log) = run(&Sandbox::new().seller())?;
    print!("{metrics}{log}");
    Ok(())
}

#[test]
fn both_attempts_are_counted_and_logged_without_the_key() {
    let seller = Sandbox::new().seller();
    let (metrics, log) = run(&seller).unwrap();
    for expected in [
        r#"market_attempts_total{operation="getBusinessOrders",status="500"} 1"#,
        r#"market_attempts_total{operation="getBusinessOrders",status="200"} 1"#,
        r#"market_attempt_seconds_count{operation="getBusinessOrders"} 2"#,
        r#"market_quota_remaining{operation="getBusinessOrders"} 9999"#,
    ] {
        assert!(metrics.lines().any(|line| line == expected), "{metrics}");
    }
    let lines: Vec<serde_json::Value> = log.lines().map(|line| line.parse().unwrap()).collect();
    let [failure, success] = &lines[..] else {
        panic!("{log}")
    };
    assert!(failure["traceparent"].as_str().unwrap().starts_with("00-"));
    assert!(
        failure["reply"]
            .as_str()
            .unwrap()
            .contains("INTERNAL_ERROR")
    );
    assert_eq!(
        (&success["attempt"], success.get("reply")),
        (&json!(2), None)
    );
    assert!(!log.contains(seller.api_key_text()));
}
