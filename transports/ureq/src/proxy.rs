//! Chooses the proxy for a request, from ureq's `Config` or from the environment variables.

use ureq::Proxy;
use ureq::config::Config;
use ureq::http::Uri;
use yandex_market_core::TransportError;
use yandex_market_core::proxy::EnvironmentProxy;

/// The proxy variables, in the order in which ureq tries them.
const VARIABLES: [&str; 6] = [
    "ALL_PROXY",
    "all_proxy",
    "HTTPS_PROXY",
    "https_proxy",
    "HTTP_PROXY",
    "http_proxy",
];

#[derive(Clone, Debug)]
pub(crate) enum ProxySource {
    /// The proxy in ureq's `Config`, if it has one.
    Config,
    Environment(EnvironmentProxy),
    /// The `Config` has no proxy, and the environment has a proxy that ureq can't parse. Either the
    /// user turned proxies off, or ureq silently dropped that proxy. We can't tell which, so we
    /// refuse the request.
    Unclear(EnvironmentProxy),
}

impl ProxySource {
    pub(crate) fn environment() -> Self {
        EnvironmentProxy::read(&VARIABLES).map_or(Self::Config, Self::Environment)
    }

    pub(crate) fn of(config: &Config) -> Self {
        match config.proxy() {
            Some(proxy) if proxy.is_from_env() => Self::environment(),
            None if Proxy::try_from_env().is_none() => {
                EnvironmentProxy::read(&VARIABLES).map_or(Self::Config, Self::Unclear)
            }
            _ => Self::Config,
        }
    }

    /// The proxy for a request to `target`. `None` means a direct connection.
    pub(crate) fn proxy_for(
        &self,
        target: &Uri,
        config: &Config,
    ) -> Result<Option<Proxy>, TransportError> {
        match self {
            Self::Config => Ok(config.proxy().cloned()),
            Self::Environment(proxy) | Self::Unclear(proxy) if proxy.is_bypassed_for(target) => {
                Ok(None)
            }
            Self::Environment(proxy) => Proxy::new(proxy.url()?)
                .map(Some)
                .map_err(|_| proxy.refusal("ureq can't parse it")),
            Self::Unclear(proxy) => {
                proxy.url()?;
                Err(proxy.refusal(
                    "ureq's `Config` can't parse it; remove spaces around it, and percent-encode \
                     its user name and password",
                ))
            }
        }
    }
}
