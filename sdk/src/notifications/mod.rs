//! Receives the notifications that Yandex Market (the Market) sends to your server. Needs the
//! feature `notifications`.
//!
//! If you answer a notification with 400, the Market never sends that event again. After any other
//! failure, the Market repeats the event, and delays all other events for up to 14 days. To avoid
//! both outcomes, this module accepts every JSON object as an [`Event`], even if the object matches
//! none of our types. Answer 200 only after you have stored the event.
//!
//! ```text
//! request --Senders::allows--> Event::read --is_ping--> your handler --> Integration::success
//!              | no                | no object   | yes       | failed
//!             403                 400           200         500
//! ```
//!
//! With the feature `tower`, `NotificationService` does these steps for you. With any other server,
//! do them yourself:
//!
//! ```
//! use yandex_market::Response;
//! use yandex_market::jiff::Timestamp;
//! use yandex_market::notifications::{Event, Integration, Senders};
//! # fn store(_: &str) -> Result<(), ()> { Ok(()) }
//!
//! fn answer(integration: &Integration, body: &[u8], now: Timestamp) -> Response {
//!     match Event::read(body) {
//!         Err(problem) => problem.reply(),
//!         Ok(event) if event.is_ping() || store(event.json()).is_ok() => integration.success(now),
//!         Ok(_) => integration.failure("the event could not be stored"),
//!     }
//! }
//!
//! assert!(Senders::market().allows("5.45.207.10".parse()?, [""; 0]));
//! let integration = Integration::new("my shop", "1.0")?;
//! let body = br#"{"notificationType":"NOT_YET_INVENTED"}"#;
//! assert_eq!(answer(&integration, body, Timestamp::UNIX_EPOCH).status(), 200);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod errors;
mod event;
mod network;
mod replies;
mod senders;
#[cfg(feature = "tower")]
mod service;

pub use errors::{InvalidSetting, NotAnObject, Untyped};
pub use event::Event;
pub use replies::Integration;
pub use senders::Senders;
#[cfg(feature = "tower")]
pub use service::NotificationService;

#[doc(no_inline)]
pub use crate::models::Notification;
