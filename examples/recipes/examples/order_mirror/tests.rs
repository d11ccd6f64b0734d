use std::sync::atomic::{AtomicI64, Ordering};

use serde_json::{Value, json};
use tempfile::TempDir;
use yandex_market::ids::OrderId;
use yandex_market::mock::MockReply;
use yandex_market::models::BusinessOrder;
use yandex_market::orders::GetBusinessOrders;
use yandex_market_sandbox::Seller;

use super::*;
use crate::mirror::INBOX_SIZE;

const HOUR: Duration = Duration::from_secs(3600);
const AGES_IN_DAYS: [i64; 6] = [100, 70, 31, 30, 2, 0];

/// A seller with an open order of each age, and the mirror's file.
struct Shop {
    sandbox: Sandbox,
    seller: Seller,
    orders: [OrderId; 6],
    folder: TempDir,
}

/// One shop for each reading of a list that names no dates of creation.
fn under_both_readings() -> [Shop; 2] {
    [true, false].map(Shop::new)
}

fn purchase(seller: &Seller) -> Purchase {
    Purchase::new(seller.fbs()).item("kettle", 1).item("mug", 1)
}

/// Removes a line the first time, and cancels the order the second time. An hour then passes.
fn change(seller: &Seller, id: OrderId) {
    let removed = seller.remove_order_item(id, "mug");
    removed.or_else(|_| seller.cancel_order(id)).unwrap();
    seller.sandbox().advance(HOUR);
}

fn page(orders: Value) -> MockReply {
    MockReply::json(200, json!({ "orders": orders }).to_string())
}

impl Shop {
    fn new(keeps_default_range: bool) -> Self {
        let sandbox = Sandbox::new();
        sandbox.keep_default_creation_range(keeps_default_range);
        let seller = sandbox.seller();
        seller.add_offer("kettle", 2490, 100);
        seller.add_offer("mug", 490, 100);
        let orders = AGES_IN_DAYS.map(|days| {
            let purchase = purchase(&seller).placed_at(sandbox.now() - (days * 24).hours());
            seller.place_order(purchase).unwrap()
        });
        sandbox.take_notifications();
        sandbox.advance(HOUR);
        Self {
            sandbox,
            seller,
            orders,
            folder: tempfile::tempdir().unwrap(),
        }
    }

    fn connect(&self) -> Connection {
        let file = Connection::open(self.folder.path().join("orders.sqlite")).unwrap();
        // Only a power cut needs the disk to be flushed.
        file.execute_batch("PRAGMA synchronous = OFF").unwrap();
        file
    }

    fn mirror_with(&self, client: Client<Sandbox>, file: Connection) -> Result<Mirror<Sandbox>> {
        let first_day = moscow::time(self.seller.orders()[0].creation_date).date();
        let business = self.seller.business_id();
        Ok(Mirror::new(client, business, first_day, Store::new(file)?))
    }

    fn mirror(&self) -> Mirror<Sandbox> {
        let client = self.seller.client();
        self.mirror_with(client, self.connect()).unwrap()
    }

    /// Polls as a program that has just started.
    fn poll(&self) -> Result<()> {
        self.mirror().poll(self.sandbox.now())
    }

    fn notify(&self, mirror: &Mirror<Sandbox>) {
        for event in self.sandbox.take_notifications() {
            mirror.inbox.add(&Event::new(event));
        }
    }

    fn texts(&self, query: &str) -> Vec<String> {
        let file = self.connect();
        let mut query = file.prepare(query).unwrap();
        let rows = query.query_map([], |row| row.get(0)).unwrap();
        rows.map(|row| row.unwrap()).collect()
    }

    fn is_mirrored(&self) -> bool {
        let rows = self.texts("SELECT json FROM orders ORDER BY id");
        let stored = rows.iter().map(|json| serde_json::from_str(json).unwrap());
        let mut orders = self.seller.orders();
        orders.sort_by_key(|order| order.order_id);
        stored.collect::<Vec<BusinessOrder>>() == orders
    }
}

#[test]
fn a_poll_finds_a_change_to_an_order_of_any_age() -> Result<()> {
    for shop in under_both_readings() {
        shop.poll()?;
        for id in shop.orders {
            change(&shop.seller, id);
            assert!(!shop.is_mirrored());
            shop.poll()?;
            assert!(shop.is_mirrored(), "order {id}");
        }
    }
    Ok(())
}

