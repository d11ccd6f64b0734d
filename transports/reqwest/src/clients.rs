//! Builds reqwest's clients, and chooses the client for each request.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

use http::Uri;
use reqwest::{Client, ClientBuilder};
use yandex_market_core::TransportError;
use yandex_market_core::proxy::EnvironmentProxy;

use crate::proxy;

type Result<T> = std::result::Result<T, TransportError>;

/// One reqwest client for each way to connect. Several clients are needed because reqwest can't set
/// a proxy for a single request.
/// Each client is built when it is first needed.
#[derive(Default)]
pub(crate) struct Clients {
    /// The client with the user's unchanged settings. The second value is the proxy from the
    /// environment variables. It is `None` if the user's settings turn proxies off or name their
    /// own proxy.
    as_given: OnceLock<(Client, Option<EnvironmentProxy>)>,
    direct: OnceLock<Client>,
    through_environment_proxy: OnceLock<Client>,
}

impl Clients {
    /// The client that uses no proxy.
    pub(crate) fn direct(&self, builder: &dyn Fn() -> ClientBuilder) -> Result<&Client> {
        get_or_build(&self.direct, || build(&|| Ok(builder().no_proxy())))
    }

    /// The client for a host that is not loopback.
    pub(crate) fn remote(
        &self,
        target: &Uri,
        builder: &dyn Fn() -> ClientBuilder,
    ) -> Result<&Client> {
        let (as_given, environment) = get_or_build(&self.as_given, || {
            let has_own_proxy = proxy::check_own(&builder())?;
            let client = build(&|| Ok(builder()))?;
            let environment = proxy::from_environment(&client).filter(|_| !has_own_proxy);
            Ok((client, environment))
        })?;
        match environment {
            None => Ok(as_given),
            Some(proxy) if proxy.is_bypassed_for(target) => self.direct(builder),
            Some(proxy) => get_or_build(&self.through_environment_proxy, || {
                build(&|| proxy::add(builder(), proxy))
            }),
        }
    }
}

fn get_or_build<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(value) = cell.get() {
        return Ok(value);
    }
    let value = make()?;
    Ok(cell.get_or_init(|| value))
}

fn build(builder: &dyn Fn() -> Result<ClientBuilder>) -> Result<Client> {
    let client = build_without_panic(builder()?);
    // reqwest can't build a client if the system has no root certificates, even for plain HTTP. In
    // that case, try again with the certificates from `webpki_root_certs`.
    #[cfg(feature = "rustls")]
    let client = client.or_else(|failure| {
        let roots = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter();
        let roots = roots.filter_map(|root| reqwest::Certificate::from_der(root).ok());
        build_without_panic(builder()?.tls_certs_merge(roots)).map_err(|_| failure)
    });
    client
}

/// Builds the client, and turns a panic into an error. reqwest panics when rustls has no crypto
/// provider, and we can't check for that in advance.
fn build_without_panic(builder: ClientBuilder) -> Result<Client> {
    let built = catch_unwind(AssertUnwindSafe(|| builder.build())).map_err(from_panic)?;
    built.map_err(TransportError::setup)
}

fn from_panic(panic: Box<dyn Any + Send>) -> TransportError {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
    let problem = text.unwrap_or("it panicked");
    TransportError::setup(format!("reqwest can't work with these settings: {problem}"))
}
