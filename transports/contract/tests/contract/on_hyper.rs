//! The tower transport on hyper-util, with hyper's default connection pool.

use std::io;
use std::time::Duration;

use http_body_util::Full;
use hyper::Uri;
use hyper::body::Bytes;
use hyper_rustls::{FixedServerNameResolver, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::connect::proxy::Tunnel;
use hyper_util::client::legacy::{Client, Error};
use hyper_util::rt::TokioExecutor;
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use tower::{BoxError, ServiceExt, service_fn};
use yandex_market_tower::TowerTransport;

use crate::Settings;

pub fn transport(settings: &Settings) -> TowerTransport {
    let proxy: Option<Uri> = settings.proxy.as_ref().map(|url| url.parse().unwrap());
    let tcp = service_fn(move |uri: Uri| {
        let is_loopback = matches!(uri.host(), Some("127.0.0.1" | "localhost"));
        let proxy = proxy.clone().filter(|_| !is_loopback);
        let mut direct = HttpConnector::new();
        direct.enforce_http(false);
        async move {
            Ok::<_, BoxError>(match proxy {
                Some(proxy) => Tunnel::new(proxy, direct).oneshot(uri).await?,
                None => direct.oneshot(uri).await?,
            })
        }
    });
    // Every test certificate is for this address. rustls would also refuse `NOWHERE` as a server
    // name.
    let name = FixedServerNameResolver::new("127.0.0.1".try_into().unwrap());
    let secure = HttpsConnectorBuilder::new()
        .with_tls_config(tls(settings))
        .https_or_http()
        .with_server_name_resolver(name)
        .enable_http1()
        .wrap_connector(tcp);
    let patience = settings.timeout.unwrap_or(Duration::from_secs(15)) / 10 * 9;
    let connector = secure.map_future(move |connecting| {
        Box::pin(async move {
            let in_time = tokio::time::timeout(patience, connecting).await;
            in_time.map_err(io::Error::from)?
        })
    });
    let client = Client::builder(TokioExecutor::new()).build::<_, Full<Bytes>>(connector);
    TowerTransport::new(client)
        .with_not_sent(|error| error.downcast_ref().is_some_and(Error::is_connect))
}

fn tls(settings: &Settings) -> ClientConfig {
    let mut roots = RootCertStore::empty();
    if let Some(root) = &settings.root {
        let root = CertificateDer::from_pem_slice(root.as_bytes()).unwrap();
        roots.add(root).unwrap();
    }
    ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth()
}