#[test]
fn a_poll_reads_only_what_changed_in_one_call_for_each_30_days() -> Result<()> {
    for shop in under_both_readings() {
        shop.poll()?;
        shop.connect().execute("DELETE FROM orders", [])?;
        change(&shop.seller, shop.orders[0]);
        shop.sandbox.take_calls();
        shop.poll()?;
        assert_eq!(shop.texts("SELECT json FROM orders").len(), 1);
        assert_eq!(shop.sandbox.calls().len(), 4);
    }
    Ok(())
}

#[test]
fn a_pause_of_any_length_loses_no_change() -> Result<()> {
    for hours in [1, 30 * 24 - 2, 30 * 24 - 1, 30 * 24, 200 * 24] {
        for shop in under_both_readings() {
            shop.poll()?;
            shop.seller.place_order(purchase(&shop.seller))?;
            change(&shop.seller, shop.orders[0]);
            shop.sandbox.advance(HOUR * hours);
            shop.poll()?;
            assert!(shop.is_mirrored(), "after {hours} hours");
        }
    }
    Ok(())
}

/// Loads and then polls while orders change, but dies at the commit after `commits`. A kill leaves
/// only what was committed, so these stops give every file that a kill can leave.
fn run_for(commits: i64, shop: &Shop, client: Client<Sandbox>) -> Result<()> {
    let (mut file, left) = (shop.connect(), AtomicI64::new(commits));
    file.commit_hook(Some(move || left.fetch_sub(1, Ordering::Relaxed) <= 0))?;
    let (seller, orders, calls) = (shop.seller.clone(), shop.orders, AtomicI64::new(0));
    let busy_client = client.with_observer(move |_| {
        // Of each two orders, the pass has read the first and has not reached the second.
        if matches!(calls.fetch_add(1, Ordering::Relaxed), 1 | 6) {
            seller.place_order(purchase(&seller)).unwrap();
            change(&seller, orders[0]);
            change(&seller, orders[4]);
        }
    });
    let mut mirror = shop.mirror_with(busy_client, file)?;
    mirror.poll(shop.sandbox.now())?;
    mirror.poll(shop.sandbox.now())
}

fn stop_at_every_point(client_of: fn(&Seller) -> Client<Sandbox>) -> Result<()> {
    for commits in 0.. {
        let mut has_finished = true;
        for shop in under_both_readings() {
            // One window gets a second page, so that a stop also falls between two pages.
            shop.sandbox.shorten_pages(true);
            let earlier = purchase(&shop.seller).placed_at(shop.sandbox.now() - (60 * 24).hours());
            for _ in 0..26 {
                shop.seller.place_order(earlier.clone())?;
            }
            if let Err(error) = run_for(commits, &shop, client_of(&shop.seller)) {
                assert!(error.to_string().contains("constraint failed"), "{error}");
                has_finished = false;
            }
            change(&shop.seller, shop.orders[1]);
            shop.poll()?;
            assert!(shop.is_mirrored(), "after {commits} commits");
        }
        if has_finished {
            assert!(commits > 12, "{commits}");
            break;
        }
    }
    Ok(())
}

#[test]
fn the_file_matches_the_market_after_a_kill_at_any_point() -> Result<()> {
    stop_at_every_point(Seller::client)
}

#[test]
fn the_file_matches_after_a_kill_with_windows_in_parallel() -> Result<()> {
    stop_at_every_point(|seller| seller.client().in_parallel())
}

#[test]
fn a_failed_pass_is_resumed_unless_its_token_is_refused() -> Result<()> {
    let damage = "UPDATE checkpoints SET resume_token = 'damaged'";
    for (status, edit, calls) in [(403, "", 3), (400, "", 4), (403, damage, 4)] {
        for shop in under_both_readings() {
            shop.poll()?;
            change(&shop.seller, shop.orders[4]);
            let refusal = MockReply::error(status, "REFUSED", "no");
            shop.sandbox.script::<GetBusinessOrders>(page(json!([])));
            shop.sandbox.script::<GetBusinessOrders>(refusal);
            shop.poll().unwrap_err();
            shop.connect().execute_batch(edit)?;

            shop.sandbox.take_calls();
            shop.poll()?;
            assert_eq!(shop.sandbox.calls().len(), calls);
            assert!(shop.is_mirrored());
        }
    }
    Ok(())
}

#[test]
fn a_clock_that_is_ahead_loses_no_change() -> Result<()> {
    for shop in under_both_readings() {
        shop.mirror().poll(shop.sandbox.now() + 5.minutes())?;
        change(&shop.seller, shop.orders[0]);
        shop.poll()?;
        assert!(shop.is_mirrored());
    }
    Ok(())
}

