//! Operations for the cases where the server differs from its OpenAPI specification. With them you
//! can read anything that the server sent, and send anything that it accepts.
//!
//! | You want | Take |
//! | --- | --- |
//! | The reply's JSON and headers, or each item of a page on its own | [`Raw`] |
//! | To send a field or a parameter that the types lack | [`Extended`] |
//! | To call a route that has no type | [`Route`] |
//!
//! All three implement [`Operation`](crate::Operation). So they can wrap each other, and a client
//! pages, batches and retries them like any other operation.
//!
//! A path into JSON is written like this: `offers[2].price.value`.

mod extended;
mod item;
pub(crate) mod json;
mod page;
mod reply;
mod route;

pub use extended::Extended;
pub use item::RawItem;
pub use reply::{Raw, RawReply};
pub use route::Route;

// The program `market-call` uses this function to name the invalid field in the user's input.
#[doc(hidden)]
pub use crate::reply::walk::path_at;
