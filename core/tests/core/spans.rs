use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use yandex_market_core::policy::RetryPolicy;

use super::*;

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_call_has_a_span_with_no_key_or_body() {
    let log = Log::default();
    let writer = log.clone();
    // The subscriber is global, because tracing caches for all threads whether a span is enabled.
    tracing_subscriber::fmt()
        .with_max_level(tracing::Level::TRACE)
        .with_writer(move || writer.clone())
        .init();
    let failed = Cell::new(false);
    let transport = |_| match failed.replace(true) {
        false => Ok(Response::new(500, error_body("OOPS", "private words"))),
        true => Ok(Response::new(200, TOKEN).with_header("traceparent", "00-t-01")),
    };
    let policy = RetryPolicy::new().backoff(Duration::ZERO, Duration::ZERO);
    Client::new(protocol(), transport)
        .with_retry(policy)
        .send(&GetAuthTokenInfo::new())
        .unwrap();

    let log = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    assert!(
        log.contains(
            r#"call{operation="getAuthTokenInfo" attempt=2 status=200 trace_id="00-t-01"}"#
        ),
        "{log}"
    );
    assert!(
        log.contains("retrying attempt=1 kind=Server status=500"),
        "{log}"
    );
    assert!(
        !["Fake", "private", "shop"]
            .iter()
            .any(|secret| log.contains(secret)),
        "{log}"
    );
}
