//! The transports, the clock and the troubles, as our own client meets them.

use std::time::Duration;

use futures_lite::future::{block_on, poll_once, zip};
use yandex_market::mock::MockReply;
use yandex_market::models::{StockCount, StockUpdate};
use yandex_market::stocks::UpdateStocks;
use yandex_market::{
    AsyncClient, AsyncTransport, BoxedTransport, Clock, GetAuthTokenInfo, Protocol, Transport,
};
use yandex_market_sandbox::{Call, Sandbox, Seller, Trouble};

use crate::calling::{accepted, assert_refused, kettle_seller};

const TOKEN: &str = "POST /v2/auth/token";

fn set_kettles(seller: &Seller, count: i64) -> UpdateStocks {
    UpdateStocks::new(
        seller.fbs(),
        [StockUpdate::new("kettle", [StockCount::new(count)])],
    )
}

#[test]
fn a_trouble_decides_whether_the_write_is_applied() {
    for (trouble, status, available) in [
        (Trouble::ServerError, Some(500), 10),
        (Trouble::Unavailable, Some(503), 10),
        (Trouble::LostRequest, None, 10),
        (Trouble::ServerErrorAfterWrite, Some(500), 3),
        (Trouble::LostReply, None, 3),
    ] {
        let seller = kettle_seller();
        seller.sandbox().fail_next::<UpdateStocks>(trouble);
        let error = seller.client().send(&set_kettles(&seller, 3)).unwrap_err();
        assert_eq!(error.status(), status);
        assert_eq!(
            seller.stock(seller.fbs(), "kettle").unwrap().available,
            available
        );
        assert_eq!(seller.sandbox().calls()[0].status(), status);
        assert_eq!(
            seller.sandbox().calls_to::<UpdateStocks>().unwrap(),
            [set_kettles(&seller, 3)]
        );
    }
}

#[test]
fn a_script_comes_before_a_handler_and_both_before_the_state() {
    let seller = kettle_seller();
    let sandbox = seller.sandbox().clone();
    seller.sandbox().handle::<UpdateStocks>(move |call: &Call| {
        let count = call.read::<UpdateStocks>().unwrap().skus[0].items[0].count;
        MockReply::error(423, "LOCKED", &format!("{count} at {}", sandbox.now()))
    });
    seller.sandbox().succeed::<UpdateStocks>(&());
    seller.client().send(&set_kettles(&seller, 3)).unwrap();
    let error = seller.client().send(&set_kettles(&seller, 4)).unwrap_err();
    assert_eq!(
        error.api_errors()[0].message(),
        Some("4 at 2026-12-01T09:00:00Z")
    );
    assert_eq!(seller.stock(seller.fbs(), "kettle").unwrap().available, 10);
}

#[test]
fn the_client_waits_for_a_quota_on_the_shared_clock() {
    let seller = kettle_seller();
    let (client, start) = (seller.client(), seller.sandbox().now());
    let list = yandex_market::offers::GetOfferMappings::new(seller.business_id());
    for _ in 0..101 {
        client.send(&list).unwrap();
    }
    let waited = seller.sandbox().now().duration_since(start).as_secs();
    assert!((60..70).contains(&waited), "{waited}");
}

#[test]
fn waits_that_run_together_do_not_add_up() {
    let sandbox = Sandbox::new();
    let start = sandbox.now();
    let wake_up_after = async |seconds| {
        sandbox.sleep(Duration::from_secs(seconds)).await;
        sandbox.now().duration_since(start).as_secs()
    };
    let times = block_on(zip(
        wake_up_after(60),
        zip(wake_up_after(5), wake_up_after(60)),
    ));
    assert_eq!(times, (60, (5, 60)));
}

#[test]
fn async_calls_overlap_and_a_dropped_one_frees_its_slot() {
    let seller = kettle_seller();
    let request = Protocol::new(seller.api_key())
        .encode(&set_kettles(&seller, 3))
        .unwrap();
    let start = || {
        let mut call = Box::pin(AsyncTransport::send(seller.sandbox(), request.clone()));
        assert!(block_on(poll_once(&mut call)).is_none());
        call
    };
    let in_flight = [start(), start(), start(), start()];
    assert_eq!(block_on(start()).unwrap().status(), 420);
    accepted(&seller, TOKEN, "");
    drop(in_flight);
    assert_eq!(seller.stock(seller.fbs(), "kettle").unwrap().available, 10);
    assert_eq!(
        Transport::send(seller.sandbox(), request).unwrap().status(),
        200
    );
}

#[test]
fn a_boxed_sandbox_answers_within_a_deadline() {
    let seller = kettle_seller();
    let client = AsyncClient::new(
        seller.api_key(),
        BoxedTransport::new(seller.sandbox().clone()),
    )
    .with_clock(seller.sandbox().clone())
    .with_deadline(Duration::from_secs(30));
    seller
        .sandbox()
        .fail_next::<GetAuthTokenInfo>(Trouble::Unavailable);
    block_on(client.send(&GetAuthTokenInfo::new())).unwrap();
    let statuses: Vec<_> = seller.sandbox().calls().iter().map(Call::status).collect();
    assert_eq!(statuses, [Some(503), Some(200)]);
}

#[test]
fn another_program_holds_slots_for_a_time() {
    let seller = kettle_seller();
    seller.hold_business_slots(4, Duration::from_secs(10));
    assert_refused(
        &seller,
        TOKEN,
        "",
        "Hit rate limit of 4 parallel requests for businessId 1",
    );
    accepted(&seller, "GET /v2/campaigns/11", "");
    seller.sandbox().advance(Duration::from_secs(10));
    accepted(&seller, TOKEN, "");
}

#[test]
fn the_clock_stops_at_the_end_of_its_range() {
    let seller = kettle_seller();
    seller.sandbox().advance(Duration::MAX);
    assert_eq!(seller.sandbox().now().to_string(), "9000-01-01T00:00:00Z");
    seller.client().send(&set_kettles(&seller, 3)).unwrap();
}

#[cfg(feature = "server")]
#[test]
fn a_server_frees_its_port_when_it_is_dropped() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve().unwrap();
    let address = server.address();
    assert_eq!(
        server.base_url().as_str(),
        format!("http://127.0.0.1:{}", address.port())
    );
    assert!(sandbox.serve_on(address).is_err());
    drop(server);
    sandbox.serve_on(address).unwrap();
}

#[test]
fn a_5xx_uses_no_quota_and_a_lost_reply_does() {
    for (trouble, remaining) in [
        (Trouble::ServerError, "99"),
        (Trouble::ServerErrorAfterWrite, "99"),
        (Trouble::LostReply, "98"),
    ] {
        let seller = kettle_seller();
        let (sandbox, key) = (seller.sandbox(), [("Api-Key", seller.api_key_text())]);
        sandbox.fail_next::<GetAuthTokenInfo>(trouble);
        sandbox.respond("POST", "/v2/auth/token", &key, b"");
        let reply = sandbox
            .respond("POST", "/v2/auth/token", &key, b"")
            .unwrap();
        let header = reply.header("X-RateLimit-Resource-Remaining");
        assert_eq!(header, Some(remaining), "{trouble:?}");
    }
}
