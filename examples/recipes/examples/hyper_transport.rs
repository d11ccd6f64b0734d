//! Sends API calls through hyper. This needs the feature `tower`. For HTTPS, give the hyper client
//! a TLS connector.

use http_body_util::Full;
use hyper::body::Bytes;
use hyper_util::client::legacy::{Client, Error as HyperError};
use hyper_util::rt::TokioExecutor;
use yandex_market::{AsyncClient, GetAuthTokenInfo, ScopeSet, TowerTransport};
use yandex_market_sandbox::{Sandbox, Seller};

/// A transport must not follow redirects, and hyper never does. Note that hyper uses no proxy.
fn transport() -> TowerTransport {
    let hyper = Client::builder(TokioExecutor::new()).build_http::<Full<Bytes>>();
    // This tells the client that a write which failed to connect is safe to retry.
    TowerTransport::new(hyper)
        .with_not_sent(|error| error.downcast_ref().is_some_and(HyperError::is_connect))
}

async fn scopes_of_key(seller: &Seller) -> recipes::Result<ScopeSet> {
    let (protocol, _server) = recipes::serve(seller)?;
    let client = AsyncClient::new(protocol, transport());
    let token = client.send(&GetAuthTokenInfo::new()).await?;
    Ok(token.into_inner().api_key.auth_scopes)
}

#[tokio::main]
async fn main() -> recipes::Result<()> {
    let scopes = scopes_of_key(&Sandbox::new().seller()).await?;
    println!("fetched over hyper: the key has {scopes}");
    Ok(())
}

#[tokio::test]
async fn the_call_carries_the_key() {
    let seller = Sandbox::new()
        .seller()
        .with_scopes([yandex_market::Scope::Pricing]);
    assert_eq!(scopes_of_key(&seller).await.unwrap().to_string(), "PRICING");
}
