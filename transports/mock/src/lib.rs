#![doc = include_str!("../README.md")]
#![warn(missing_docs, missing_debug_implementations)]
#![warn(clippy::exhaustive_enums, clippy::exhaustive_structs)]

mod clock;
mod error;
mod mock;
mod reply;
mod sample;
mod sent;
mod server;
mod typed;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use clock::MockClock;
pub use error::MockError;
pub use mock::Mock;
pub use reply::MockReply;
pub use sample::{Sample, sample};
pub use sent::SentRequest;
pub use server::MockServer;

/// Locks the mutex even if it is poisoned. A panic here would hide the message of the panic that
/// failed the test.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
