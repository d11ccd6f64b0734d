//! Answers the Market's notifications. An event only wakes the worker (the task that processes a
//! store's orders). The answer therefore never waits for an API call, and a late or duplicate event
//! does no harm.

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
    // The handler never returns an error. After an error, the Market would delay the seller's other
    // events.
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
    // An order's event names its store, and not its business. Ignore the event if this service has
    // no worker for that store. The seller may have other stores.
    let Some(wake) = event.campaign_id().and_then(|store| stores.get(&store)) else {
        return;
    };
    match event.typed() {
        Ok(Notification::OrderCancelled(order)) => {
            // Tell your warehouse here. The parcel may already be packed and waiting for pickup.
            println!("order {} is cancelled: do not hand it over", order.order_id);
        }
        // An unpaid order becomes `STARTED` when the buyer pays. Other status changes need no
        // action.
        Ok(Notification::OrderStatusUpdated(order))
            if order.substatus != OrderSubstatus::Started => {}
        _ => wake.notify_one(),
    }
}
