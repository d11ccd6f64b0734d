//! Jobs on an account where another program holds some of the parallel slots.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_lite::{StreamExt, future};
use proptest::prelude::*;
use serde_json::json;
use yandex_market::campaigns::GetCampaign;
use yandex_market::export::Export;
use yandex_market::jiff::civil::date;
use yandex_market::mock::{Mock, MockReply, sample};
use yandex_market::orders::{GetBusinessOrders, UpdateOrderStatuses};
use yandex_market::policy::ItemStatus::{Applied, NotSent, Rejected, Unknown};
use yandex_market::policy::RetryPolicy;
use yandex_market::{AsyncClient, Clock, GetAuthTokenInfo, Operation, RateLimit};

use crate::batches::{list, statuses};
use crate::dated_server::{DAY, Oddity, midnight};
use crate::exports::{CREATED, PARALLEL, daily_orders, orders, year};
use crate::simulation::{Mode, Neighbour, Network, latencies};
use crate::{CAMPAIGN, Fault, faults, in_turn, ok, seeded};

const LATENCY: Duration = Duration::from_millis(300);
const ORDERS_PER_CALL: i64 = 30;

fn always(slots: usize) -> Neighbour {
    Neighbour {
        slots,
        until: Duration::MAX,
        refuses_slowly: false,
    }
}

/// How often each order was saved, or may have been.
type Effects = Arc<Mutex<Vec<u32>>>;

/// A server that refuses any call which has one of the `bad` orders, and does not name the order.
fn order_server(count: i64, faults: Vec<Fault>, bad: Vec<i64>) -> (Mock, Effects) {
    let effects: Effects = Arc::new(Mutex::new(vec![0; count as usize]));
    let (mock, next_fault, record) = (Mock::new(), in_turn(faults), effects.clone());
    mock.handle::<UpdateOrderStatuses>(move |request| {
        let (fault, mut orders) = (next_fault(), list(request, "orders"));
        let ids: Vec<i64> = orders.iter().map(|o| o["id"].as_i64().unwrap()).collect();
        if fault == Fault::None && ids.iter().any(|id| bad.contains(id)) {
            return MockReply::error(400, "BAD_REQUEST", "Something is wrong");
        }
        if fault == Fault::None || fault.may_be_applied() {
            let mut effects = record.lock().unwrap();
            ids.iter().for_each(|id| effects[*id as usize] += 1);
        }
        for order in &mut orders {
            order["updateStatus"] = "OK".into();
        }
        (fault.reply()).unwrap_or_else(|| ok(json!({ "orders": orders })))
    });
    (mock, effects)
}

/// Runs `job` beside each kind of neighbour, and compares its time with the floor, which is the
/// shortest possible time. The job needs at least `calls` calls, and may make `limit` of them at
/// once.
fn stays_near_the_floor(calls: u32, limit: u32, server: impl Fn() -> Mock, job: impl Fn(&Network)) {
    for (slots, leaves) in [(1, false), (1, true), (3, false), (3, true)] {
        // A neighbour that leaves does so after half of the floor's time.
        let held = if leaves { 0.5 } else { 1.0 } * slots as f64;
        let floor = (LATENCY * calls).div_f64(f64::from(limit) - held);
        for refuses_slowly in [false, true] {
            let neighbour = Neighbour {
                slots,
                until: if leaves { floor / 2 } else { Duration::MAX },
                refuses_slowly,
            };
            let network =
                Network::new(&server(), &[300, 297, 304, 299, 300]).with_neighbour(neighbour);
            job(&network);
            let (ratio, refusals) = (network.now().div_duration_f64(floor), network.refusals());
            println!("{neighbour:?}: {ratio:.2} times the floor, {refusals} refusals");
            assert!(ratio <= 1.35, "{ratio} times the floor with {neighbour:?}");
            assert!((1..=calls as usize / 4).contains(&refusals), "{refusals}");
        }
    }
}

