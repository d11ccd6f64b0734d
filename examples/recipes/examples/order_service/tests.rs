//! The tests run each round of a worker themselves, on the sandbox's clock.

use std::fs;

use axum::Router;
use axum::extract::ConnectInfo;
use futures_lite::future::poll_once;
use tempfile::TempDir;
use tower::ServiceExt;
use yandex_market::models::OrderItemInstanceType::Cis;
use yandex_market::models::OrderStatus;
use yandex_market::models::OrderSubstatus::{ReadyToShip, Started};
use yandex_market::orders::{GetOrderIdentifiersStatus, SetOrderBoxLayout, UpdateOrderStatus};
use yandex_market_sandbox::Trouble;

use super::*;
use crate::worker::RETRY_PAUSE;

fn two_sellers() -> (Sandbox, [Seller; 2], TempDir) {
    let sandbox = Sandbox::new();
    let sellers = [sandbox.seller(), sandbox.seller()];
    for seller in &sellers {
        seller.add_offer("boots", 5990, 10);
    }
    (sandbox, sellers, tempfile::tempdir().unwrap())
}

fn start(sellers: &[Seller; 2], labels: &TempDir) -> Result<(Router, [Worker<Sandbox>; 2])> {
    let worker = |of: &Seller| Worker::new(of.async_client(), of.business_id(), of.fbs(), labels);
    let workers = sellers.each_ref().map(worker);
    Ok((receiver::router(&workers, Senders::market())?, workers))
}

async fn post(app: &Router, body: Vec<u8>) -> Option<u16> {
    let market = ConnectInfo(SocketAddr::from(([5, 45, 207, 1], 443)));
    let request = Request::post("/notification").extension(market);
    let reply = app.clone().oneshot(request.body(Body::from(body)).ok()?);
    Some(reply.await.ok()?.status().as_u16())
}

const NO_PROBLEMS: [&str; 0] = [];

async fn whole_life(trouble: Option<Trouble>) -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let (app, mut workers) = start(&sellers, &labels)?;
    let notify = || sandbox.deliver_notifications_async(|body| post(&app, body));
    for (seller, worker) in sellers.iter().zip(&mut workers) {
        let purchase = Purchase::new(seller.fbs()).marked_item("boots", 2, [Cis]);
        let id = seller.place_order(purchase.unpaid())?;
        notify().await;
        assert!(poll_once(worker.wake.notified()).await.is_some());
        assert_eq!(worker.round(sandbox.now()).await, NO_PROBLEMS);

        // The payment wakes the worker. The event is answered before any call is made.
        sandbox.take_calls();
        seller.pay_order(id)?;
        assert_eq!((notify().await, sandbox.calls().len()), (1, 0));
        assert!(poll_once(worker.wake.notified()).await.is_some());
        assert_eq!(worker.round(sandbox.now()).await, NO_PROBLEMS);
        assert_eq!(seller.order(id).unwrap().substatus, Started);

        // The codes pass. After a failure, the following round finishes the order if necessary.
        if let Some(trouble) = trouble {
            sandbox.fail_next::<UpdateOrderStatus>(trouble);
            sandbox.advance(RETRY_PAUSE);
            assert_eq!(worker.round(sandbox.now()).await.len(), 1);
        }
        sandbox.advance(RETRY_PAUSE);
        assert_eq!(worker.round(sandbox.now()).await, NO_PROBLEMS);
        assert_eq!(seller.order(id).unwrap().substatus, ReadyToShip);
        assert!(fs::read(labels.path().join(format!("{id}.pdf")))?.starts_with(b"%PDF"));
        let status_calls = 1 + usize::from(trouble == Some(Trouble::LostRequest));
        assert_eq!(sandbox.calls_to::<UpdateOrderStatus>()?.len(), status_calls);
        assert_eq!(sandbox.calls_to::<SetOrderBoxLayout>()?.len(), 1);

        seller.deliver_order(id)?;
        notify().await;
        assert!(poll_once(worker.wake.notified()).await.is_none());
        assert_eq!(seller.order(id).unwrap().status, OrderStatus::Delivered);
        let stock = seller.stock(seller.fbs(), "boots").unwrap();
        assert_eq!((stock.available, stock.frozen), (8, 0));
    }
    Ok(())
}

#[tokio::test]
async fn each_sellers_order_goes_from_unpaid_to_delivered() -> Result<()> {
    whole_life(None).await
}

#[tokio::test]
async fn a_status_whose_reply_was_lost_is_not_sent_again() -> Result<()> {
    whole_life(Some(Trouble::LostReply)).await
}

#[tokio::test]
async fn a_status_that_never_arrived_is_sent_again() -> Result<()> {
    whole_life(Some(Trouble::LostRequest)).await
}

