//! Finds out which proxies a reqwest client has, and adds the proxy from the environment.
//!
//! reqwest drops a proxy that it can't parse, such as `socks://host`, and connects directly. To
//! detect this, we search reqwest's `Debug` output, which is the only place that shows its proxies.
//! If a new version of reqwest changes the text, the tests in `transports/contract` will fail.

use reqwest::{Client, ClientBuilder, Proxy};
use yandex_market_core::TransportError;
use yandex_market_core::proxy::EnvironmentProxy;

const LIST: &str = "proxies: [";

/// The variables that apply to HTTPS, in the order in which reqwest tries them.
const VARIABLES: [&str; 4] = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];

/// Whether the builder was given a proxy. Fails if reqwest has dropped a proxy that it could not
/// parse.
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

/// Returns the environment's proxy, unless the client was built with `no_proxy()`. We detect
/// `no_proxy()` by an empty list of proxies. Without that call, the list always has an entry for
/// the environment, even if no variable is set.
pub(crate) fn from_environment(client: &Client) -> Option<EnvironmentProxy> {
    let follows_environment = format!("{client:?}").contains(LIST);
    EnvironmentProxy::read(&VARIABLES).filter(|_| follows_environment)
}

/// Makes the builder send every request through `proxy`.
pub(crate) fn add(
    builder: ClientBuilder,
    proxy: &EnvironmentProxy,
) -> Result<ClientBuilder, TransportError> {
    // reqwest's own error is left out, since it may show the password.
    let unparsed = || proxy.refusal("reqwest can't parse it");
    let builder = builder.proxy(Proxy::all(proxy.url()?).map_err(|_| unparsed())?);
    check_own(&builder).map_err(|_| unparsed())?;
    Ok(builder)
}
