//! reqwest drops a proxy that it can't read, such as `socks://host`, and connects directly.
//!
//! Only its `Debug` output tells which proxies it has. Should that change, these checks find
//! nothing and refuse nothing, and the contract suite fails.

use std::env;

use http::Uri;
use hyper_util::client::proxy::matcher::Matcher;
use reqwest::{Client, ClientBuilder};
use yandex_market_core::TransportError;

const LIST: &str = "proxies: [";

/// Those that apply to HTTPS, in the order in which reqwest tries them.
const VARIABLES: [&str; 4] = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];

/// Whether the user gave a proxy. Fails if one of them was dropped.
pub(crate) fn check_own(builder: &ClientBuilder) -> Result<bool, TransportError> {
    let shown = format!("{builder:?}");
    let dropped = ["Matcher]", "Matcher,", "Matcher { no:"];
    if dropped.iter().any(|empty| shown.contains(empty)) {
        return Err(TransportError::setup(
            "reqwest can't use the proxy in its settings: the scheme must be http or https, or \
             for SOCKS one of socks4, socks4a, socks5 and socks5h",
        ));
    }
    Ok(shown.contains(LIST))
}

/// False after `no_proxy()`. Otherwise the environment counts as one, be it empty.
pub(crate) fn has_any(client: &Client) -> bool {
    format!("{client:?}").contains(LIST)
}

/// A SOCKS proxy that the environment asks for.
pub(crate) struct EnvironmentSocks {
    variable: &'static str,
    /// Takes every host but those in `NO_PROXY`. Its address is never connected to.
    wanted: Matcher,
    /// What reqwest makes of the environment.
    actual: Matcher,
}

impl EnvironmentSocks {
    pub(crate) fn find() -> Option<Self> {
        let (variable, value) = VARIABLES
            .into_iter()
            .filter_map(|name| Some((name, env::var_os(name)?.to_string_lossy().into_owned())))
            .find(|(_, value)| !value.is_empty())?;
        let exceptions = env::var("NO_PROXY").or_else(|_| env::var("no_proxy"));
        let wanted = Matcher::builder().all("socks5h://proxy.invalid");
        let is_socks = value.trim().to_ascii_lowercase().starts_with("socks");
        is_socks.then(|| Self {
            variable,
            wanted: wanted.no(exceptions.unwrap_or_default()).build(),
            actual: Matcher::from_env(),
        })
    }

    /// The value may hold a password, and stays out of the error.
    pub(crate) fn check(&self, uri: &Uri) -> Result<(), TransportError> {
        if self.wanted.intercept(uri).is_none() || self.actual.intercept(uri).is_some() {
            return Ok(());
        }
        Err(TransportError::setup(format!(
            "reqwest would skip the SOCKS proxy in {}: write it as socks5h://host:port, or give \
             it to `with_builder`",
            self.variable
        )))
    }
}
