#![doc = include_str!("../README.md")]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(missing_docs, missing_debug_implementations)]
#![warn(clippy::exhaustive_enums, clippy::exhaustive_structs)]

extern crate alloc;
#[cfg(feature = "report-rows")]
extern crate std;

#[cfg(feature = "__domain")]
#[macro_use]
#[cfg_attr(
    not(feature = "full"),
    allow(unused, reason = "no one domain needs all of it")
)]
mod support;

#[cfg(any(feature = "feedback", feature = "orders"))]
pub mod export;
mod generated;
#[cfg(feature = "__domain")]
pub mod moscow;
#[cfg(feature = "notifications")]
pub mod notifications;
pub mod registry;
#[cfg(feature = "reports")]
mod report_polling;
#[cfg(feature = "report-rows")]
pub mod report_rows;
#[cfg(any(feature = "offers", feature = "prices"))]
mod rules;
mod verdicts;

#[cfg(feature = "__domain")]
pub use generated::*;
#[doc(inline)]
pub use yandex_market_core::*;

/// The crate for the dates and times in the API's types. Needs `report-rows`, or the feature of any
/// API domain, such as `orders`.
#[cfg(any(feature = "__domain", feature = "report-rows"))]
pub use jiff;
/// The crate for the money and other decimals in the API's types. Needs `report-rows`, or the
/// feature of any API domain, such as `orders`.
#[cfg(any(feature = "__domain", feature = "report-rows"))]
pub use rust_decimal;

/// A fake API that gives the replies which your test has prepared. Needs the feature `mock`.
#[cfg(feature = "mock")]
#[doc(inline)]
pub use yandex_market_mock as mock;
/// Needs the feature `reqwest`.
#[cfg(feature = "reqwest")]
#[doc(inline)]
pub use yandex_market_reqwest::{ReqwestTransport, reqwest};
/// Needs the feature `tower`.
#[cfg(feature = "tower")]
#[doc(inline)]
pub use yandex_market_tower::TowerTransport;
/// Needs the feature `ureq`.
#[cfg(feature = "ureq")]
#[doc(inline)]
pub use yandex_market_ureq::{UreqTransport, ureq};
