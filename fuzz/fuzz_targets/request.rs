//! Fuzzes each text that a user can put into a request. The input has five texts, separated by `|`:
//! the API key, the base URL, the user agent, the integration's name, and a parameter's value.
#![no_main]

use yandex_market::chats::SendFileToChat;
use yandex_market::ids::{BusinessId, CampaignId, ChatId};
use yandex_market::offers::GetHiddenOffers;
use yandex_market::reports::GetReportInfo;
use yandex_market::{ApiKey, BaseUrl, Error, Protocol, Request, Upload};
use yandex_market_fuzz::{KEY, check_error, protocol};

/// Returns the value of `attempt`, or `before` if the attempt failed.
fn or_keep<T>(attempt: Result<T, Error>, before: T) -> T {
    attempt
        .inspect_err(|error| assert!(!error.to_string().contains(char::is_control)))
        .unwrap_or(before)
}

/// Checks a request, and returns the part of its URL after the base URL. The result is `None` if
/// encoding failed.
fn target(result: Result<Request, Error>, base: &BaseUrl) -> Option<String> {
    let request = result.inspect_err(|error| check_error(error, KEY)).ok()?;
    assert!(request.headers().count() <= 5);
    assert!(
        request
            .headers()
            .all(|(_, value)| value.bytes().all(|byte| matches!(byte, b' '..=b'~')))
    );
    assert!(
        request
            .url()
            .bytes()
            .all(|byte| byte.is_ascii_graphic() && byte != b'#')
    );
    assert!(request.url().to_lowercase().starts_with("https://") || request.is_loopback());
    Some(
        request
            .url()
            .strip_prefix(base.as_str())
            .expect("the base URL")
            .into(),
    )
}

libfuzzer_sys::fuzz_target!(|input: &str| {
    let [key, base, agent, integration, value] = input.splitn(5, '|').collect::<Vec<&str>>()[..]
    else {
        return;
    };
    let accepted = ApiKey::new(key).inspect_err(|error| check_error(error, KEY));
    let base = or_keep(BaseUrl::new(base), BaseUrl::MARKET);
    let protocol = or_keep(accepted.map(Protocol::new), protocol());
    assert!(!format!("{protocol:?}").contains(KEY));
    let protocol = or_keep(protocol.clone().with_user_agent(agent), protocol);
    let protocol = or_keep(protocol.clone().with_integration(integration), protocol);
    let protocol = protocol.with_base_url(base.clone()).without_limit_checks();

    if let Some(path) = target(protocol.encode(&GetReportInfo::new(value)), &base) {
        let segment = path.strip_prefix("/v2/reports/info/").expect("the route");
        assert!(!segment.contains(['/', '?', '\\']) && !["", ".", ".."].contains(&segment));
    }
    let hidden = GetHiddenOffers::new(CampaignId(1))
        .offer_id([value])
        .page_token(value);
    let query = target(protocol.encode(&hidden), &base).expect("any text can be in a query");
    assert_eq!(query.matches(['?', '&', '=']).count(), 4);

    let upload = protocol.encode(&SendFileToChat::new(
        BusinessId(1),
        ChatId(1),
        Upload::new(value, []),
    ));
    if let Ok(request) = &upload {
        assert_eq!(
            request.body().iter().filter(|byte| **byte == b'\n').count(),
            6
        );
    }
    target(upload, &base);
});
