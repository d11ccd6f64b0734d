#![doc = include_str!("../README.md")]
#![warn(missing_docs, missing_debug_implementations)]
#![warn(clippy::exhaustive_enums, clippy::exhaustive_structs)]
#![allow(
    deprecated,
    reason = "the Market still serves its deprecated operations"
)]

#[macro_use]
mod refusal;

// The core: a request and a time go in, and a response comes out.
mod access;
mod calendar;
mod control;
mod filter;
mod input;
mod limits;
mod market;
mod paging;
mod reply;
mod route;
mod state;
mod trouble;

// The areas of the API. Each module has its state, its operations, and the methods that tests use
// to control it.
mod accounts;
mod catalogue;
mod chats;
mod notifications;
mod orders;
mod prices;
mod questions;
mod reports;
mod returns;
mod reviews;
mod stock;

// The public handles, the clock, the transports and the HTTP server.
mod calls;
mod clock;
mod demo;
mod sandbox;
mod seller;
#[cfg(feature = "server")]
mod server;
mod transport;

pub use calls::Call;
pub use orders::Purchase;
pub use prices::StoredPrice;
pub use refusal::Refusal;
pub use sandbox::Sandbox;
pub use seller::{Seller, SellerOptions};
#[cfg(feature = "server")]
pub use server::Server;
pub use stock::StockLevel;
pub use trouble::Trouble;
