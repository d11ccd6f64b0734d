use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI64, Ordering};

use serde_json::{Value, json};
use tempfile::TempDir;
use yandex_market::jiff::SignedDuration;
use yandex_market::mock::{Mock, MockReply};
use yandex_market::notifications::Event;
use yandex_market::orders::GetBusinessOrders;

use super::*;
use crate::market::ODD_ORDER;

fn new_file() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("orders.sqlite");
    (folder, file)
}

fn connect(file: &Path) -> Connection {
    let connection = Connection::open(file).unwrap();
    // Only a power cut needs the disk to be flushed.
    connection
        .execute_batch("PRAGMA synchronous = OFF")
        .unwrap();
    connection
}

fn open(mock: &Mock, file: &Path) -> Mirror<Mock> {
    Mirror::new(mock.client(), BUSINESS, Store::new(connect(file)).unwrap())
}

fn texts(file: &Path, query: &str) -> Vec<String> {
    let connection = connect(file);
    let mut query = connection.prepare(query).unwrap();
    let rows = query.query_map([], |row| row.get(0)).unwrap();
    rows.map(|row| row.unwrap()).collect()
}

fn stored(file: &Path) -> Vec<Value> {
    let rows = texts(file, "SELECT json FROM orders ORDER BY id");
    rows.iter().map(|json| json.parse().unwrap()).collect()
}

fn page(orders: Value) -> MockReply {
    MockReply::json(200, json!({ "orders": orders }).to_string())
}

/// After some calls, an order changes: one that was read, one that is still to come, or a new one.
fn busy_mock(market: &Market) -> Mock {
    let (mock, market, calls) = (Mock::new(), market.clone(), AtomicI64::new(0));
    mock.handle::<GetBusinessOrders>(move |request| {
        let reply = market.answer(request);
        let changed: &[i64] = match calls.fetch_add(1, Ordering::Relaxed) {
            3 => &[2, 8, 10],
            14 => &[4, 5, 11],
            16 => &[8, 10],
            _ => &[],
        };
        changed.iter().for_each(|id| market.change(OrderId(*id)));
        reply
    });
    mock
}

/// Loads and then polls, but dies at the commit after `commits`. A kill leaves only what was
/// committed, so these stops give every file that one can leave.
fn run_for(commits: i64, market: &Market, file: &Path, is_parallel: bool) -> Result<()> {
    let (mut connection, left) = (connect(file), AtomicI64::new(commits));
    connection.commit_hook(Some(move || left.fetch_sub(1, Ordering::Relaxed) <= 0))?;
    let client = busy_mock(market).client();
    let client = if is_parallel {
        client.in_parallel()
    } else {
        client
    };
    let mut mirror = Mirror::new(client, BUSINESS, Store::new(connection)?);
    mirror.poll(market.now())?;
    mirror.poll(market.now())
}

fn stop_at_every_point(is_parallel: bool) {
    for commits in 0.. {
        let (market, (_folder, file)) = (Market::with_a_year_of_orders(), new_file());
        let result = run_for(commits, &market, &file, is_parallel);
        market.change(OrderId(12));
        open(&market.mock(), &file).poll(market.now()).unwrap();
        assert_eq!(
            stored(&file),
            market.list(|_| true),
            "after {commits} commits"
        );
        match result {
            Ok(()) => return assert!(commits > 15, "{commits}"),
            Err(error) => assert!(error.to_string().contains("constraint failed"), "{error}"),
        }
    }
}

#[test]
fn the_file_matches_the_server_after_a_stop_at_any_point() {
    stop_at_every_point(false);
}

#[test]
fn so_it_does_with_windows_in_parallel() {
    stop_at_every_point(true);
}

#[test]
fn a_failed_call_is_resumed_and_a_refused_token_starts_the_pass_over() {
    for (status, calls_again) in [(403, 0), (400, 1)] {
        let (market, (_folder, file)) = (Market::with_a_year_of_orders(), new_file());
        let mock = market.mock();
        mock.script::<GetBusinessOrders>(page(json!(market.list(|order| order.order_id.0 == 1))));
        mock.script::<GetBusinessOrders>(MockReply::error(status, "REFUSED", "no"));
        open(&mock, &file).poll(market.now()).unwrap_err();
        open(&mock, &file).poll(market.now()).unwrap();

        let sent = mock.requests();
        let again = sent[1..]
            .iter()
            .filter(|call| call.body() == sent[0].body());
        assert_eq!(again.count(), calls_again);
        assert_eq!(stored(&file), market.list(|_| true));
    }
}

