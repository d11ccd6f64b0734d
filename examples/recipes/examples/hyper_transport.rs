//! Calls through hyper, with the feature `tower`. For HTTPS, give it a TLS connector.

use http_body_util::Full;
use hyper::body::Bytes;
use hyper_util::client::legacy::{Client, Error as HyperError};
use hyper_util::rt::TokioExecutor;
use yandex_market::mock::Mock;
use yandex_market::{ApiKeyInfo, AsyncClient, GetAuthTokenInfo, Scope, TokenInfo, TowerTransport};

/// hyper follows no redirects and knows no proxies, which is what a transport must do.
fn transport() -> TowerTransport {
    let hyper = Client::builder(TokioExecutor::new()).build_http::<Full<Bytes>>();
    // Without this, a write that failed to connect would be left in doubt, and not sent again.
    TowerTransport::new(hyper)
        .with_not_sent(|error| error.downcast_ref().is_some_and(HyperError::is_connect))
}

async fn key_name() -> recipes::Result<String> {
    let mock = Mock::new();
    let key = ApiKeyInfo::new("over hyper", [Scope::Pricing]);
    mock.succeed::<GetAuthTokenInfo>(&TokenInfo::new(key));
    let (protocol, _server) = recipes::pretend_market(&mock)?;

    let client = AsyncClient::new(protocol, transport());
    let token = client.send(&GetAuthTokenInfo::new()).await?;
    Ok(token.into_inner().api_key.name)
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