#[tokio::test]
async fn events_that_come_twice_and_out_of_order_cause_no_second_write() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let (app, [mut worker, _]) = start(&sellers, &labels)?;
    sandbox.send_notifications_twice(true);
    sandbox.send_notifications_newest_first(true);
    let purchase = Purchase::new(sellers[0].fbs()).item("boots", 2);
    let id = sellers[0].place_order(purchase.unpaid())?;
    sellers[0].pay_order(id)?;
    for event in sandbox.take_notifications() {
        assert_eq!(post(&app, serde_json::to_vec(&event)?).await, Some(200));
        assert_eq!(worker.round(sandbox.now()).await, NO_PROBLEMS);
        sandbox.advance(RETRY_PAUSE);
    }
    assert_eq!(sellers[0].order(id).unwrap().substatus, ReadyToShip);
    assert_eq!(sandbox.calls_to::<SetOrderBoxLayout>()?.len(), 1);
    assert_eq!(sandbox.calls_to::<UpdateOrderStatus>()?.len(), 1);
    Ok(())
}

#[tokio::test]
async fn an_event_of_an_unknown_business_or_store_gets_a_200_and_wakes_nobody() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let (app, workers) = start(&sellers, &labels)?;
    let stranger = sandbox.seller();
    stranger.add_offer("boots", 5990, 10);
    stranger.place_order(Purchase::new(stranger.fbs()).item("boots", 1))?;
    stranger.start_chat(None, "Hello")?;
    sellers[0].place_order(Purchase::new(sellers[0].dbs()).item("boots", 1))?;
    for event in sandbox.take_notifications() {
        assert_eq!(post(&app, serde_json::to_vec(&event)?).await, Some(200));
    }
    for worker in workers {
        assert!(poll_once(worker.wake.notified()).await.is_none());
    }
    Ok(())
}

#[tokio::test]
async fn an_order_that_is_cancelled_before_or_during_the_work_gets_no_label() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let (app, [mut worker, _]) = start(&sellers, &labels)?;
    let purchase = Purchase::new(sellers[0].fbs()).marked_item("boots", 2, [Cis]);
    let early = sellers[0].place_order(purchase.clone())?;
    let late = sellers[0].place_order(purchase)?;
    for id in [early, late] {
        sellers[0].cancel_order(id)?;
        for event in sandbox.take_notifications() {
            assert_eq!(post(&app, serde_json::to_vec(&event)?).await, Some(200));
        }
        assert_eq!(worker.round(sandbox.now()).await, NO_PROBLEMS);
        sandbox.advance(RETRY_PAUSE);
    }
    assert_eq!(sandbox.calls_to::<SetOrderBoxLayout>()?.len(), 1);
    assert_eq!(sandbox.calls_to::<UpdateOrderStatus>()?, []);
    assert_eq!(fs::read_dir(&labels)?.count(), 0);
    Ok(())
}

#[tokio::test]
async fn a_restart_finds_the_orders_whose_events_were_answered() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let (app, [mut worker, _]) = start(&sellers, &labels)?;
    let purchase = Purchase::new(sellers[0].fbs()).marked_item("boots", 2, [Cis]);
    let half_done = sellers[0].place_order(purchase.clone())?;
    worker.round(sandbox.now()).await;
    let only_answered = sellers[0].place_order(purchase.fake())?;
    let answered = sandbox.deliver_notifications_async(|body| post(&app, body));
    assert_eq!(answered.await, 2);

    let (_, [mut restarted, _]) = start(&sellers, &labels)?;
    for _ in 0..2 {
        assert_eq!(restarted.round(sandbox.now()).await, NO_PROBLEMS);
        sandbox.advance(RETRY_PAUSE);
    }
    for id in [half_done, only_answered] {
        assert_eq!(sellers[0].order(id).unwrap().substatus, ReadyToShip);
    }
    Ok(())
}

#[tokio::test]
async fn a_refused_code_holds_back_no_other_order_and_spares_the_quota() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let ((_, [mut worker, _]), seller) = (start(&sellers, &labels)?, &sellers[0]);
    let purchase = Purchase::new(seller.fbs());
    let refused = seller.place_order(purchase.clone().marked_item("boots", 1, [Cis]))?;
    let codes = packing::scan(&seller.order(refused).unwrap().items[0], 0)?;
    seller.refuse_marking_code(&codes.cis.unwrap());
    for _ in 0..3 {
        let other = seller.place_order(purchase.clone().item("boots", 1))?;
        assert_eq!(worker.round(sandbox.now()).await, NO_PROBLEMS);
        assert_eq!(seller.order(other).unwrap().substatus, ReadyToShip);
    }
    assert_eq!(sandbox.calls_to::<GetOrderIdentifiersStatus>()?.len(), 1);

    sandbox.advance(RETRY_PAUSE);
    let problems = worker.round(sandbox.now()).await;
    assert!(problems[0].contains("code did not pass"), "{problems:?}");
    assert_eq!(seller.order(refused).unwrap().substatus, Started);
    Ok(())
}