#[test]
fn a_pause_of_months_loses_no_change() {
    let (market, (_folder, file)) = (Market::with_a_year_of_orders(), new_file());
    let mut mirror = open(&market.mock(), &file);
    mirror.poll(market.now()).unwrap();
    for id in [1, 10, 2] {
        market.change(OrderId(id));
        market.wait(SignedDuration::from_hours(40 * 24));
    }
    mirror.poll(market.now()).unwrap();
    assert_eq!(stored(&file), market.list(|_| true));
}

#[test]
fn a_clock_that_is_ahead_loses_no_change() {
    let (market, (_folder, file)) = (Market::with_a_year_of_orders(), new_file());
    let mut mirror = open(&market.mock(), &file);
    mirror
        .poll(market.now() + SignedDuration::from_mins(5))
        .unwrap();
    market.change(OrderId(3));
    mirror.poll(market.now()).unwrap();
    assert_eq!(stored(&file), market.list(|_| true));
}

#[test]
fn an_older_state_never_replaces_a_newer_one() {
    let (market, (_folder, file)) = (Market::with_a_year_of_orders(), new_file());
    let (mock, old) = (market.mock(), market.list(|_| true));
    let mut mirror = open(&mock, &file);
    market.change(OrderId(3));
    market.change(ODD_ORDER);
    mirror.poll(market.now()).unwrap();

    mock.script::<GetBusinessOrders>(page(json!(old)));
    market.wait(SignedDuration::from_mins(1));
    mirror.poll(market.now()).unwrap();
    assert_eq!(stored(&file), market.list(|_| true));
}

#[test]
fn orders_that_fit_no_type_are_kept() {
    let (market, (_folder, file)) = (Market::with_a_year_of_orders(), new_file());
    let mock = market.mock();
    let mut mirror = open(&mock, &file);
    mirror.poll(market.now()).unwrap();
    mock.script::<GetBusinessOrders>(page(json!([{ "orderId": "A-1" }])));
    market.wait(SignedDuration::from_mins(1));
    mirror.poll(market.now()).unwrap();

    let problems = texts(&file, "SELECT problem FROM orders WHERE status IS NULL");
    assert!(
        matches!(&problems[..], [only] if only.contains("delivery")),
        "{problems:?}"
    );
    let nameless = texts(&file, "SELECT json FROM orders_without_id");
    assert_eq!(nameless, [r#"{"orderId":"A-1"}"#]);
}

#[test]
fn events_may_be_late_doubled_or_of_an_unknown_type() {
    let (market, (_folder, file)) = (Market::with_a_year_of_orders(), new_file());
    let mock = market.mock();
    let mut mirror = open(&mock, &file);
    mirror.poll(market.now()).unwrap();
    let stale = market.list(|order| order.order_id == OrderId(3));
    market.change(OrderId(3));
    market.change(OrderId(10));

    let read = |body: &str| Event::read(body.as_bytes()).unwrap();
    for event in [
        Market::announce(OrderId(3)),
        read(r#"{"notificationType":"ORDER_GIFT_WRAPPED","orderId":10}"#),
        read(r#"{"notificationType":"CHAT_CREATED","chatId":1}"#),
    ] {
        mirror.on_event(&event).unwrap();
    }
    assert_eq!(stored(&file), market.list(|_| true));

    // The duplicate is even answered with the order as it was before.
    mock.script::<GetBusinessOrders>(page(json!(stale)));
    mirror.on_event(&Market::announce(OrderId(3))).unwrap();
    assert_eq!(stored(&file), market.list(|_| true));
}

#[test]
fn polling_finds_what_events_missed() {
    let (market, (_folder, file)) = (Market::with_a_year_of_orders(), new_file());
    let mock = market.mock();
    let mut mirror = open(&mock, &file);
    mirror.poll(market.now()).unwrap();
    // The first has no event, and the second can't be read when its event comes.
    for id in [2, 3, 4] {
        market.change(OrderId(id));
    }
    mock.script::<GetBusinessOrders>(MockReply::error(403, "FORBIDDEN", "no"));
    mirror.on_event(&Market::announce(OrderId(3))).unwrap_err();
    mirror.on_event(&Market::announce(OrderId(4))).unwrap();
    assert_ne!(stored(&file), market.list(|_| true));

    mirror.poll(market.now()).unwrap();
    assert_eq!(stored(&file), market.list(|_| true));
}

#[test]
fn the_program_runs() {
    main().unwrap();
}
