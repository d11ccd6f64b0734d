//! The root certificates that the ureq and reqwest transports take from the environment.

use std::io::Write;
use std::process::Command;

use tempfile::NamedTempFile;
use transport_contract::{RawServer, reply};

use crate::cases::{TOKEN, token_server};

pub const STACKS: [&str; 2] = ["ureq", "reqwest"];
pub const NO_CONNECTION: &str = "Connection, NotSent";

/// Makes one call in a separate process, which has only the given environment variables.
pub fn call(stack: &str, url: &str, setting: &[&str], variables: &[(&str, &str)]) -> String {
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

/// This runs only on Linux. On other systems, reqwest lets the system verify certificates, and the
/// system ignores `SSL_CERT_FILE`.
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
