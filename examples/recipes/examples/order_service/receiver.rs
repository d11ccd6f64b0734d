//! Answers the Market's notifications. An event only wakes the worker of its store, so the answer
//! waits for no call, and an event that is late or comes twice does no harm.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::future::ready;
use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::ConnectInfo;
use recipes::Result;
use tokio::sync::Notify;
use yandex_market::ids::CampaignId;
use yandex_market::models::OrderSubstatus;
use yandex_market::notifications::{
    Event, Integration, Notification, NotificationService, Senders,
};

use crate::worker::Worker;

type Stores = BTreeMap<CampaignId, Arc<Notify>>;

pub fn router<T>(workers: &[Worker<T>], senders: Senders) -> Result<Router> {
    let entry = |worker: &Worker<T>| (worker.store, Arc::clone(&worker.wake));
    let stores: Stores = workers.iter().map(entry).collect();
    if stores.len() < workers.len() {
        return Err("a store has two workers, which would both send its orders' statuses".into());
    }
    // The handler never fails, because the Market would then hold back the seller's other events.
    let handler = move |event: Event| {
        handle(&stores, &event);
        ready(Ok::<(), Infallible>(()))
    };
    let service = NotificationService::new(Integration::new("order service", "1.0")?, handler)
        .senders(senders)
        .peer_from(|request| Some(request.get::<ConnectInfo<SocketAddr>>()?.ip()));
    Ok(Router::new().route_service("/notification", service))
}

fn handle(stores: &Stores, event: &Event) {
    // An order's event names its store, and not its business. The store may be one that this
    // service does not serve, such as the seller's DBS store.
    let Some(wake) = event.campaign_id().and_then(|store| stores.get(&store)) else {
        return;
    };
    match event.typed() {
        Ok(Notification::OrderCancelled(order)) => {
            // Tell your warehouse here. The parcel may already wait for the driver.
            println!("order {} is cancelled: do not hand it over", order.order_id);
        }
        // An unpaid order becomes `STARTED` when the buyer pays. Other changes bring no work.
        Ok(Notification::OrderStatusUpdated(order))
            if order.substatus != OrderSubstatus::Started => {}
        _ => wake.notify_one(),
    }
}
