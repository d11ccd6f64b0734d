use super::*;

fn sent_key(pasted: &str) -> String {
    let request = Protocol::new(ApiKey::new(pasted).unwrap()).encode(&GetAuthTokenInfo::new());
    request.unwrap().header("api-key").unwrap().into()
}

#[test]
fn a_key_works_as_people_paste_it() {
    for form in [
        "K",
        " K\t",
        "K\n",
        "K\r\n",
        "\u{feff}K",
        "\u{a0}K\u{200b}",
        "\"K\"",
        "'K'",
        "«K»",
        "“K”",
        "Bearer K",
        "bearer\tK",
        "Api-Key: K",
        "API-KEY:K",
        "Authorization: Bearer K",
        "\u{feff} \"Api-Key: K\" \r\n",
        "Api-Key: 'K'",
    ] {
        let at = form.rfind('K').unwrap();
        assert_eq!(
            sent_key(&[&form[..at], KEY, &form[at + 1..]].concat()),
            KEY,
            "{form:?}"
        );
    }
    assert_eq!(sent_key("Bearers"), "Bearers");
}

#[test]
fn a_bad_key_is_refused_with_cause_and_position() {
    for (pasted, problem) in [
        ("", "is empty"),
        (" \r\n", "is empty"),
        ("\"\"", "is empty"),
        ("Bearer ", "is empty"),
        ("Api-Key:", "is empty"),
        ("fake key", "has a space at position 5"),
        ("fake\r\nX-Evil: 1", "has a line break at position 5"),
        ("fake\0", "has a control character at position 5"),
        (
            "AСMA:fake",
            "has a non-ASCII character (a Cyrillic letter) at position 2",
        ),
        ("«fake—key»", "has a non-ASCII character at position 6"),
        ("\"fake", "has an unmatched quote at position 1"),
    ] {
        let error = ApiKey::new(pasted).unwrap_err();
        assert_eq!(error.to_string(), format!("the API key {problem}"));
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
    }
}

#[test]
fn oauth_signs_other_calls_but_cannot_ask_for_token_information() {
    let protocol = Protocol::new(
        OAuthToken::new("Bearer fake-oauth")
            .unwrap()
            .with_business_id(5),
    );
    let request = protocol.encode(&campaign(1)).unwrap();
    assert_eq!(request.header("authorization"), Some("Bearer fake-oauth"));
    assert_eq!(
        (request.header("x-business-id"), request.header("api-key")),
        (Some("5"), None)
    );
    assert!(!format!("{protocol:?} {request:?}").contains("fake-oauth"));

    let error = protocol.encode(&GetAuthTokenInfo::new()).unwrap_err();
    assert_eq!(error.delivery(), Delivery::NotSent);
    assert!(
        error
            .to_string()
            .contains("only an Api-Key can make this call")
    );
}

#[test]
fn base_urls() {
    for (text, start, loopback) in [
        ("https://gw.example", "https://gw.example", false),
        (
            " https://gw.example:8443/a/b/ \n",
            "https://gw.example:8443/a/b",
            false,
        ),
        ("http://localhost:1", "http://localhost:1", true),
        ("http://127.9.0.1/", "http://127.9.0.1", true),
        ("http://[::1]:80", "http://[::1]:80", true),
        ("https://[::1]", "https://[::1]", true),
    ] {
        let protocol = protocol().with_base_url(text.parse().unwrap());
        let request = protocol.encode(&GetAuthTokenInfo::new()).unwrap();
        assert_eq!(
            (request.url(), request.is_loopback()),
            (&*format!("{start}/v2/auth/token"), loopback)
        );
    }
    assert_eq!(
        BaseUrl::MARKET_YANDEX_GO.as_str(),
        "https://api.partner.market.yandex.net"
    );
}

#[test]
fn bad_base_urls_are_refused_and_not_quoted() {
    for (text, problem) in [
        ("gw.example", "must start with https://"),
        ("ftp://gw.example", "must start with https://"),
        ("http://gw.example", "loopback only"),
        ("http://127.0.0.1.gw.example", "loopback only"),
        ("http://localhost.gw.example", "loopback only"),
        ("http://[::2]", "loopback only"),
        ("http://127.0.0.1@gw.example", "user name"),
        ("http://localhost\\.gw.example", "no valid host"),
        ("https://", "no valid host"),
        ("https://gw.example:0", "port"),
        ("https://gw.example:+1", "port"),
        ("https://gw.example?a=1", "query"),
        ("https://gw.example/#a", "fragment"),
        ("https://gw.example/a/../b", "segment"),
        ("https://gw.example/%2e%2e", "only letters"),
        ("https://gw.example/a\r\nb", "only letters"),
    ] {
        let error = BaseUrl::new(text).unwrap_err().to_string();
        assert!(
            error.contains(problem) && !error.contains("gw.example"),
            "{text}: {error}"
        );
    }
}

#[test]
fn integration_names() {
    assert!(
        protocol()
            .with_integration(&format!("{}/1.0", "a".repeat(100)))
            .is_ok()
    );
    for bad in ["", "/1", "Магазин", "a\r\nb: c", &"a".repeat(101)] {
        assert_eq!(
            protocol().with_integration(bad).unwrap_err().kind(),
            ErrorKind::InvalidInput
        );
    }
    let request = protocol()
        .with_user_agent("sdk/1")
        .unwrap()
        .encode(&campaign(1))
        .unwrap();
    assert_eq!(request.header("user-agent"), Some("sdk/1"));
}

#[test]
fn a_scope_set_keeps_unknown_scopes_once_and_answers_for_operations() {
    let scopes =
        ScopeSet::from_iter(["ZED", "PRICING", "DRONES", "ZED", "PRICING"].map(Scope::from));
    assert_eq!(
        format!("{scopes:?} {}", scopes.len()),
        "{PRICING, DRONES, ZED} 3"
    );
    let operation = OperationInfo::new("x", Method::Get, "/");
    assert!(
        scopes.allows(
            &operation
                .clone()
                .scopes(&[Scope::AllMethods, Scope::Pricing])
        )
    );
    assert!(!scopes.allows(&operation.scopes(&[Scope::PricingReadOnly])));
    assert_eq!(Scope::KNOWN.iter().filter_map(Scope::meaning).count(), 14);
}

#[test]
fn every_kind_of_white_space_around_a_key_is_dropped() {
    for blank in ('\0'..=char::MAX).filter(|character| character.is_whitespace()) {
        assert!(
            ApiKey::new(format!("{blank}{KEY}{blank}")).is_ok(),
            "{blank:?}"
        );
    }
}