#[test]
fn a_batch_ends_near_the_floor_for_the_free_slots() {
    let count = 100 * ORDERS_PER_CALL;
    let server = || order_server(count, Vec::new(), Vec::new()).0;
    stays_near_the_floor(100, 4, server, |network| {
        assert!(network.batch(PARALLEL, statuses(count)).all_applied());
    });
}

#[test]
fn an_export_ends_near_the_floor_for_the_free_slots() {
    stays_near_the_floor(122, 6, daily_orders, |network| {
        let pages = network.export(PARALLEL, year());
        let items: usize = pages.map(|page| page.unwrap().items.len()).sum();
        assert_eq!(items, 365);
    });
}

#[test]
fn blocking_jobs_end_too() {
    let mode = Mode {
        is_async: false,
        is_parallel: true,
    };
    for slots in 1..4 {
        let (mock, effects) = order_server(600, Vec::new(), Vec::new());
        let network = Network::new(&mock, &[3000]).with_neighbour(always(slots));
        assert!(network.batch(mode, statuses(600)).all_applied());
        assert_eq!(*effects.lock().unwrap(), [1; 600]);

        let network = Network::new(&daily_orders(), &[3000]).with_neighbour(always(slots));
        let pages = network.export(mode, year());
        let items: usize = pages.map(|page| page.unwrap().items.len()).sum();
        assert_eq!(items, 365);
    }
}

#[test]
fn a_job_gives_up_when_no_slot_is_ever_free() {
    let network = Network::new(&Mock::new(), &[300]).with_neighbour(always(4));
    let outcome = network.batch(PARALLEL, statuses(3000));
    assert_eq!(outcome.count(NotSent), 3000);
    let error = outcome.items().next().unwrap().error.unwrap();
    assert_eq!(error.rate_limit(), Some(RateLimit::Parallel));
    assert!(network.refusals() <= 30, "{}", network.refusals());
}

#[test]
fn with_retries_off_a_refused_part_is_not_sent_again() {
    let (mock, _) = order_server(120, Vec::new(), Vec::new());
    let network = Network::new(&mock, &[300]).with_neighbour(always(1));
    let client = network.async_client(true).with_retry(RetryPolicy::none());
    let outcome = network.run(client.batch(statuses(120))).unwrap();
    assert_eq!((outcome.count(Applied), outcome.count(NotSent)), (90, 30));
}

fn neighbours() -> impl Strategy<Value = Neighbour> {
    let until = prop_oneof![
        Just(Duration::MAX),
        (0..3000_u64).prop_map(Duration::from_millis)
    ];
    (0..4_usize, until, any::<bool>()).prop_map(|(slots, until, refuses_slowly)| Neighbour {
        slots,
        until,
        refuses_slowly,
    })
}

/// The times after which the user stops waiting for a job, and makes a call.
fn time_outs() -> impl Strategy<Value = Vec<Duration>> {
    prop::collection::vec((0..900_u64).prop_map(Duration::from_millis), 0..4)
}

/// Makes `call`, and checks that it ends. It may fail only because the neighbour holds the slots.
fn call_beside_job(network: &Network, client: &AsyncClient<Network>, call: &impl Operation) {
    if let Err(error) = network.run(client.send(call)) {
        assert_eq!(error.rate_limit(), Some(RateLimit::Parallel), "{error}");
    }
}

