//! Reuses the `reqwest-middleware` client that a service already has, with the feature `tower`.

use hyper::http::{self, Extensions, HeaderValue};
use reqwest_middleware::{ClientBuilder, ClientWithMiddleware, Error, Middleware, Next};
use yandex_market::mock::Mock;
use yandex_market::{
    ApiKeyInfo, AsyncClient, GetAuthTokenInfo, Scope, TokenInfo, TowerTransport, reqwest,
};

/// `client` must follow no redirect, which would take the key to another host, and must have no
/// retry middleware, which could apply a write twice.
fn transport(client: ClientWithMiddleware) -> TowerTransport {
    let service = tower::service_fn(move |request: http::Request<Vec<u8>>| {
        let client = client.clone();
        async move {
            let reply = client.execute(request.try_into()?).await;
            // The URL may be a signed link.
            reply.map(http::Response::from).map_err(Error::without_url)
        }
    });
    TowerTransport::new(service)
        .with_not_sent(|error| error.downcast_ref().is_some_and(Error::is_connect))
}

/// Stands for your own middleware.
struct NameTheService;

#[async_trait::async_trait]
impl Middleware for NameTheService {
    async fn handle(
        &self,
        mut request: reqwest::Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<reqwest::Response, Error> {
        let name = HeaderValue::from_static("pricing");
        request.headers_mut().insert("x-service", name);
        next.run(request, extensions).await
    }
}

fn existing_client() -> reqwest::Result<ClientWithMiddleware> {
    let client = reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never())
        // The mock is on loopback.
        .no_proxy();
    Ok(ClientBuilder::new(client.build()?)
        .with(NameTheService)
        .build())
}

async fn key_name(mock: &Mock) -> recipes::Result<String> {
    let key = ApiKeyInfo::new("through middleware", [Scope::Pricing]);
    mock.succeed::<GetAuthTokenInfo>(&TokenInfo::new(key));
    let (protocol, _server) = recipes::pretend_market(mock)?;

    let client = AsyncClient::new(protocol, transport(existing_client()?));
    let token = client.send(&GetAuthTokenInfo::new()).await?;
    Ok(token.into_inner().api_key.name)
}

#[tokio::main]
async fn main() -> recipes::Result<()> {
    println!("{}", key_name(&Mock::new()).await?);
    Ok(())
}

#[tokio::test]
async fn the_call_passes_the_middleware() {
    let mock = Mock::new();
    assert_eq!(key_name(&mock).await.unwrap(), "through middleware");
    assert_eq!(mock.requests()[0].header("x-service"), Some("pricing"));
}
