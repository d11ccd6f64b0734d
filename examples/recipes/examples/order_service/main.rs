//! An axum service for several sellers. It receives the Market's notification about an order, and
//! answers at once. It then packs the order, saves its label and marks it ready to ship.
//! `docs/fbs-orders.md` explains the steps.
//!
//! Copy `serve`, `receiver.rs`, `worker.rs` and `../fbs_order/packing.rs`. The rest of this file
//! simulates the Market and the buyers.

#[path = "../fbs_order/packing.rs"]
mod packing;
mod receiver;
#[cfg(test)]
mod tests;
mod worker;

use std::net::SocketAddr;
use std::time::Duration;

use axum::body::Body;
use axum::http::Request;
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use recipes::Result;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use yandex_market::models::OrderSubstatus;
use yandex_market::notifications::Senders;
use yandex_market::{AsyncClient, ReqwestTransport};
use yandex_market_sandbox::{Purchase, Sandbox, Seller};

use crate::worker::Worker;

/// Runs until the server or a worker stops, so that your supervisor can restart the service.
async fn serve(
    listener: TcpListener,
    senders: Senders,
    workers: Vec<Worker<ReqwestTransport>>,
) -> Result<()> {
    let app = receiver::router(&workers, senders)?;
    let app = app.into_make_service_with_connect_info::<SocketAddr>();
    let mut tasks: JoinSet<()> = workers.into_iter().map(Worker::run).collect();
    tokio::select! {
        stopped = axum::serve(listener, app) => Ok(stopped?),
        Some(stopped) = tasks.join_next() => Ok(stopped?),
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let (sandbox, labels) = (Sandbox::in_real_time(), tempfile::tempdir()?);
    let sellers = [sandbox.seller(), sandbox.seller()];
    let (transport, mut workers, mut servers) = (ReqwestTransport::new(), Vec::new(), Vec::new());
    for seller in &sellers {
        let (protocol, server) = recipes::serve(seller)?;
        let client = AsyncClient::new(protocol, transport.clone());
        let (business, store) = (seller.business_id(), seller.fbs());
        workers.push(Worker::new(client, business, store, &labels));
        servers.push(server);
    }

    // Behind your TLS proxy, call `trust_proxy` in place of `allow`.
    let senders = Senders::market().allow("127.0.0.1")?;
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/notification", listener.local_addr()?);
    let buyers = tokio::time::timeout(Duration::from_secs(15), buy(&sellers, &url));
    tokio::select! {
        stopped = serve(listener, senders, workers) => stopped,
        bought = buyers => bought.map_err(|_| "an order did not become ready to ship")?,
    }
}

/// Places two orders with each seller. After each order, it posts the notifications to `url`, and
/// waits until the order is ready to ship.
async fn buy(sellers: &[Seller], url: &str) -> Result<()> {
    let http = &Client::builder(TokioExecutor::new()).build_http();
    let post = |body: Vec<u8>| async move {
        let request = Request::post(url).body(Body::from(body)).ok()?;
        Some(http.request(request).await.ok()?.status().as_u16())
    };
    for seller in sellers.iter().chain(sellers) {
        seller.add_offer("kettle", 2490, 10);
        let id = seller.place_order(Purchase::new(seller.fbs()).item("kettle", 2))?;
        seller.sandbox().deliver_notifications_async(post).await;
        while seller.order(id).map(|order| order.substatus) != Some(OrderSubstatus::ReadyToShip) {
            let calls = seller.sandbox().take_calls();
            if let Some(call) = calls.iter().find(|call| call.status() != Some(200)) {
                return Err(format!("the Market refused {}", call.operation().id).into());
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        println!("store {}: order {id} is ready to ship", seller.fbs());
    }
    Ok(())
}