/// A parallel client whose observer makes `call` after every `period` attempts, if that is set.
fn observed<O: Operation + Send + Sync + 'static>(
    network: &Network,
    period: Option<usize>,
    call: O,
) -> (AsyncClient<Network>, AsyncClient<Network>) {
    let (network, plain) = (network.clone(), network.async_client(true));
    let (inner, attempts) = (plain.clone(), Mutex::new(0_usize..));
    let observed = plain.clone().with_observer(move |_| {
        let attempt = attempts.lock().unwrap().next().unwrap();
        if period.is_some_and(|period| attempt % period == 0) {
            call_beside_job(&network, &inner, &call);
        }
    });
    (plain, observed)
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 100, ..seeded(150) })]

    #[test]
    fn a_batch_repeats_no_write_and_never_hangs(
        count in 1..400_i64,
        bad in prop::collection::vec(0..400_i64, 0..4),
        faults in prop_oneof![Just(Vec::new()), faults()],
        latencies in latencies(),
        neighbour in neighbours(),
        period in prop::option::of(1..5_usize),
        time_outs in time_outs(),
        drops_future in any::<bool>(),
        keeps_going in any::<bool>(),
    ) {
        let has_no_faults = faults.is_empty();
        let (mock, effects) = order_server(count, faults, bad.clone());
        mock.handle::<GetCampaign>(|_| MockReply::output::<GetCampaign>(&sample()));
        let network = Network::new(&mock, &latencies).with_neighbour(neighbour);
        let call = GetCampaign::new(CAMPAIGN);
        let (plain, client) = observed(&network, period, call.clone());
        let client = if keeps_going { client.keep_going() } else { client };
        let drops_calls = drops_future && !time_outs.is_empty();

        let mut batch = client.plan_batch(statuses(count)).unwrap();
        let mut run = Box::pin(client.run_batch(&mut batch));
        for patience in time_outs {
            let has_ended = async { run.as_mut().await; true };
            let has_ended = network.run(future::or(has_ended, async { network.sleep(patience).await; false }));
            if has_ended || drops_future {
                drop(run);
                run = Box::pin(client.run_batch(&mut batch));
            }
            call_beside_job(&network, &plain, &call);
        }
        network.run(run);

        for (entry, &effects) in batch.outcome().items().zip(effects.lock().unwrap().iter()) {
            prop_assert!(effects <= 1, "order {} was sent again", entry.item.id);
            prop_assert!(effects == 0 || (matches!(entry.status, Applied | Unknown) && !entry.resend));
            prop_assert!(entry.status != Applied || effects == 1);
            if has_no_faults {
                prop_assert!(entry.status != NotSent);
            }
            if has_no_faults && keeps_going && !drops_calls {
                let is_bad = bad.contains(&entry.item.id.0);
                prop_assert_eq!(entry.status, if is_bad { Rejected } else { Applied });
            }
        }
    }

    #[test]
    fn an_export_gives_each_item_once_and_never_hangs(
        days in prop::collection::vec(0..365_i64, 0..60),
        faults in prop_oneof![Just(Vec::new()), faults()],
        latencies in latencies(),
        neighbour in neighbours(),
        period in prop::option::of(1..5_usize),
        time_outs in time_outs(),
        drops_stream in any::<bool>(),
    ) {
        let has_no_faults = faults.is_empty();
        let noon = midnight(date(2025, 1, 1)) + DAY / 2;
        let items: Vec<_> = days.iter().map(|day| (noon + day * DAY, Oddity::None)).collect();
        let (mock, _) = CREATED.serve::<GetBusinessOrders>(&items, faults);
        mock.handle::<GetAuthTokenInfo>(|_| MockReply::output::<GetAuthTokenInfo>(&sample()));
        let network = Network::new(&mock, &latencies).with_neighbour(neighbour);
        let (plain, client) = observed(&network, period, GetAuthTokenInfo::new());
        let resume = |token: &str| client.export(Export::resume(orders(), token).unwrap());

        let (mut token, mut times_seen) = (year().resume_token(), vec![0; items.len()]);
        let (mut pages, mut time_outs) = (resume(&token), time_outs.into_iter());
        loop {
            let patience = time_outs.next().unwrap_or(Duration::from_secs(3600));
            let time_out = async { network.sleep(patience).await; None };
            match network.run(future::or(async { Some(pages.next().await) }, time_out)) {
                Some(None) => break,
                Some(Some(Ok(page))) => {
                    for item in &page.items {
                        times_seen[item.field::<usize>("number").unwrap().unwrap()] += 1;
                    }
                    token = page.resume_token;
                }
                Some(Some(Err(error))) => {
                    prop_assert!(!has_no_faults, "{error}");
                    pages = resume(&token);
                }
                None => {
                    if drops_stream {
                        pages = resume(&token);
                    }
                    call_beside_job(&network, &plain, &GetAuthTokenInfo::new());
                }
            }
        }
        prop_assert_eq!(times_seen, vec![1; items.len()]);
    }
}
