//! An export yields each item of its date range exactly once, whichever failures occur.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde::de::DeserializeOwned;
use yandex_market::export::{By, Export};
use yandex_market::feedback::{GetGoodsFeedbacks, GetGoodsFeedbacksUrbanads, GetGoodsQuestions};
use yandex_market::jiff::civil::date;
use yandex_market::models::OrderDatesFilter;
use yandex_market::orders::{GetBusinessOrders, GetOrders};
use yandex_market::policy::Paged;

use crate::dated_server::{DAY, FILTERS, Listing, Oddity, Rules, day, instant, midnight};
use crate::simulation::{Mode, Network, latencies, modes};
use crate::{BUSINESS, CAMPAIGN, Fault, faults, seeded};

#[derive(Clone, Debug)]
struct Scenario {
    rules: Rules,
    span: (i64, i64),
    /// The date range is set in the operation's own fields, so the API's rules decide whether its
    /// ends are included.
    is_own_range: bool,
    /// For each item: an edge of the date range or of a window, the item's distance from that edge,
    /// and its oddity.
    items: Vec<(Index, i64, Oddity)>,
    faults: Vec<Fault>,
    latencies: Vec<u64>,
    /// For each run that crashes: its mode, and how many pages it stores before the crash.
    crashes: Vec<(Mode, usize)>,
    last_mode: Mode,
}

fn spans() -> impl Strategy<Value = (i64, i64)> {
    let time_of_day = || prop_oneof![Just(0), (0..86_400_i64).prop_map(|s| s * 1000), 0..DAY];
    let days = prop_oneof![
        0..4_i64,
        0..420_i64,
        select(&[26, 27, 30, 31, 60, 120, 180, 181, 360])
    ];
    (
        0..800_i64,
        time_of_day(),
        days,
        prop_oneof![Just(0), time_of_day()],
    )
        .prop_map(|(first, time, days, more)| {
            let start = midnight(date(2024, 1, 1)) + first * DAY + time;
            (start, start + days * DAY + more)
        })
}

fn scenarios(is_own_range: bool) -> impl Strategy<Value = Scenario> {
    let near = select(&[
        -DAY - 1,
        -DAY,
        -1001,
        -1000,
        -1,
        0,
        1,
        999,
        1000,
        DAY - 1,
        DAY,
    ]);
    let distance = prop_oneof![2 => Just(0), 5 => near, 2 => -20 * DAY..20 * DAY];
    let oddity = prop_oneof![6 => Just(Oddity::None), 1 => Just(Oddity::LacksField), 1 => Just(Oddity::LacksTime)];
    (
        (select(&FILTERS), any::<(bool, bool)>()),
        spans(),
        prop::collection::vec((any::<Index>(), distance, oddity), 0..40),
        faults(),
        latencies(),
        prop::collection::vec((modes(), 0..6_usize), 0..3),
        modes(),
    )
        .prop_map(
            move |(
                ((listing, by), guess),
                (start, end),
                items,
                faults,
                latencies,
                crashes,
                last_mode,
            )| {
                let rules = Rules { listing, by, guess };
                let needs_days = by == By::Shipment || (is_own_range && rules.takes_days());
                let span = match (needs_days, is_own_range) {
                    (true, true) => (midnight(day(start)), midnight(day(end)) + DAY),
                    (true, false) => (midnight(day(start)), midnight(day(end))),
                    (false, true) => (start, end.max(start + 1000)),
                    (false, false) => (start, end),
                };
                Scenario {
                    rules,
                    span,
                    is_own_range,
                    items,
                    faults,
                    latencies,
                    crashes,
                    last_mode,
                }
            },
        )
}

impl Scenario {
    fn check(&self) {
        let (from, to) = self.span;
        let own = |by: By| self.is_own_range && self.rules.by == by;
        let days = |by: By| own(by).then(|| (day(from), day(to))).unzip();
        let instants = |by: By| own(by).then(|| (instant(from), instant(to))).unzip();
        match self.rules.listing {
            Listing::BusinessOrders => {
                let mut dates = OrderDatesFilter::new();
                (dates.creation_date_from, dates.creation_date_to) = days(By::Creation);
                (dates.shipment_date_from, dates.shipment_date_to) = days(By::Shipment);
                (dates.update_date_from, dates.update_date_to) = instants(By::Update);
                let mut orders = GetBusinessOrders::new(BUSINESS);
                orders.dates = self.is_own_range.then_some(dates);
                self.check_with(orders);
            }
            Listing::StoreOrders => {
                let mut orders = GetOrders::new(CAMPAIGN);
                (orders.from_date, orders.to_date) = days(By::Creation);
                (
                    orders.supplier_shipment_date_from,
                    orders.supplier_shipment_date_to,
                ) = days(By::Shipment);
                (orders.updated_at_from, orders.updated_at_to) = instants(By::Update);
                self.check_with(orders);
            }
            Listing::Reviews => {
                let mut reviews = GetGoodsFeedbacks::new(BUSINESS);
                (reviews.date_time_from, reviews.date_time_to) = instants(By::Creation);
                self.check_with(reviews);
            }
            Listing::AdvertiserReviews => {
                let mut reviews = GetGoodsFeedbacksUrbanads::new(BUSINESS);
                (reviews.date_time_from, reviews.date_time_to) = instants(By::Creation);
                self.check_with(reviews);
            }
            Listing::Questions => {
                let mut questions = GetGoodsQuestions::new(BUSINESS);
                (questions.date_from, questions.date_to) = days(By::Creation);
                self.check_with(questions);
            }
        }
    }