#[test]
fn a_clock_that_was_set_back_loses_no_change() -> Result<()> {
    for shop in under_both_readings() {
        // The second poll asks only for changes in the future, so it misses this change.
        let poll_a_day_ahead = || shop.mirror().poll(shop.sandbox.now() + 24.hours());
        poll_a_day_ahead()?;
        change(&shop.seller, shop.orders[0]);
        poll_a_day_ahead()?;
        shop.poll()?;
        assert!(shop.is_mirrored());
    }
    Ok(())
}

#[test]
fn orders_that_fit_no_type_are_kept() -> Result<()> {
    let shop = Shop::new(true);
    let odd_orders = json!([{ "orderId": 1 }, { "orderId": "A-1" }]);
    shop.sandbox.script::<GetBusinessOrders>(page(odd_orders));
    shop.poll()?;
    let problems = shop.texts("SELECT problem FROM orders WHERE status IS NULL");
    assert!(matches!(&problems[..], [only] if only.contains("campaignId")));
    let nameless = shop.texts("SELECT json FROM orders_without_id");
    assert_eq!(nameless, [r#"{"orderId":"A-1"}"#]);
    Ok(())
}

#[test]
fn events_may_come_twice_out_of_order_or_with_an_unknown_type() -> Result<()> {
    for shop in under_both_readings() {
        shop.poll()?;
        let (mirror, [oldest, other, ..]) = (shop.mirror(), shop.orders);
        let stale = shop.seller.order(other);
        shop.sandbox.send_notifications_twice(true);
        shop.sandbox.send_notifications_newest_first(true);
        shop.seller.cancel_order(oldest)?;
        let new = shop.seller.place_order(purchase(&shop.seller).unpaid())?;
        shop.seller.pay_order(new)?;
        shop.seller.remove_order_item(other, "mug")?;
        let unknown = json!({ "notificationType": "ORDER_GIFT_WRAPPED", "orderId": other });
        let unknown = Event::read(unknown.to_string().as_bytes())?;

        shop.sandbox.take_calls();
        shop.notify(&mirror);
        mirror.inbox.add(&unknown);
        assert!(shop.sandbox.calls().is_empty());
        mirror.follow_events(Duration::ZERO);
        assert_eq!(shop.sandbox.calls().len(), 3);
        assert!(shop.is_mirrored());

        // The Market answers a late duplicate with the order as it was before.
        shop.sandbox
            .script::<GetBusinessOrders>(page(json!([stale])));
        mirror.inbox.add(&unknown);
        mirror.follow_events(Duration::ZERO);
        assert!(shop.is_mirrored());
    }
    Ok(())
}

#[test]
fn events_are_taken_and_handled_in_the_middle_of_a_poll() -> Result<()> {
    for shop in under_both_readings() {
        let mut mirror = shop.mirror();
        let (inbox, id) = (mirror.inbox.clone(), shop.orders[5]);
        let event = json!({ "notificationType": "ORDER_UPDATED", "orderId": id }).to_string();
        let event = Event::read(event.as_bytes())?;
        let newest = json!([shop.seller.order(id)]);
        // The poll waits for this reply. If `add` waited for the poll, neither would end.
        shop.sandbox.handle::<GetBusinessOrders>(move |call| {
            let list: GetBusinessOrders = call.read().unwrap();
            if list.order_ids.is_some() {
                return page(newest.clone());
            }
            (0..2 * INBOX_SIZE).for_each(|_| inbox.add(&event));
            page(json!([]))
        });
        mirror.poll(shop.sandbox.now())?;
        let stored = shop.texts("SELECT CAST(id AS TEXT) FROM orders");
        assert_eq!(stored, [id.to_string()]);
    }
    Ok(())
}

#[test]
fn polling_finds_what_events_missed() -> Result<()> {
    for shop in under_both_readings() {
        shop.poll()?;
        let mirror = shop.mirror();
        // The first order cannot be read when its event comes. The second event dies in the inbox.
        let refusal = MockReply::error(403, "FORBIDDEN", "no");
        shop.sandbox.script::<GetBusinessOrders>(refusal);
        shop.seller.cancel_order(shop.orders[0])?;
        shop.notify(&mirror);
        mirror.follow_events(Duration::ZERO);
        shop.seller.cancel_order(shop.orders[1])?;
        shop.notify(&mirror);
        drop(mirror);
        assert!(!shop.is_mirrored());

        shop.sandbox.advance(HOUR);
        shop.poll()?;
        assert!(shop.is_mirrored());
    }
    Ok(())
}

#[test]
fn the_program_runs() -> Result<()> {
    main()
}
