//! Every case in `cases` runs against each transport.

mod cases;
mod environment;
mod on_hyper;
mod proxies;
mod spawned;
mod ureq_settings;

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use yandex_market_core::{AsyncTransport, Request, Response, Transport, TransportError};
use yandex_market_reqwest::{ReqwestTransport, reqwest};
use yandex_market_ureq::{UreqTransport, ureq};

#[derive(Clone, Default)]
pub struct Settings {
    timeout: Option<Duration>,
    reply_limit: Option<usize>,
    root: Option<String>,
    proxy: Option<String>,
}

pub type Make = fn(Settings) -> Arc<dyn Transport>;

macro_rules! limited {
    ($transport:expr, $settings:expr) => {{
        let mut transport = $transport;
        if let Some(timeout) = $settings.timeout {
            transport = transport.with_timeout(timeout);
        }
        if let Some(limit) = $settings.reply_limit {
            transport = transport.with_reply_limit(limit);
        }
        transport
    }};
}

fn with_ureq(settings: Settings) -> Arc<dyn Transport> {
    use ureq::tls::{Certificate, RootCerts, TlsConfig};
    // The transport must not follow redirects, even if the user's settings allow them.
    let mut config = ureq::Agent::config_builder().max_redirects(5);
    if let Some(root) = &settings.root {
        let roots = RootCerts::new_with_certs(&[Certificate::from_pem(root.as_bytes()).unwrap()]);
        config = config.tls_config(TlsConfig::builder().root_certs(roots).build());
    }
    config = config.proxy(
        settings
            .proxy
            .as_ref()
            .map(|url| ureq::Proxy::new(url).unwrap()),
    );
    Arc::new(limited!(
        UreqTransport::with_config(config.build()),
        settings
    ))
}

fn with_reqwest(settings: Settings) -> Arc<dyn Transport> {
    let Settings { root, proxy, .. } = settings.clone();
    let transport = ReqwestTransport::with_builder(move || {
        let mut builder =
            reqwest::Client::builder().redirect(reqwest::redirect::Policy::limited(5));
        if let Some(root) = &root {
            builder =
                builder.tls_certs_only([reqwest::Certificate::from_pem(root.as_bytes()).unwrap()]);
        }
        if let Some(proxy) = &proxy {
            builder = builder.proxy(reqwest::Proxy::all(proxy).unwrap());
        }
        builder
    });
    on_runtime(limited!(transport, settings))
}

fn with_tower(settings: Settings) -> Arc<dyn Transport> {
    on_runtime(limited!(on_hyper::transport(&settings), settings))
}

fn on_runtime(transport: impl AsyncTransport + 'static) -> Arc<dyn Transport> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    Arc::new(OnRuntime(transport, runtime.unwrap()))
}

struct OnRuntime<T>(T, tokio::runtime::Runtime);

impl<T: AsyncTransport> Transport for OnRuntime<T> {
    fn send(&self, request: Request) -> Result<Response, TransportError> {
        self.1.block_on(self.0.send(request))
    }

    fn download(
        &self,
        request: Request,
        mut file: &mut dyn Write,
    ) -> Result<Response, TransportError> {
        self.1.block_on(self.0.download(request, &mut file))
    }
}

macro_rules! contract {
    ($($case:ident,)*) => {$(
        mod $case {
            #[test]
            fn ureq() {
                crate::cases::$case(crate::with_ureq);
            }

            #[test]
            fn reqwest() {
                crate::cases::$case(crate::with_reqwest);
            }

            #[test]
            fn tower() {
                crate::cases::$case(crate::with_tower);
            }
        }
    )*};
}

contract! {
    a_post_without_a_body_has_length_zero,
    a_get_has_no_body_and_a_put_has_its_own,
    every_status_keeps_its_body_and_headers,
    gzip_is_decoded,
    a_gzip_bomb_stops_at_the_default_limit,
    the_limit_is_exact,
    a_cut_off_body_is_maybe_sent,
    a_stall_times_out,
    a_dripping_body_times_out,
    a_refused_connection_is_not_sent,
    a_silent_handshake_is_not_sent,
    a_redirect_target_receives_nothing,
    a_trusted_certificate_works,
    an_untrusted_certificate_is_not_sent,
    loopback_skips_the_proxy,
    a_refused_tunnel_is_not_sent,
    a_connection_is_never_reused,
    a_download_outlasts_the_time_out_and_the_limit,
    a_stalled_or_cut_download_fails,
    a_failed_download_writes_nothing,
}
