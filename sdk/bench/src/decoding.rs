#![allow(deprecated, reason = "`getOrders` has the most dates and decimals")]

use std::array::from_fn;

use rust_yandexmarket::models as peer;
use serde::de::{DeserializeOwned, IgnoredAny};
use yandex_market::categories::GetCategoriesTree;
use yandex_market::export::{By, Export};
use yandex_market::ids::BusinessId;
use yandex_market::jiff::civil::date;
use yandex_market::offers::GetOfferMappings;
use yandex_market::orders::{GetBusinessOrders, GetOrders};
use yandex_market::policy::Job;
use yandex_market::{ApiKey, GetAuthTokenInfo, Operation, Protocol, Response};

use crate::heap;
use crate::pages::{self, PAGES, Pages};
use crate::timing::{medians, time};

const ROUNDS: usize = 500;
const ORDERS: usize = 50;

/// The results for one kind of page. Each time is a median in nanoseconds.
pub struct Row {
    pub name: &'static str,
    pub bytes: usize,
    pub ours: u64,
    /// The time of the crate `rust-yandexmarket`. It is `None` for orders, which that crate lacks.
    pub peer: Option<u64>,
    /// The time that serde_json needs to scan the bytes without building a value.
    pub limit: u64,
    /// The time of that scan, plus the time to clone the decoded value.
    pub floor: u64,
    /// The time to read the same page through an `Export`.
    pub export: Option<u64>,
}

pub fn protocol() -> Protocol {
    Protocol::new(ApiKey::new("ACMA:fake-key").expect("a well-formed key"))
}

/// Each timed decoder gets a new copy of the page, as it would from a socket, and frees that copy.
fn decoder<O: Operation>(page: &[u8]) -> impl FnOnce() -> O::Output + use<O> {
    let (protocol, response) = (protocol(), Response::new(200, page));
    move || {
        protocol
            .decode::<O>(response)
            .expect("our decode")
            .into_inner()
    }
}

fn ours<O: Operation>(pages: &Pages) -> impl Fn(usize) -> u64 {
    |round| time(decoder::<O>(pages.for_round(round)))
}

fn plain<T: DeserializeOwned>(pages: &Pages) -> impl Fn(usize) -> u64 {
    |round| {
        let copy: Vec<u8> = pages.for_round(round).to_vec();
        time(move || serde_json::from_slice::<T>(&copy).expect("serde_json's decode"))
    }
}

/// The least that a decoder into owned values can cost: a scan of the bytes, and a clone of the result.
fn scan_and_clone<O: Operation<Output: Clone>>(pages: &Pages) -> impl Fn(usize) -> u64 {
    let results: [O::Output; PAGES] = from_fn(|round| decoder::<O>(pages.for_round(round))());
    move |round| {
        // This clone is not timed. It brings the value into the CPU cache. That is fair, because a
        // decoder's input is in the cache too.
        let result = results[round % PAGES].clone();
        plain::<IgnoredAny>(pages)(round) + time(|| result.clone())
    }
}

/// Times both steps of an export by creation date. The export splits a page into raw items, and
/// then the user decodes each item.
fn exported(pages: &Pages) -> impl Fn(usize) -> u64 {
    |round| {
        let orders = GetBusinessOrders::new(BusinessId(7));
        let august = date(2026, 8, 2)..=date(2026, 8, 28);
        let mut export = Export::new(orders, By::Creation, august).expect("an export");
        let (part, _) = export.next_part(1).expect("a first call");
        let (protocol, response) = (protocol(), Response::new(200, pages.for_round(round)));
        time(|| {
            let reply = protocol.decode::<<Export<GetBusinessOrders> as Job>::Call>(response);
            let page = export.record_part(part, reply).expect("a page");
            assert_eq!(page.items.len(), ORDERS);
            let typed = page
                .items
                .iter()
                .map(|item| item.typed().expect("an order"));
            typed.collect::<Vec<_>>()
        })
    }
}

type Contestant<'a> = &'a dyn Fn(usize) -> u64;

fn row<O: Operation<Output: Clone>>(
    name: &'static str,
    pages: &Pages,
    peer: Option<Contestant<'_>>,
    export: Option<Contestant<'_>>,
) -> Row {
    let [ours, limit, floor, peer_time, export_time] = medians(
        ROUNDS,
        [
            &ours::<O>(pages),
            &plain::<IgnoredAny>(pages),
            &scan_and_clone::<O>(pages),
            peer.unwrap_or(&|_| 0),
            export.unwrap_or(&|_| 0),
        ],
    );
    Row {
        name,
        bytes: pages.for_round(0).len(),
        ours,
        limit,
        floor,
        peer: peer.map(|_| peer_time),
        export: export.map(|_| export_time),
    }
}

pub fn rows() -> [Row; 4] {
    let (offers, tree) = (pages::offer_mappings(100), pages::categories_tree(11_000));
    let peer_offers = plain::<peer::GetOfferMappingsResponse>(&offers);
    let peer_tree = plain::<peer::GetCategoriesResponse>(&tree);
    let business_orders = pages::business_orders(ORDERS);
    let export = exported(&business_orders);
    [
        row::<GetOfferMappings>("offer-mappings", &offers, Some(&peer_offers), None),
        row::<GetCategoriesTree>("categories-tree", &tree, Some(&peer_tree), None),
        row::<GetOrders>("orders", &pages::orders(ORDERS), None, None),
        row::<GetBusinessOrders>("business-orders", &business_orders, None, Some(&export)),
    ]
}

pub fn token_allocations() -> u64 {
    let response = Response::new(200, pages::TOKEN)
        .with_header("X-RateLimit-Resource-Remaining", "99")
        .with_header(
            "X-RateLimit-Resource-Until",
            "Mon, 02 Mar 2026 11:00:00 GMT",
        )
        .with_header(
            "traceparent",
            "00-0123456789abcdef0123456789abcdef-0123456789abcdef-01",
        );
    let protocol = protocol();
    heap::watch(|| {
        protocol
            .decode::<GetAuthTokenInfo>(response)
            .expect("our decode")
    })
    .allocations
}

/// The decoding times and the peak heap sizes for 100 offers and for 1,000 offers. The heap size
/// includes the reply's body.
pub fn growth() -> ([u64; 2], [u64; 2]) {
    let sizes = [100, 1000].map(pages::offer_mappings);
    let [small, large] = sizes.each_ref().map(ours::<GetOfferMappings>);
    let peak = |pages: &Pages| {
        heap::watch(|| decoder::<GetOfferMappings>(pages.for_round(0))()).peak_bytes as u64
    };
    (
        medians(ROUNDS, [&small, &large]),
        sizes.each_ref().map(peak),
    )
}
