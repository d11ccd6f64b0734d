//! Tests whether a failed request counts as "not sent" or "maybe sent". The tests with real sockets
//! are in `transports/contract`.

use std::io;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_lite::future::{self, Boxed, block_on};
use tower::util::BoxCloneService;
use tower_service::Service;
use yandex_market_core::Delivery::{MaybeSent, NotSent};
use yandex_market_core::ErrorKind::{Connection, Timeout};
use yandex_market_core::policy::RetryPolicy;
use yandex_market_core::{ApiKey, AsyncClient, Delivery, ErrorKind, GetAuthTokenInfo};
use yandex_market_tower::TowerTransport;

#[derive(Clone, Copy)]
enum Faulty {
    NeverReady,
    Closed,
    Refusing,
    Silent,
}

impl Service<http::Request<Vec<u8>>> for Faulty {
    type Response = http::Response<String>;
    type Error = io::Error;
    type Future = Boxed<io::Result<Self::Response>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        match self {
            Self::NeverReady => Poll::Pending,
            Self::Closed => Poll::Ready(Err(io::ErrorKind::BrokenPipe.into())),
            Self::Refusing | Self::Silent => Poll::Ready(Ok(())),
        }
    }

    fn call(&mut self, _: http::Request<Vec<u8>>) -> Self::Future {
        match self {
            Self::Refusing => Box::pin(async { Err(io::ErrorKind::ConnectionRefused.into()) }),
            Self::Silent => Box::pin(future::pending()),
            Self::NeverReady | Self::Closed => panic!("called before it was ready"),
        }
    }
}

/// Boxes the service, to check that a service need not be `Sync`.
fn transport(service: Faulty) -> TowerTransport {
    TowerTransport::new(BoxCloneService::new(service)).with_timeout(Duration::from_millis(50))
}

fn failure(transport: TowerTransport) -> (ErrorKind, Delivery) {
    let key = ApiKey::new("ACMA:fake-key").unwrap();
    let client = AsyncClient::new(key, Box::new(transport)).with_retry(RetryPolicy::none());
    let error = block_on(client.send(&GetAuthTokenInfo::new())).unwrap_err();
    (error.kind(), error.delivery())
}

#[test]
fn a_service_that_never_got_the_request_did_not_send_it() {
    assert_eq!(failure(transport(Faulty::NeverReady)), (Timeout, NotSent));
    assert_eq!(failure(transport(Faulty::Closed)), (Connection, NotSent));
}

#[test]
fn a_failure_is_maybe_sent_unless_the_user_knows_better() {
    let refusing = transport(Faulty::Refusing);
    assert_eq!(failure(refusing.clone()), (Connection, MaybeSent));
    let knowing = refusing.with_not_sent(|error| error.is::<io::Error>());
    assert_eq!(failure(knowing), (Connection, NotSent));
}

#[test]
fn our_time_out_is_maybe_sent_whatever_the_user_says() {
    let careless = transport(Faulty::Silent).with_not_sent(|_| true);
    assert_eq!(failure(careless), (Timeout, MaybeSent));
}
