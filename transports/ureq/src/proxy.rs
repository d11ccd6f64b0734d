//! ureq passes over a proxy variable that it can't parse, and the call would go around the proxy.

use std::env;

use ureq::config::Config;
use ureq::http::Uri;
use ureq::{Proxy, ProxyProtocol};
use yandex_market_core::TransportError;

/// In the order in which ureq tries them.
const VARIABLES: [&str; 6] = [
    "ALL_PROXY",
    "all_proxy",
    "HTTPS_PROXY",
    "https_proxy",
    "HTTP_PROXY",
    "http_proxy",
];

/// A SOCKS proxy in the environment that ureq would have used, had it been able to read it.
#[derive(Clone, Debug)]
pub(crate) struct Unreadable {
    variable: &'static str,
    /// Never connected to: it only holds `NO_PROXY`, to match hosts as ureq does.
    exceptions: Option<Proxy>,
}

impl Unreadable {
    pub(crate) fn find(config: &Config) -> Option<Self> {
        if config.proxy().is_some_and(|proxy| !proxy.is_from_env()) {
            return None;
        }
        let (variable, _) = VARIABLES
            .into_iter()
            .filter_map(|name| Some((name, env::var_os(name)?.to_string_lossy().into_owned())))
            .take_while(|(_, value)| Proxy::new(value).is_err())
            .find(|(_, value)| value.trim().to_ascii_lowercase().starts_with("socks"))?;
        let hosts = env::var("NO_PROXY").or_else(|_| env::var("no_proxy"));
        let hosts = hosts.unwrap_or_default();
        let builder = Proxy::builder(ProxyProtocol::Socks5h);
        let builder = hosts
            .split(',')
            .fold(builder, |all, host| all.no_proxy(host));
        Some(Self {
            variable,
            exceptions: builder.build().ok(),
        })
    }

    /// Fails unless `NO_PROXY` lets `uri` go directly. The value may hold a password, and stays out.
    pub(crate) fn refuse(&self, uri: &Uri) -> Result<(), TransportError> {
        if self.exceptions.as_ref().is_some_and(|e| e.is_no_proxy(uri)) {
            return Ok(());
        }
        Err(TransportError::setup(format!(
            "ureq can't use the SOCKS proxy in {}: write it as socks5h://host:port",
            self.variable
        )))
    }
}
