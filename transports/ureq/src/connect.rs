//! Finds out whether a failed request was "not sent" or "maybe sent", which decides whether a retry
//! is safe. ureq's errors don't have this information, so this module marks every error that occurs
//! before the connection is ready. That covers the DNS look-up, the socket, the proxy's tunnel and
//! the TLS handshake.

use std::any::Any;
use std::net::IpAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ureq::config::Config;
use ureq::http::Uri;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{
    ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport, time,
};
use ureq::{Agent, Error};
use yandex_market_core::TransportError;

pub(crate) fn agent(config: Config) -> Agent {
    let (connector, resolver) = (DefaultConnector::new(), DefaultResolver::default());
    Agent::with_parts(config, Marking(connector), Marking(resolver))
}

pub(crate) fn classify(error: Error) -> TransportError {
    let (error, connected) = unmark(error);
    let timed_out = matches!(error, Error::Timeout(_));
    let failure = match error {
        Error::TlsRequired => TransportError::setup(
            "this build has no TLS: turn on the feature `rustls`, or a TLS feature of ureq",
        ),
        Error::BadUri(_) | Error::RequireHttpsOnly(_) => TransportError::setup(error),
        Error::Other(other) if other.is::<BadSetting>() => TransportError::setup(other),
        _ if connected => TransportError::maybe_sent(error),
        _ => TransportError::not_sent(error),
    };
    if timed_out {
        failure.timed_out()
    } else {
        failure
    }
}

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct NotConnected(Error);

#[derive(Debug, thiserror::Error)]
#[error("ureq can't work with these settings: {0}")]
struct BadSetting(String);

pub(crate) fn bad_setting(problem: &str) -> Error {
    Error::Other(Box::new(BadSetting(problem.into())))
}

fn from_panic(panic: Box<dyn Any + Send>) -> Error {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
    bad_setting(text.unwrap_or("it panicked"))
}

fn mark(error: Error) -> Error {
    // An error from the connection to a proxy is already marked. Don't mark it twice.
    Error::Other(Box::new(NotConnected(unmark(error).0)))
}

/// Removes the mark. Returns ureq's original error, and whether a connection had been made.
fn unmark(error: Error) -> (Error, bool) {
    match error {
        Error::Other(other) => match other.downcast::<NotConnected>() {
            Ok(marked) => (marked.0, false),
            Err(other) => (Error::Other(other), true),
        },
        error => (error, true),
    }
}

/// Wraps ureq's resolver or connector, and marks its errors as `NotConnected`.
#[derive(Debug)]
struct Marking<T>(T);

impl Resolver for Marking<DefaultResolver> {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        mut timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, Error> {
        // Remove the time-out for an IP address, which needs no DNS look-up. With a time-out, ureq
        // would start a thread for the look-up.
        let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
        if host.parse::<IpAddr>().is_ok() {
            timeout.after = time::Duration::NotHappening;
        }
        self.0.resolve(uri, config, timeout).map_err(mark)
    }
}

impl Connector for Marking<DefaultConnector> {
    type Out = Box<dyn Transport>;

    fn connect(
        &self,
        details: &ConnectionDetails,
        chained: Option<()>,
    ) -> Result<Option<Self::Out>, Error> {
        if details.config.input_buffer_size() == 0 || details.config.output_buffer_size() == 0 {
            return Err(bad_setting("a buffer's size is 0"));
        }
        // ureq rebuilds its TLS setup for each request that has its own settings. All our requests
        // have the same TLS settings, so we tell ureq to use the agent's cached setup.
        let details = ConnectionDetails {
            request_level: false,
            addrs: details.addrs.clone(),
            current_time: details.current_time.clone(),
            run_connector: details.run_connector.clone(),
            register_shutdown: details.register_shutdown.clone(),
            ..*details
        };
        // Turn a panic into an error. ureq panics on some TLS settings that we can't check in
        // advance, such as a bad client certificate.
        catch_unwind(AssertUnwindSafe(|| self.0.connect(&details, chained)))
            .unwrap_or_else(|panic| Err(from_panic(panic)))
            .map_err(mark)
    }
}
