//! Makes ureq trust the system's root certificates. By default, ureq trusts only the certificates
//! that are bundled with it.

use std::sync::{Arc, OnceLock};

use ureq::Error;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::http::uri::Scheme;
use ureq::tls::{Certificate, RootCerts, TlsConfig, TlsProvider};

use crate::connect::bad_setting;

/// TLS settings that trust both the system's and the bundled root certificates. The system's
/// certificates are read at the first HTTPS request, and clones of the transport share the result.
#[derive(Clone, Default)]
pub(crate) struct Tls(Arc<OnceLock<TlsConfig>>);

impl Tls {
    /// The TLS settings for a request to `uri`. `None` means that the settings in `config` apply.
    pub(crate) fn settings(&self, uri: &Uri, config: &Config) -> Result<Option<TlsConfig>, Error> {
        let given = config.tls_config();
        if uri.scheme() != Some(&Scheme::HTTPS) {
            return Ok(None);
        }
        if given.provider() == TlsProvider::NativeTls && !has_native_tls() {
            return Err(bad_setting("`NativeTls` needs ureq's feature `native-tls`"));
        }
        let is_default = matches!(given.root_certs(), RootCerts::WebPki);
        Ok(is_default.then(|| self.0.get_or_init(|| with_all_roots(given)).clone()))
    }
}

/// Omits the certificates, because there are hundreds of them.
impl std::fmt::Debug for Tls {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tls").finish_non_exhaustive()
    }
}

fn with_all_roots(given: &TlsConfig) -> TlsConfig {
    // If the system's certificates are missing or unreadable, as in a minimal container, only the
    // bundled certificates are used.
    let system = rustls_native_certs::load_native_certs().certs;
    let roots = system
        .iter()
        .chain(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
    let roots = roots.map(|root| Certificate::from_der(root).to_owned());
    let mut builder = TlsConfig::builder()
        .root_certs(roots.into())
        .provider(given.provider())
        .client_cert(given.client_cert().cloned())
        .use_sni(given.use_sni())
        .disable_verification(given.disable_verification());
    if let Some(provider) = given.unversioned_rustls_crypto_provider() {
        builder = builder.unversioned_rustls_crypto_provider(provider.clone());
    }
    builder.build()
}

/// Whether ureq was built with the feature `native-tls`. ureq has no function that tells this. With
/// that feature, the glob import below brings in ureq's `NativeTlsConnector`, which shadows our
/// empty struct and has a non-zero size.
#[allow(dead_code, unused_imports)]
fn has_native_tls() -> bool {
    struct NativeTlsConnector;
    {
        use ureq::unversioned::transport::*;
        size_of::<NativeTlsConnector>() > 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bundled_roots_and_the_other_settings_stay() {
        let settings = with_all_roots(&TlsConfig::builder().use_sni(false).build());
        let RootCerts::Specific(roots) = settings.root_certs() else {
            panic!("no list of roots")
        };
        for bundled in webpki_root_certs::TLS_SERVER_ROOT_CERTS {
            assert!(roots.iter().any(|root| root.der() == &**bundled));
        }
        assert!(!settings.use_sni());
    }
}
