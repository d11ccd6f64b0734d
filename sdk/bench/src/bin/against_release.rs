//! Compares the speed of decoding and of calls in the current code and in a release. The script
//! `against-release` builds this program. Without that script, the program compares the current
//! code with itself, which shows the measurement noise.

#![allow(deprecated, reason = "`getOrders` has the most dates and decimals")]

#[path = "../heap.rs"]
#[allow(dead_code, reason = "shared with the main benchmark")]
mod heap;
#[path = "../pages.rs"]
mod pages;
#[path = "../timing.rs"]
mod timing;
#[path = "../token_server.rs"]
mod token_server;

#[cfg(not(feature = "released"))]
use yandex_market as released;

use crate::timing::{medians, time};

macro_rules! protocol {
    ($library:ident) => {
        $library::Protocol::new($library::ApiKey::new("ACMA:fake-key").expect("a well-formed key"))
    };
}

macro_rules! decoding {
    ($name:literal, $pages:expr, $($operation:ident)::+) => {{
        let pages = $pages;
        macro_rules! with {
            ($library:ident) => {
                |round| {
                    let (protocol, response) = (protocol!($library), $library::Response::new(200, pages.for_round(round)));
                    time(|| protocol.decode::<$library::$($operation)::+>(response).expect("a page"))
                }
            };
        }
        print_row($name, medians(2000, [&with!(yandex_market), &with!(released)]));
    }};
}

fn print_row(work: &str, [today, release]: [u64; 2]) {
    let change = (today as f64 / release as f64 - 1.0) * 100.0;
    println!(
        "| {work} | {} µs | {} µs | {change:+.1}% |",
        today / 1000,
        release / 1000
    );
}

fn main() {
    heap::settle();
    println!("| Work | Today | The release | Change in time |\n| --- | --- | --- | --- |");
    decoding!(
        "Decoding `offer-mappings`",
        pages::offer_mappings(100),
        offers::GetOfferMappings
    );
    decoding!(
        "Decoding `categories-tree`",
        pages::categories_tree(11_000),
        categories::GetCategoriesTree
    );
    decoding!("Decoding `orders`", pages::orders(50), orders::GetOrders);
    decoding!(
        "Decoding `business-orders`",
        pages::business_orders(50),
        orders::GetBusinessOrders
    );

    let base = token_server::start();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    let runtime = &runtime.expect("a runtime");
    macro_rules! calls {
        ($library:ident) => {{
            let protocol = protocol!($library).with_base_url(base.parse().expect("a loopback URL"));
            let blocking = $library::Client::new(protocol.clone(), $library::UreqTransport::new());
            let asynchronous =
                $library::AsyncClient::new(protocol, $library::ReqwestTransport::new());
            let call = $library::GetAuthTokenInfo::new;
            (
                move |_| time(|| blocking.send(&call()).expect("a reply")),
                move |_| {
                    time(|| {
                        runtime
                            .block_on(asynchronous.send(&call()))
                            .expect("a reply")
                    })
                },
            )
        }};
    }
    let (today, release) = (calls!(yandex_market), calls!(released));
    print_row("A call through ureq", medians(6000, [&today.0, &release.0]));
    print_row(
        "A call through reqwest",
        medians(6000, [&today.1, &release.1]),
    );
}
