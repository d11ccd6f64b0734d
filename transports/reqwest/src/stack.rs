//! Builds a reqwest client, whatever the settings and the system's store.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use http::Uri;
use reqwest::{Client, ClientBuilder};
use yandex_market_core::TransportError;

use crate::proxy::{self, EnvironmentSocks};

pub(crate) struct Stack {
    client: Client,
    socks: Option<EnvironmentSocks>,
}

impl Stack {
    pub(crate) fn build(builder: impl Fn() -> ClientBuilder) -> Result<Self, TransportError> {
        let first = builder();
        let has_own_proxy = proxy::check_own(&first)?;
        let client = finish(first);
        // An empty store fails the build, even for plain HTTP.
        #[cfg(feature = "rustls")]
        let client = client.or_else(|failure| {
            let roots = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter();
            let roots = roots.filter_map(|root| reqwest::Certificate::from_der(root).ok());
            finish(builder().tls_certs_merge(roots)).map_err(|_| failure)
        });
        let client = client?;
        let follows_environment = !has_own_proxy && proxy::has_any(&client);
        let socks = follows_environment.then(EnvironmentSocks::find).flatten();
        Ok(Self { client, socks })
    }

    /// Fails if the client would go around a SOCKS proxy on its way to `uri`.
    pub(crate) fn client_for(&self, uri: &Uri) -> Result<&Client, TransportError> {
        if let Some(socks) = &self.socks {
            socks.check(uri)?;
        }
        Ok(&self.client)
    }
}

/// reqwest panics when rustls has no crypto provider, and we can't check that first.
fn finish(builder: ClientBuilder) -> Result<Client, TransportError> {
    let built = catch_unwind(AssertUnwindSafe(|| builder.build())).map_err(from_panic)?;
    built.map_err(TransportError::setup)
}

fn from_panic(panic: Box<dyn Any + Send>) -> TransportError {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
    let problem = text.unwrap_or("it panicked");
    TransportError::setup(format!("reqwest can't work with these settings: {problem}"))
}
