use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::encoding::encode;
use super::*;

/// A body made of pieces of real replies. It exercises much more of the decoder than random bytes
/// would.
fn body() -> impl Strategy<Value = Vec<u8>> {
    let pieces = vec![
        "{",
        "}",
        "[",
        "]",
        ",",
        ":",
        "\"",
        "null",
        "1e999",
        "-1",
        "\"status\":",
        "\"OK\"",
        "\"ERROR\"",
        "\"result\":",
        "\"apiKey\":",
        "\"name\":",
        "\"errors\":",
        "\"error\":",
        "\"code\":",
        "\"message\":",
        "\\u001b",
        "\n",
        "\u{9b}",
        "я",
        KEY,
        TOKEN,
    ];
    let edited =
        (0..TOKEN.len(), 0..4_usize, select(pieces.clone())).prop_map(|(at, cut, piece)| {
            [&TOKEN[..at], piece, &TOKEN[(at + cut).min(TOKEN.len())..]]
                .concat()
                .into_bytes()
        });
    prop_oneof![
        vec(any::<u8>(), 0..100),
        vec(select(pieces), 0..20).prop_map(|pieces| pieces.concat().into_bytes()),
        edited,
    ]
}

fn header() -> impl Strategy<Value = (&'static str, String)> {
    let names = [
        "date",
        "traceparent",
        "x-ratelimit-resource-until",
        "x-ratelimit-resource-limit",
    ];
    let date = "(Mon, )?[0-9]{1,2} (Jan|Feb|Dec) [0-9]{2,5} [0-9]{2}:[0-9]{2}(:[0-9]{2})? (GMT|[+-][0-9]{4})";
    (
        select(names.to_vec()),
        prop_oneof![any::<String>(), date, "[0-9]{0,22}", Just(KEY.to_owned())],
    )
}

fn hostile_text() -> impl Strategy<Value = String> {
    prop_oneof![
        any::<String>(),
        "[a-z:/?#%.@\\\\{} \r\n\0\"]{0,12}",
        "[!-~]{1,12}"
    ]
}

fn object(mut members: Vec<String>, turn: usize) -> String {
    let turn = turn % members.len();
    members.rotate_left(turn);
    format!("{{{}}}", members.join(","))
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_response_gives_a_sound_result(
        status in prop_oneof![Just(200), Just(420), any::<u16>(), 100..600_u16],
        body in body(),
        headers in vec(header(), 0..4),
    ) {
        let response = headers.iter().fold(Response::new(status, body), |r, (n, v)| r.with_header(*n, v));
        match decode(response) {
            Ok(reply) => {
                prop_assert!((200..300).contains(&status));
                prop_assert_ne!(reply.trace_id(), Some(KEY));
            }
            Err(error) => {
                let shown = format!("{error} {error:?}");
                prop_assert_eq!((error.status(), error.delivery()), (Some(status), Delivery::Answered));
                prop_assert!(!shown.contains(KEY) && !shown.contains(char::is_control), "{}", shown);
                prop_assert!(!String::from_utf8_lossy(error.body()).contains(KEY));
            }
        }
    }

    #[test]
    fn a_valid_reply_round_trips_whatever_its_order_and_strangers(
        name in any::<String>(),
        scopes in vec(prop_oneof![select(Scope::KNOWN), any::<String>().prop_map(|s| Scope::from(&*s))], 0..6),
        stranger in select(vec!["null", "[[],{}]", r#"{"status":"ERROR","name":1}"#, "-1.5e300"]),
        turns in any::<[usize; 3]>(),
    ) {
        let extra = format!("\"stranger\":{stranger}");
        let (name_json, scopes_json) = (serde_json::json!(name), serde_json::json!(scopes));
        let key = object(vec![format!("\"name\":{name_json}"), format!("\"authScopes\":{scopes_json}"), extra.clone()], turns[0]);
        let result = object(vec![format!("\"apiKey\":{key}"), extra.clone()], turns[1]);
        let body = object(vec!["\"status\":\"OK\"".into(), format!("\"result\":{result}"), extra], turns[2]);

        let token = decode(Response::new(200, body)).unwrap().into_inner();
        prop_assert_eq!(&token, &TokenInfo::new(ApiKeyInfo::new(name, scopes)));
        let stored = serde_json::to_string(&token).unwrap();
        prop_assert_eq!(serde_json::from_str::<TokenInfo>(&stored).unwrap(), token);
    }

    #[test]
    fn no_accepted_setting_adds_a_header(key in hostile_text(), name in hostile_text()) {
        let protocol = ApiKey::new(&key).map_or_else(|_| protocol(), Protocol::new);
        let protocol = protocol.clone().with_integration(&name).unwrap_or(protocol);
        let protocol = protocol.clone().with_user_agent(&name).unwrap_or(protocol);
        let request = protocol.encode(&GetAuthTokenInfo::new()).unwrap();
        for (_, value) in request.headers() {
            prop_assert!(!value.is_empty() && value.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
        }
    }

    #[test]
    fn no_value_changes_the_route(id in hostile_text(), value in hostile_text()) {
        let request = encode(|request| {
            request.query("q", &value);
            request.path("id", &id)
        });
        prop_assert_eq!(request.is_err(), ["", ".", ".."].contains(&&*id));
        if let Ok(request) = request {
            let syntax = |c: &char| !c.is_ascii_alphanumeric() && !"%-._~".contains(*c);
            prop_assert_eq!(request.path_and_query().chars().filter(syntax).collect::<String>(), "///?=");
        }
    }

    #[test]
    fn a_refused_key_is_never_quoted(flaw in "[ \r\n\0я]", after in "[a-z]{1,3}") {
        let error = ApiKey::new(format!("{KEY}{flaw}{after}")).unwrap_err();
        let shown = format!("{error} {error:?}");
        prop_assert!(!shown.contains("Fake"));
    }
}
