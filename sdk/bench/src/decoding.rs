#![allow(deprecated, reason = "`getOrders` has the most dates and decimals")]

use rust_yandexmarket::models as peer;
use serde::de::{DeserializeOwned, IgnoredAny};
use yandex_market::categories::GetCategoriesTree;
use yandex_market::offers::GetOfferMappings;
use yandex_market::orders::GetOrders;
use yandex_market::{ApiKey, GetAuthTokenInfo, Operation, Protocol, Response};

use crate::heap;
use crate::pages::{self, Pages};
use crate::timing::{medians, time};

const ROUNDS: usize = 500;

/// Median nanoseconds.
pub struct Row {
    pub name: &'static str,
    pub bytes: usize,
    pub ours: u64,
    /// The peer has no model of an order.
    pub peer: Option<u64>,
    pub limit: u64,
}

pub fn protocol() -> Protocol {
    Protocol::new(ApiKey::new("ACMA:fake-key").expect("a well-formed key"))
}

/// Each contestant gets a fresh copy of the page, as from a socket, and frees it.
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

fn row<O: Operation, Peer: DeserializeOwned>(name: &'static str, pages: &Pages) -> Row {
    let [ours, peer, limit] = medians(
        ROUNDS,
        [
            &ours::<O>(pages),
            &plain::<Peer>(pages),
            &plain::<IgnoredAny>(pages),
        ],
    );
    Row {
        name,
        bytes: pages.for_round(0).len(),
        ours,
        peer: Some(peer),
        limit,
    }
}

fn row_without_peer<O: Operation>(name: &'static str, pages: &Pages) -> Row {
    let [ours, limit] = medians(ROUNDS, [&ours::<O>(pages), &plain::<IgnoredAny>(pages)]);
    Row {
        name,
        bytes: pages.for_round(0).len(),
        ours,
        peer: None,
        limit,
    }
}

pub fn rows() -> [Row; 3] {
    [
        row::<GetOfferMappings, peer::GetOfferMappingsResponse>(
            "offer-mappings",
            &pages::offer_mappings(100),
        ),
        row::<GetCategoriesTree, peer::GetCategoriesResponse>(
            "categories-tree",
            &pages::categories_tree(11_000),
        ),
        row_without_peer::<GetOrders>("orders", &pages::orders(50)),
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

/// The time and the peak heap, the body included, for 100 offers and for 1,000.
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
