//! Makes one API call and prints the result. This is a separate program so that each test can run
//! it with its own environment variables.
//!
//! `contract-call ureq|reqwest URL [defaults | proxy URL | no-proxy | root PEM]`

use std::error::Error;

use yandex_market_core::policy::RetryPolicy;
use yandex_market_core::{ApiKey, AsyncClient, Client, GetAuthTokenInfo, Protocol};
use yandex_market_reqwest::{ReqwestTransport, reqwest};
use yandex_market_ureq::{UreqTransport, ureq};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn with_ureq(setting: &[&str]) -> Result<UreqTransport> {
    use ureq::tls::{Certificate, TlsConfig};
    let config = ureq::Agent::config_builder();
    let config = match setting {
        [] => return Ok(UreqTransport::new()),
        ["proxy", url] => config.proxy(Some(ureq::Proxy::new(url)?)),
        ["defaults"] => config,
        ["no-proxy"] => config.proxy(None),
        ["root", pem] => {
            let roots = [Certificate::from_pem(pem.as_bytes())?];
            config.tls_config(TlsConfig::builder().root_certs(roots.into()).build())
        }
        _ => return Err("unknown setting".into()),
    };
    Ok(UreqTransport::with_config(config.build()))
}

fn with_reqwest(setting: &[&str]) -> Result<ReqwestTransport> {
    let builder = reqwest::Client::builder;
    Ok(match setting {
        [] => ReqwestTransport::new(),
        ["proxy", url] => {
            let proxy = reqwest::Proxy::all(*url)?;
            ReqwestTransport::with_builder(move || builder().proxy(proxy.clone()))
        }
        ["defaults"] => ReqwestTransport::with_builder(builder),
        ["no-proxy"] => ReqwestTransport::with_builder(move || builder().no_proxy()),
        ["root", pem] => {
            let root = reqwest::Certificate::from_pem(pem.as_bytes())?;
            ReqwestTransport::with_builder(move || builder().tls_certs_only([root.clone()]))
        }
        _ => return Err("unknown setting".into()),
    })
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let [stack, url, setting @ ..] = &arguments[..] else {
        return Err("expected a stack and a URL".into());
    };
    let protocol = Protocol::new(ApiKey::new("ACMA:fake-key")?).with_base_url(url.parse()?);
    let (operation, once) = (GetAuthTokenInfo::new(), RetryPolicy::none());
    let result = if *stack == "ureq" {
        let transport = with_ureq(setting)?;
        if format!("{transport:?}").contains("fake-password") {
            return Err("the transport's `Debug` output shows the proxy's password".into());
        }
        let client = Client::new(protocol, transport);
        client.with_retry(once).send(&operation)
    } else {
        let client = AsyncClient::new(protocol, with_reqwest(setting)?).with_retry(once);
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        runtime
            .enable_all()
            .build()?
            .block_on(client.send(&operation))
    };
    match result {
        Ok(token) => print!("{}", token.api_key.name),
        Err(error) => print!("{:?}, {:?}: {error}", error.kind(), error.delivery()),
    }
    Ok(())
}