#[tokio::test]
async fn a_spent_quota_of_checks_holds_back_only_orders_with_codes() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let ((_, [mut worker, _]), seller) = (start(&sellers, &labels)?, &sellers[0]);
    let purchase = Purchase::new(seller.fbs());
    let marked = seller.place_order(purchase.clone().marked_item("boots", 1, [Cis]))?;
    let plain = seller.place_order(purchase.item("boots", 1))?;
    let other_program = seller.client();
    for _ in 0..1000 {
        other_program.send(&GetOrderIdentifiersStatus::new(seller.fbs(), marked))?;
    }
    let began = sandbox.now();
    assert_eq!(worker.round(began).await.len(), 1);
    assert_eq!(seller.order(plain).unwrap().substatus, ReadyToShip);
    assert_eq!(sandbox.now(), began);

    sandbox.advance(Duration::from_secs(3601));
    assert_eq!(worker.round(sandbox.now()).await, NO_PROBLEMS);
    assert_eq!(seller.order(marked).unwrap().substatus, ReadyToShip);
    Ok(())
}

#[tokio::test]
async fn a_line_that_is_removed_during_the_check_makes_a_new_layout() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let ((_, [mut worker, _]), seller) = (start(&sellers, &labels)?, &sellers[0]);
    seller.add_offer("scarf", 990, 10);
    let purchase = Purchase::new(seller.fbs()).marked_item("boots", 1, [Cis]);
    let id = seller.place_order(purchase.item("scarf", 1))?;
    worker.round(sandbox.now()).await;
    seller.remove_order_item(id, "boots")?;
    sandbox.advance(RETRY_PAUSE);
    assert_eq!(worker.round(sandbox.now()).await, NO_PROBLEMS);
    assert_eq!(seller.order(id).unwrap().substatus, ReadyToShip);
    Ok(())
}

#[tokio::test]
async fn a_revoked_key_stops_only_its_own_seller() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let (_, [mut first, mut second]) = start(&sellers, &labels)?;
    sellers[0].revoke_key();
    let id = sellers[1].place_order(Purchase::new(sellers[1].fbs()).item("boots", 2))?;
    assert!(first.round(sandbox.now()).await[0].contains("401"));
    assert_eq!(second.round(sandbox.now()).await, NO_PROBLEMS);
    assert_eq!(sellers[1].order(id).unwrap().substatus, ReadyToShip);
    Ok(())
}

#[tokio::test]
async fn an_order_that_has_waited_for_over_30_days_is_found() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let (_, [mut worker, _]) = start(&sellers, &labels)?;
    let id = sellers[0].place_order(Purchase::new(sellers[0].fbs()).item("boots", 1))?;
    sandbox.advance(Duration::from_secs(45 * 86_400));
    assert_eq!(worker.round(sandbox.now()).await, NO_PROBLEMS);
    assert_eq!(sellers[0].order(id).unwrap().substatus, ReadyToShip);
    Ok(())
}

#[tokio::test]
async fn many_refused_codes_leave_quota_for_a_new_order() -> Result<()> {
    let (sandbox, sellers, labels) = two_sellers();
    let ((_, [mut worker, _]), seller) = (start(&sellers, &labels)?, &sellers[0]);
    seller.set_stock(seller.fbs(), "boots", 21)?;
    let purchase = Purchase::new(seller.fbs()).marked_item("boots", 1, [Cis]);
    for _ in 0..20 {
        let id = seller.place_order(purchase.clone())?;
        let codes = packing::scan(&seller.order(id).unwrap().items[0], 0)?;
        seller.refuse_marking_code(&codes.cis.unwrap());
    }
    // If each round checked each order, 50 rounds would use the whole quota of the hour.
    let mut new = None;
    for round in 0..52 {
        if round == 50 {
            new = Some(seller.place_order(purchase.clone())?);
        }
        worker.round(sandbox.now()).await;
        sandbox.advance(RETRY_PAUSE);
    }
    assert_eq!(seller.order(new.unwrap()).unwrap().substatus, ReadyToShip);
    Ok(())
}

#[test]
fn a_second_worker_for_one_store_is_refused() {
    let (_, [seller, _], labels) = two_sellers();
    let error = start(&[seller.clone(), seller], &labels).err().unwrap();
    assert!(error.to_string().contains("two workers"), "{error}");
}

/// This runs the real server and the workers' own loops, over HTTP.
#[test]
fn the_program_runs() -> Result<()> {
    main()
}
