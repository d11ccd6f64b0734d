use std::time::Duration;

use super::*;

fn failure(status: u16, body: impl Into<Vec<u8>>) -> Error {
    decode(Response::new(status, body)).unwrap_err()
}

fn listed(error: &Error) -> Vec<String> {
    error.api_errors().iter().map(ToString::to_string).collect()
}

#[test]
fn a_success_in_any_key_order_with_a_bom_and_strangers() {
    let body = "\u{feff}{\"result\":{\"x\":[{}],\"apiKey\":{\"authScopes\":[\"NEW\",\"PRICING\"],\
                \"n\\u0061me\":\"Мой\\n\"}},\"errors\":null,\"status\":\"OK\"}\r\n";
    let token = decode(Response::new(200, body)).unwrap();
    assert_eq!(
        token.api_key,
        ApiKeyInfo::new("Мой\n", [Scope::Pricing, "NEW".into()])
    );
    assert_eq!(
        (token.status(), token.trace_id(), token.quota()),
        (200, None, Quota::default())
    );
}

#[test]
fn absent_or_null_scopes_are_none_at_all() {
    for key in [r#"{"name":""}"#, r#"{"name":"","authScopes":null}"#] {
        let body = format!(r#"{{"status":"OK","result":{{"apiKey":{key}}}}}"#);
        assert!(
            decode(Response::new(200, body))
                .unwrap()
                .api_key
                .auth_scopes
                .is_empty()
        );
    }
}

#[test]
fn the_http_status_wins_over_an_ok_body() {
    assert_eq!(failure(401, TOKEN).kind(), ErrorKind::Unauthorized);
    let error = failure(
        400,
        r#"{"errors":[{"code":"A"},{"message":"m","code":"B"}],"status":"OK"}"#,
    );
    assert_eq!(
        (error.kind(), listed(&error)),
        (ErrorKind::BadRequest, vec!["A".into(), "B: m".into()])
    );
}

#[test]
fn a_failure_under_http_200() {
    for body in [
        r#"{"status":"ERROR"}"#,
        r#"{"result":{"apiKey":{"name":"a"}},"status":"ERROR","errors":null}"#,
        r#"{"result":5,"status":"ERROR"}"#,
        r#"{"error":{"code":403,"message":"m"}}"#,
        r#"{"errors":[{"code":"A"}],"result":{"apiKey":{"name":"a"}}}"#,
    ] {
        let error = failure(200, body);
        assert_eq!(
            (error.kind(), error.body()),
            (ErrorKind::Rejected, body.as_bytes())
        );
    }
}

#[test]
fn the_legacy_error_counts_unless_it_repeats_the_list() {
    let legacy = r#""error":{"code":400,"message":"old"}"#;
    let with =
        |message: &str| format!(r#"{{{legacy},"errors":[{{"code":"C","message":"{message}"}}]}}"#);
    assert_eq!(listed(&failure(400, format!("{{{legacy}}}"))), ["400: old"]);
    assert_eq!(listed(&failure(400, with("old"))), ["C: old"]);
    assert_eq!(
        listed(&failure(400, with("Ошибка"))),
        ["C: Ошибка", "400: old"]
    );
}

#[test]
fn a_disabled_account_is_not_a_bad_key() {
    assert_eq!(
        failure(403, error_body("API_DISABLED", "off")).kind(),
        ErrorKind::ApiDisabled
    );
    assert_eq!(
        failure(403, error_body("FORBIDDEN", "API_DISABLED")).kind(),
        ErrorKind::Forbidden
    );
}

#[test]
fn the_three_kinds_of_420() {
    for (message, kind) in [
        (
            "Hit rate limit of 4 parallel requests for businessId 9",
            Some(RateLimit::Parallel),
        ),
        (
            "Hit rate limit of '50' requests per 1 hours",
            Some(RateLimit::Quota),
        ),
        (
            "Hit rate limit of 3 points per 5 minutes",
            Some(RateLimit::Quota),
        ),
        (
            "Active reports limit exceeded, wait",
            Some(RateLimit::ActiveReports),
        ),
        ("slow down", None),
    ] {
        let error = failure(420, error_body("LIMIT_EXCEEDED", message));
        assert_eq!(
            (error.kind(), error.rate_limit()),
            (ErrorKind::RateLimited, kind)
        );
    }
}

#[test]
fn a_body_that_is_not_json_keeps_its_status_and_shows_an_excerpt() {
    let shown = |status, body: &[u8]| {
        failure(status, body)
            .to_string()
            .replace("getAuthTokenInfo: ", "")
    };
    assert_eq!(
        shown(502, b"<h1>Bad\r\n  gateway</h1>\n"),
        "HTTP 502, server error; body: <h1>Bad gateway</h1>"
    );
    assert_eq!(shown(401, b""), "HTTP 401, unauthorized; the body is empty");
    assert_eq!(
        shown(403, b"\x1b[2J\xff"),
        "HTTP 403, forbidden; body: \\u{1b}[2J\u{fffd}"
    );
    assert!(shown(200, b"<html>login").ends_with("body: <html>login"));
    assert!(shown(500, "я".repeat(9000).as_bytes()).ends_with(&format!(" {}...", "я".repeat(160))));
}

#[test]
fn a_malformed_success_names_the_path() {
    for (result, path) in [
        (r#"{"apiKey":{"name":5}}"#, "result.apiKey.name"),
        (r#"{"apiKey":{"name":null,"x":1}}"#, "result.apiKey.name"),
        (
            "{\n \"apiKey\": {\n  \"я\": 1,\n  \"name\": [1]}}",
            "result.apiKey.name",
        ),
        (r#"{"apiKey":{"authScopes":[]}}"#, "result.apiKey.name"),
        (
            r#"{"apiKey":{"name":"a","authScopes":["A", {"b":1}]}}"#,
            "result.apiKey.authScopes[1]",
        ),
        (
            r#"{"apiKey":{"name":"a","authScopes":[1.5,"A"]}}"#,
            "result.apiKey.authScopes[0]",
        ),
        (
            r#"{"apiKey":{"name":"a","authScopes":"A"}}"#,
            "result.apiKey.authScopes",
        ),
        (r#"{"apiKey":["a",[]]}"#, "result.apiKey"),
        ("{}", "result.apiKey"),
        ("null", "result"),
    ] {
        let error = failure(200, format!(r#"{{"status":"OK","result":{result}}}"#));
        assert_eq!(
            (error.kind(), error.path()),
            (ErrorKind::MalformedReply, Some(path)),
            "{error}"
        );
    }
    assert_eq!(
        failure(200, TOKEN.replace("OK", "PARTIAL")).path(),
        Some("status")
    );
    assert_eq!(
        failure(200, TOKEN.replace("status", "state")).path(),
        Some("status")
    );
    for body in [&b""[..], b"[]", b"\xff", format!("{TOKEN}x").as_bytes()] {
        assert_eq!(failure(200, body).kind(), ErrorKind::MalformedReply);
    }
}

#[test]
fn quota_and_trace_id_come_with_success_and_failure() {
    let response = |status| {
        Response::new(status, TOKEN)
            .with_header("X-RateLimit-Resource-Limit", "100")
            .with_header("x-ratelimit-resource-remaining", " 0 ")
            .with_header(
                "X-RateLimit-Resource-Until",
                "Thu, 10 Jul 2018 00:42:42 GMT",
            )
            .with_header("Traceparent", "00-ab-cd-01")
    };
    let (reply, error) = (
        decode(response(200)).unwrap(),
        decode(response(420)).unwrap_err(),
    );
    for (quota, trace_id) in [
        (reply.quota(), reply.trace_id()),
        (error.quota(), error.trace_id()),
    ] {
        assert_eq!(
            (quota.limit, quota.remaining, quota.resets_at),
            (Some(100), Some(0), Some(1_531_183_362))
        );
        assert_eq!(
            quota.resets_in(Duration::from_secs(1_531_183_360)),
            Some(Duration::from_secs(2))
        );
        assert_eq!(trace_id, Some("00-ab-cd-01"));
    }
    assert!(
        error
            .to_string()
            .contains("resets at 2018-07-10 00:42:42 UTC"),
        "{error}"
    );
}

#[test]
fn dates_and_bad_header_values() {
    for (text, seconds) in [
        ("1 Jan 1970 00:00 UT", Some(0)),
        ("Tue, 29 Feb 28 03:00:01 +0300", Some(1_835_395_201)),
        ("Fri, 31 Dec 9999 23:59:59 GMT", Some(253_402_300_799)),
        ("Mon, 29 Feb 2100 00:00:00 GMT", None),
        ("Mon, 1 Jan 2026 24:00:00 GMT", None),
        ("1 Jan 1970 00:00:00 +0100", None),
        ("-5", None),
        ("99999999999999999999999", None),
        ("", None),
    ] {
        let response = Response::new(200, TOKEN)
            .with_header("x-ratelimit-resource-until", text)
            .with_header("x-ratelimit-resource-limit", text)
            .with_header("traceparent", "\x1b[0m");
        let reply = decode(response).unwrap();
        assert_eq!(
            (
                reply.quota().resets_at,
                reply.quota().limit,
                reply.trace_id()
            ),
            (seconds, None, None)
        );
    }
}

#[test]
fn a_key_that_the_server_echoes_is_blanked_out() {
    let escaped = KEY.replace(':', "\\u003a");
    for (status, body) in [
        (401, error_body(KEY, &format!("bad key {KEY}"))),
        (401, format!(r#"{{"detail":"{escaped}"}}"#)),
        (502, format!("{}{KEY}", "x".repeat(140))),
        (200, format!(r#"{{"status":"OK","result":"{KEY}"}}"#)),
    ] {
        let error =
            decode(Response::new(status, body).with_header("traceparent", KEY)).unwrap_err();
        let all = format!(
            "{error} {error:?} {:?} {}",
            error.api_errors(),
            String::from_utf8_lossy(error.body())
        );
        assert!(
            !all.contains("FakeFake") && all.contains("[redacted]"),
            "{all}"
        );
    }
}

#[test]
fn deep_nesting_is_an_error() {
    for status in [200, 400] {
        for opener in ["[", r#"{"result":"#, r#"{"errors":["#] {
            assert_eq!(
                failure(status, opener.repeat(100_000)).status(),
                Some(status)
            );
        }
    }
}

#[test]
fn an_error_is_one_pointer_wide_and_can_cross_threads() {
    let error: Box<dyn std::error::Error + Send + Sync> = failure(500, "").into();
    assert!(error.source().is_none());
    assert_eq!(size_of::<Result<(), Error>>(), size_of::<usize>());
}
