//! Settings on which ureq itself panics.

use transport_contract::{RawServer, reply};
use yandex_market_core::policy::RetryPolicy;
use yandex_market_core::{Client, Delivery, Error, ErrorKind, GetAuthTokenInfo};
use yandex_market_ureq::UreqTransport;
use yandex_market_ureq::ureq::config::Config;
use yandex_market_ureq::ureq::tls::{ClientCert, PrivateKey, RootCerts, TlsConfig, TlsProvider};

use crate::cases::{TOKEN, protocol};

fn failure(config: Config) -> Error {
    let server = RawServer::tls(|socket| reply(socket, 200, "", TOKEN));
    let client = Client::new(protocol(&server.url), UreqTransport::with_config(config));
    let client = client.with_retry(RetryPolicy::none());
    client.send(&GetAuthTokenInfo::new()).unwrap_err()
}

fn with_tls(tls: TlsConfig) -> Config {
    Config::builder().tls_config(tls).build()
}

#[test]
fn the_platform_verifier_verifies() {
    let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier);
    let error = failure(with_tls(tls.build()));
    assert_eq!(error.kind(), ErrorKind::Connection, "{error}");
    assert!(error.to_string().contains("certificate"), "{error}");
}

#[test]
fn a_setting_that_cant_work_is_named() {
    let key = rcgen::KeyPair::generate().unwrap().serialize_pem();
    let no_chain = ClientCert::new_with_certs(&[], PrivateKey::from_pem(key.as_bytes()).unwrap());
    let tls = TlsConfig::builder;
    for (config, cause) in [
        (
            with_tls(tls().provider(TlsProvider::NativeTls).build()),
            "ureq's feature `native-tls`",
        ),
        (
            with_tls(tls().client_cert(Some(no_chain)).build()),
            "client auth certificate",
        ),
        (Config::builder().input_buffer_size(0).build(), "size is 0"),
    ] {
        let error = failure(config);
        assert_eq!(
            (error.kind(), error.delivery()),
            (ErrorKind::InvalidInput, Delivery::NotSent)
        );
        assert!(error.to_string().contains(cause), "{error}");
    }
}
