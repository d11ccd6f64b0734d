//! How the ureq and reqwest transports use the proxy variables.
//!
//! Every proxy here runs on loopback and forwards nothing. The target is `NOWHERE`, which is too
//! long for a DNS query. User names and bad schemes are that name too, so even a transport that
//! mistook one of them for the host could look nothing up.

use base64::prelude::{BASE64_STANDARD, Engine};
use transport_contract::{NOWHERE, RawServer, SocksProxy, reply};

use crate::cases::token_server;
use crate::environment::{NO_CONNECTION, STACKS, call};

const VARIABLES: [&str; 4] = ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy"];

fn call_nowhere(stack: &str, setting: &[&str], variables: &[(&str, &str)]) -> String {
    let outcome = call(stack, &format!("https://{NOWHERE}"), setting, variables);
    assert!(!outcome.contains("fake-password"), "{outcome}");
    outcome
}

/// The request that reached a new HTTP proxy, if any. In `variables`, `PROXY` stands for its address.
fn proxied_request(stack: &str, setting: &[&str], variables: &[(&str, &str)]) -> Option<String> {
    let proxy = RawServer::plain(|socket| reply(socket, 403, "", b""));
    let address = proxy.url.trim_start_matches("http://");
    let values = variables.iter().map(|(_, v)| v.replace("PROXY", address));
    let values: Vec<String> = values.collect();
    let variables = variables.iter().zip(&values);
    let variables: Vec<_> = variables.map(|((name, _), v)| (*name, &**v)).collect();
    let outcome = call_nowhere(stack, setting, &variables);
    assert!(outcome.starts_with(NO_CONNECTION), "{stack}: {outcome}");
    proxy.received().pop()
}

#[track_caller]
fn assert_refused(outcome: &str, cause: &str) {
    assert!(outcome.starts_with("InvalidInput, NotSent"), "{outcome}");
    assert!(outcome.contains(cause), "{outcome}");
}

fn unusable_urls() -> [String; 3] {
    [
        format!("{NOWHERE}://{NOWHERE}:fake-password@{NOWHERE}"),
        format!("http://{NOWHERE}:fake-password@{NOWHERE}:99999"),
        format!("socks5h://{NOWHERE}:fake-password"),
    ]
}

#[test]
fn credentials_with_any_characters_reach_the_proxy() {
    for stack in STACKS {
        for (written, meant) in [
            (r"\user:fake-password", r"\user:fake-password"),
            (":fake-password^ 1", ":fake-password^ 1"),
            (":fake-password-пароль", ":fake-password-пароль"),
            (":fake-password@/#?%", ":fake-password@/#?%"),
            ("%5Cuser:fake-password%40", r"\user:fake-password@"),
        ] {
            let url = format!("http://{NOWHERE}{written}@PROXY");
            let request = proxied_request(stack, &[], &[("HTTPS_PROXY", &url)]).unwrap();
            assert!(request.starts_with(&format!("CONNECT {NOWHERE}:443")));
            let expected = BASE64_STANDARD.encode(format!("{NOWHERE}{meant}"));
            let has_credentials = request.contains(&format!("Basic {expected}\n"));
            assert!(has_credentials, "{stack} {written}: {request}");
        }
    }
}

#[test]
fn white_space_and_blank_variables_do_not_hide_the_proxy() {
    for stack in STACKS {
        for variables in [
            &[("HTTPS_PROXY", "http://PROXY\r")][..],
            &[("HTTPS_PROXY", " PROXY ")],
            &[("ALL_PROXY", ""), ("all_proxy", "http://PROXY/")],
            &[("REQUEST_METHOD", "GET"), ("https_proxy", "http://PROXY")],
        ] {
            let request = proxied_request(stack, &[], variables);
            assert!(request.is_some(), "{stack} {variables:?}");
        }
    }
}

#[test]
fn a_socks_proxy_is_used() {
    let proxy = SocksProxy::start();
    let url = format!("socks5h://{}", proxy.address);
    let with_password = format!("socks5h://{NOWHERE}:fake-password ^@{}\r", proxy.address);
    for stack in STACKS {
        for variable in VARIABLES {
            let outcome = call_nowhere(stack, &[], &[(variable, &url)]);
            assert!(outcome.starts_with(NO_CONNECTION), "{outcome}");
            assert_eq!(proxy.hosts(), [NOWHERE], "{stack} {variable}");
        }
        call_nowhere(stack, &[], &[("ALL_PROXY", &with_password)]);
        let expected = format!("{NOWHERE}:fake-password ^@{NOWHERE}");
        assert_eq!(proxy.hosts(), [expected], "{stack}");
    }
}

#[test]
fn a_proxy_that_cant_be_used_is_refused_by_name() {
    for stack in STACKS {
        for (url, variable) in unusable_urls().iter().zip(VARIABLES) {
            for setting in [&[][..], &["defaults"]] {
                assert_refused(&call_nowhere(stack, setting, &[(variable, url)]), variable);
            }
        }
    }
}

#[test]
fn a_proxy_that_the_users_settings_would_drop_is_refused() {
    let address = SocksProxy::start().address;
    let bare = format!("socks://{address}");
    let outcome = call_nowhere("reqwest", &["proxy", &bare], &[]);
    assert_refused(&outcome, "its settings");

    let url = format!("http://{NOWHERE}:fake-password ^@{address}");
    let outcome = call_nowhere("ureq", &["defaults"], &[("HTTPS_PROXY", &url)]);
    assert_refused(&outcome, "HTTPS_PROXY");
}

#[test]
fn no_proxy_means_the_same_in_both_transports() {
    let padded = format!("localhost , {} ", NOWHERE.to_uppercase());
    for stack in STACKS {
        for (list, is_bypassed) in [
            (&*padded, true),
            ("invalid", true),
            ("localhost .invalid", true),
            ("*.invalid", true),
            ("*", true),
            ("valid", false),
            (" , ", false),
        ] {
            for (setting, name) in [(&[][..], "NO_PROXY"), (&["defaults"], "no_proxy")] {
                let variables = [("HTTPS_PROXY", "http://PROXY"), (name, list)];
                let request = proxied_request(stack, setting, &variables);
                assert_eq!(request.is_none(), is_bypassed, "{stack} {name}={list}");
            }
        }
    }
}

#[test]
fn a_call_that_needs_no_proxy_ignores_the_variable_even_if_it_is_unusable() {
    let (proxy, server) = (SocksProxy::start(), token_server());
    let [unusable, ..] = unusable_urls();
    let usable = format!("socks5h://{}", proxy.address);
    for stack in STACKS {
        for url in [&usable, &unusable] {
            let variable = ("ALL_PROXY", &**url);
            assert_eq!(call(stack, &server.url, &[], &[variable]), "shop");
            let outcome = call_nowhere(stack, &[], &[variable, ("NO_PROXY", ".invalid")]);
            assert!(outcome.starts_with(NO_CONNECTION), "{outcome}");
        }
    }
    assert_eq!(proxy.hosts(), [""; 0]);
}

#[test]
fn the_users_own_settings_override_the_environment() {
    let proxy = SocksProxy::start();
    let url = format!("socks5h://{}", proxy.address);
    let [unusable, ..] = unusable_urls();
    for stack in STACKS {
        let variables = [("ALL_PROXY", &*unusable), ("NO_PROXY", "*")];
        call_nowhere(stack, &["proxy", &url], &variables);
        assert_eq!(proxy.hosts(), [NOWHERE], "{stack}");

        let variables = [("ALL_PROXY", "http://PROXY")];
        assert_eq!(proxied_request(stack, &["no-proxy"], &variables), None);
    }
}
