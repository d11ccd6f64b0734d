//! A transport on hyper, through the feature `http`. For HTTPS, give it a TLS connector.

use std::time::Duration;

use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::Bytes;
use hyper_util::client::legacy::{Client, connect::HttpConnector};
use hyper_util::rt::TokioExecutor;
use yandex_market::mock::Mock;
use yandex_market::{
    ApiKeyInfo, AsyncClient, AsyncTransport, GetAuthTokenInfo, Request, Response, Scope, TokenInfo,
    TransportError,
};

const TIMEOUT: Duration = Duration::from_secs(15);
const REPLY_LIMIT: usize = 32 * 1024 * 1024;

/// hyper follows no redirects and knows no proxies, which is what a transport must do.
struct Hyper(Client<HttpConnector, Full<Bytes>>);

impl Hyper {
    fn new() -> Self {
        // The API has no keep-alive, and a stale connection would leave a write in doubt.
        Self(
            Client::builder(TokioExecutor::new())
                .pool_max_idle_per_host(0)
                .build_http(),
        )
    }

    async fn exchange(&self, request: Request) -> Result<Response, TransportError> {
        let request = hyper::Request::<Vec<u8>>::try_from(request)?.map(Full::from);
        let response = self
            .0
            .request(request)
            .await
            .map_err(|error| match error.is_connect() {
                true => TransportError::not_sent(error),
                false => TransportError::maybe_sent(error),
            })?;
        let (head, body) = response.into_parts();
        match Limited::new(body, REPLY_LIMIT).collect().await {
            Ok(body) => Ok(hyper::Response::from_parts(head, body.to_bytes()).into()),
            Err(error) if error.is::<LengthLimitError>() => {
                Err(TransportError::too_large(REPLY_LIMIT))
            }
            Err(error) => Err(TransportError::maybe_sent(error)),
        }
    }
}

impl AsyncTransport for Hyper {
    async fn send(&self, request: Request) -> Result<Response, TransportError> {
        let in_time = tokio::time::timeout(TIMEOUT, self.exchange(request)).await;
        in_time.map_err(|late| TransportError::maybe_sent(late).timed_out())?
    }
}

async fn key_name() -> recipes::Result<String> {
    let mock = Mock::new();
    mock.succeed::<GetAuthTokenInfo>(&TokenInfo::new(ApiKeyInfo::new(
        "over hyper",
        [Scope::Pricing],
    )));
    let (protocol, _server) = recipes::pretend_market(&mock)?;

    let client = AsyncClient::new(protocol, Hyper::new());
    Ok(client
        .send(&GetAuthTokenInfo::new())
        .await?
        .into_inner()
        .api_key
        .name)
}

#[tokio::main]
async fn main() -> recipes::Result<()> {
    println!("{}", key_name().await?);
    Ok(())
}

#[tokio::test]
async fn the_call_goes_through() {
    assert_eq!(key_name().await.unwrap(), "over hyper");
}