    fn wants(&self, time: i64) -> bool {
        if self.is_own_range {
            self.rules.lists(self.span, time)
        } else {
            (self.span.0 / 1000..self.span.1 / 1000).contains(&(time / 1000))
        }
    }

    /// Gives each item its time. The windows' edges are found by running the export once with no
    /// items.
    fn place_items<O: Paged + Clone>(&self, export: &Export<O>) -> Vec<(i64, Oddity)> {
        let (mock, _) = self.rules.serve::<O>(&[], Vec::new());
        let first_mode = self.crashes.first().map_or(self.last_mode, |crash| crash.0);
        let mode = Mode {
            is_async: true,
            ..first_mode
        };
        Network::new(&mock, &[1])
            .export(mode, export.clone())
            .for_each(drop);
        let windows = mock
            .requests()
            .into_iter()
            .map(|request| self.rules.range(&request));
        let edges: Vec<i64> = windows
            .chain([self.span])
            .flat_map(<[i64; 2]>::from)
            .collect();
        let place = |(edge, distance, oddity): &(Index, i64, Oddity)| {
            (self.rules.stored(edge.get(&edges) + distance), *oddity)
        };
        self.items.iter().map(place).collect()
    }

    fn check_with<O: Paged<Item: DeserializeOwned> + Clone>(&self, operation: O) {
        let (from, to) = (instant(self.span.0), instant(self.span.1));
        let export = if self.is_own_range {
            Export::of_own_range(operation.clone(), to)
                .unwrap()
                .unwrap()
        } else {
            Export::new(operation.clone(), self.rules.by, from..to).unwrap()
        };
        let items = self.place_items(&export);
        let (mock, refused) = self.rules.serve::<O>(&items, self.faults.clone());
        let network = Network::new(&mock, &self.latencies);

        let mut times_seen = vec![0; items.len()];
        let (mut token, mut last_pages) = (export.resume_token(), 0);
        let mut crashes = self.crashes.iter().copied();
        let mut fresh = Some(export);
        loop {
            let crash = crashes.next();
            let (mode, pages) = crash.unwrap_or((self.last_mode, usize::MAX));
            let export = fresh
                .take()
                .unwrap_or_else(|| Export::resume(operation.clone(), &token).unwrap());
            let mut has_failed = false;
            // A crash loses the current page, and the pages that were fetched ahead.
            for (index, page) in network.export(mode, export).enumerate() {
                match page {
                    _ if index == pages => break,
                    Ok(page) => {
                        assert_eq!(last_pages, 0, "a page came after the last");
                        for item in &page.items {
                            let number: usize = item.field("number").unwrap().unwrap();
                            times_seen[number] += 1;
                            match items[number].1 {
                                Oddity::None => drop(item.typed().unwrap()),
                                Oddity::LacksField => assert!(item.typed().is_err()),
                                Oddity::LacksTime => {}
                            }
                        }
                        last_pages += usize::from(page.is_last);
                        token = page.resume_token;
                    }
                    Err(error) => {
                        has_failed = true;
                        // Resuming must work from the stored token and from the error's token
                        // alike.
                        if index % 2 == 1 {
                            token = error.page_token().unwrap().into();
                        }
                    }
                }
            }
            let refused = refused.lock().unwrap();
            assert!(refused.is_empty(), "the server refused {refused:?}");
            if crash.is_none() && !has_failed {
                break;
            }
        }

        for (&(time, oddity), seen) in items.iter().zip(times_seen) {
            // If an item just outside the range has no time, the export can't tell that it is
            // outside, and keeps it.
            let is_in_doubt = oddity == Oddity::LacksTime && !self.wants(time) && seen == 1;
            let expected = usize::from(self.wants(time) || is_in_doubt);
            assert_eq!(seen, expected, "the item of {}, {oddity:?}", instant(time));
        }
        assert_eq!(last_pages, usize::from(!mock.requests().is_empty()));
        let is_parallel =
            self.last_mode.is_parallel || self.crashes.iter().any(|crash| crash.0.is_parallel);
        let limit = if is_parallel {
            O::INFO.parallel_limit
        } else {
            1
        };
        assert!(
            network.peak() <= limit as usize,
            "{} calls at once",
            network.peak()
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 100, ..seeded(400) })]

    #[test]
    fn each_item_of_a_span_comes_once(scenario in scenarios(false)) {
        scenario.check();
    }

    #[test]
    fn an_own_range_gives_what_a_server_with_no_limit_would(scenario in scenarios(true)) {
        scenario.check();
    }
}
