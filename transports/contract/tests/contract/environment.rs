//! What the two stock transports take from the environment. Each call is a process of its own.

use std::io::Write;
use std::process::Command;

use tempfile::NamedTempFile;
use transport_contract::{NOWHERE, RawServer, SocksProxy, reply};

use crate::cases::{TOKEN, token_server};

const STACKS: [&str; 2] = ["ureq", "reqwest"];
const NO_CONNECTION: &str = "Connection, NotSent";

fn call(stack: &str, url: &str, setting: &[&str], variables: &[(&str, &str)]) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_contract-call"))
        .args([stack, url])
        .args(setting)
        .env_clear()
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{stack}");
    String::from_utf8(output.stdout).unwrap()
}

fn call_nowhere(stack: &str, setting: &[&str], variables: &[(&str, &str)]) -> String {
    call(stack, &format!("https://{NOWHERE}"), setting, variables)
}

fn tls_server() -> RawServer {
    RawServer::tls(|socket| reply(socket, 200, "", TOKEN))
}

fn call_with_store(stack: &str, url: &str, setting: &[&str], store: &str) -> String {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(store.as_bytes()).unwrap();
    let path = file.path().to_str().unwrap();
    call(stack, url, setting, &[("SSL_CERT_FILE", path)])
}

#[track_caller]
fn assert_untrusted(outcome: &str) {
    assert!(
        outcome.starts_with(NO_CONNECTION) && outcome.contains("certificate"),
        "{outcome}"
    );
}

#[track_caller]
fn assert_refused(outcome: &str, cause: &str) {
    assert!(outcome.starts_with("InvalidInput, NotSent"), "{outcome}");
    assert!(
        outcome.contains("SOCKS") && outcome.contains(cause),
        "{outcome}"
    );
    assert!(!outcome.contains("fake-password"), "{outcome}");
}

/// Elsewhere reqwest asks the system to verify, and the system reads no `SSL_CERT_FILE`.
#[cfg(target_os = "linux")]
#[test]
fn the_systems_roots_are_trusted() {
    let server = tls_server();
    for stack in STACKS {
        assert_eq!(
            call_with_store(stack, &server.url, &[], &server.certificate),
            "shop"
        );
        assert_untrusted(&call_with_store(
            stack,
            &server.url,
            &[],
            &tls_server().certificate,
        ));
    }
}

#[test]
fn a_users_own_roots_are_the_only_ones() {
    let (server, other) = (tls_server(), tls_server());
    for stack in STACKS {
        let setting = ["root", &other.certificate];
        assert_eq!(call_with_store(stack, &other.url, &setting, ""), "shop");
        assert_untrusted(&call_with_store(
            stack,
            &server.url,
            &setting,
            &server.certificate,
        ));
    }
}

#[test]
fn an_empty_or_missing_store_stops_nothing() {
    let (plain, secure) = (token_server(), tls_server());
    let missing = tempfile::tempdir().unwrap().path().join("missing.pem");
    let missing = [("SSL_CERT_FILE", missing.to_str().unwrap())];
    for stack in STACKS {
        assert_eq!(call(stack, &plain.url, &[], &missing), "shop");
        for store in ["", "not a certificate"] {
            assert_eq!(call_with_store(stack, &plain.url, &[], store), "shop");
            assert_untrusted(&call_with_store(stack, &secure.url, &[], store));
        }
    }
}

#[test]
fn a_socks_proxy_is_used() {
    let proxy = SocksProxy::start();
    let url = format!("socks5h://{}", proxy.address);
    for stack in STACKS {
        for variable in ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy"] {
            let outcome = call_nowhere(stack, &[], &[(variable, &url)]);
            assert!(outcome.starts_with(NO_CONNECTION), "{outcome}");
            assert_eq!(proxy.hosts(), [NOWHERE], "{stack} {variable}");
        }
        call_nowhere(
            stack,
            &["proxy", &url],
            &[("ALL_PROXY", "socks6://127.0.0.1")],
        );
        assert_eq!(proxy.hosts(), [NOWHERE], "{stack}");
    }
}

#[test]
fn a_socks_proxy_that_cant_be_read_is_refused_by_name() {
    let address = SocksProxy::start().address;
    for stack in STACKS {
        for start in [
            "socks6://",
            "socks5h://user:fake-password ^@",
            " socks5h://",
        ] {
            let url = format!("{start}{address}");
            assert_refused(
                &call_nowhere(stack, &[], &[("ALL_PROXY", &url)]),
                "ALL_PROXY",
            );
        }
    }
}

/// ureq uses all of these.
#[test]
fn a_socks_proxy_that_reqwest_would_drop_is_refused_by_name() {
    let address = SocksProxy::start().address;
    let (bare, good) = (format!("socks://{address}"), format!("socks5h://{address}"));
    for variables in [
        &[("all_proxy", &*bare)][..],
        &[("ALL_PROXY", ""), ("all_proxy", &*good)],
        &[("REQUEST_METHOD", "GET"), ("all_proxy", &*good)],
    ] {
        assert_refused(&call_nowhere("reqwest", &[], variables), "all_proxy");
    }
    assert_refused(
        &call_nowhere("reqwest", &["proxy", &bare], &[]),
        "its settings",
    );
}

#[test]
fn exceptions_and_loopback_go_around_a_socks_proxy() {
    let (proxy, server) = (SocksProxy::start(), token_server());
    for stack in STACKS {
        for scheme in ["socks5h", "socks6"] {
            let url = format!("{scheme}://{}", proxy.address);
            let variable = ("ALL_PROXY", &*url);
            assert_eq!(call(stack, &server.url, &[], &[variable]), "shop");
            let outcome = call_nowhere(stack, &[], &[variable, ("NO_PROXY", ".invalid")]);
            assert!(outcome.starts_with(NO_CONNECTION), "{outcome}");
        }
        let url = format!("socks5h://{}", proxy.address);
        let outcome = call_nowhere(stack, &["no-proxy"], &[("ALL_PROXY", &url)]);
        assert!(outcome.starts_with(NO_CONNECTION), "{outcome}");
    }
    assert_eq!(proxy.hosts(), [""; 0]);
}
