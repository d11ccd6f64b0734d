//! Fuzzes the headers of a successful reply and of an error reply. The input is lines of
//! `name:value`.
#![no_main]

use std::time::Duration;

use yandex_market::policy::{Retry, RetryPolicy};
use yandex_market::{GetAuthTokenInfo, Response};
use yandex_market_fuzz::{KEY, check_error, decode, protocol};

const SUCCESS: &str = r#"{"status":"OK","result":{"apiKey":{"name":"a","authScopes":[]}}}"#;

fn with_headers(response: Response, input: &[u8]) -> Response {
    input
        .split(|byte| *byte == b'\n')
        .fold(response, |response, line| {
            let mut parts = line.splitn(2, |byte| *byte == b':');
            let name = String::from_utf8_lossy(parts.next().unwrap_or_default());
            response.with_header(name, parts.next().unwrap_or_default())
        })
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let success = decode::<GetAuthTokenInfo>(with_headers(Response::new(200, SUCCESS), input));
    assert!(success.is_some(), "a header failed the call");

    let refusal = with_headers(Response::new(420, ""), input);
    let error = protocol()
        .decode::<GetAuthTokenInfo>(refusal)
        .expect_err("a 420");
    check_error(&error, KEY);

    let policy = RetryPolicy::new();
    let request = protocol()
        .encode(&GetAuthTokenInfo::new())
        .expect("a request");
    let wait = Retry::new(policy, &request).after_failure(error, Duration::from_secs(1 << 31), 0);
    assert!(wait.unwrap_or_default() <= policy.longest_wait);
});
