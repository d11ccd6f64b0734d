//! For when the server and the spec differ: whatever it sent you can read, and whatever it takes
//! you can send.
//!
//! | You want | Take |
//! | --- | --- |
//! | The reply's JSON and headers, or each item of a page on its own | [`Raw`] |
//! | To send a field or a parameter that the types lack | [`Extended`] |
//! | To call a route that has no type | [`Route`] |
//!
//! Each is an [`Operation`](crate::Operation), so they nest, and page, batch and retry as any does.
//! A path into JSON is written as errors write it: `offers[2].price.value`.

mod extended;
mod item;
mod json;
mod page;
mod reply;
mod route;

pub use extended::Extended;
pub use item::RawItem;
pub use reply::{Raw, RawReply};
pub use route::Route;
