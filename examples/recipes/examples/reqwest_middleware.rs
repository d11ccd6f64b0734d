//! Sends API calls through your existing `reqwest-middleware` client. This needs the feature
//! `tower`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use hyper::http::{self, Extensions};
use reqwest_middleware::{ClientBuilder, ClientWithMiddleware, Error, Middleware, Next};
use yandex_market::{AsyncClient, GetAuthTokenInfo, TowerTransport, reqwest};
use yandex_market_sandbox::{Sandbox, Seller};

/// `client` must not follow redirects, because a redirect would take the key to another host. It
/// must have no retry middleware, because a retry could apply a write twice.
fn transport(client: ClientWithMiddleware) -> TowerTransport {
    let service = tower::service_fn(move |request: http::Request<Vec<u8>>| {
        let client = client.clone();
        async move {
            let reply = client.execute(request.try_into()?).await;
            // Remove the URL from the error. It may be a signed download link, which must not be
            // logged.
            reply.map(http::Response::from).map_err(Error::without_url)
        }
    });
    TowerTransport::new(service)
        .with_not_sent(|error| error.downcast_ref().is_some_and(Error::is_connect))
}

/// An example of your own middleware.
#[derive(Default)]
struct CountRequests(AtomicU32);

#[async_trait::async_trait]
impl Middleware for CountRequests {
    async fn handle(
        &self,
        request: reqwest::Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<reqwest::Response, Error> {
        self.0.fetch_add(1, Ordering::Relaxed);
        next.run(request, extensions).await
    }
}

fn existing_client(counter: Arc<CountRequests>) -> reqwest::Result<ClientWithMiddleware> {
    let client = reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never())
        // The sandbox is on loopback.
        .no_proxy();
    Ok(ClientBuilder::new(client.build()?)
        .with_arc(counter)
        .build())
}

/// Makes one call, and returns the number of requests that the middleware saw.
async fn call(seller: &Seller) -> recipes::Result<u32> {
    let (protocol, _server) = recipes::serve(seller)?;
    let counter = Arc::new(CountRequests::default());
    let client = AsyncClient::new(protocol, transport(existing_client(counter.clone())?));
    client.send(&GetAuthTokenInfo::new()).await?;
    Ok(counter.0.load(Ordering::Relaxed))
}

#[tokio::main]
async fn main() -> recipes::Result<()> {
    let requests = call(&Sandbox::new().seller()).await?;
    println!("requests that passed the middleware: {requests}");
    Ok(())
}

#[tokio::test]
async fn each_attempt_passes_the_middleware() {
    let seller = Sandbox::new().seller();
    let trouble = yandex_market_sandbox::Trouble::LostReply;
    seller.sandbox().fail_next::<GetAuthTokenInfo>(trouble);
    assert_eq!(call(&seller).await.unwrap(), 2);
}
