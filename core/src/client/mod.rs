//! The loops that join a transport to the [`policy`](crate::policy) machines. They are written
//! once, as async code, and the blocking client runs them on the calling thread.

mod asynchronous;
mod attempt;
mod blocking;
mod call;
mod clock;
mod downloads;
mod gate;
mod jobs;
mod on_thread;
mod reports;
mod sink;
mod throttle;
mod trace;

use core::time::Duration;

pub use asynchronous::AsyncClient;
pub use attempt::Attempt;
pub use blocking::Client;
pub use clock::Clock;

/// What a client is busy with, for a progress display. Needs the feature `std`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// An attempt failed, and the next one follows a wait.
    #[non_exhaustive]
    Retrying {
        /// The failure, on one line.
        reason: &'a str,
        /// The time until the next attempt.
        wait: Duration,
    },
    /// A call waits for its quota to reset, before it is sent.
    #[non_exhaustive]
    WaitingForQuota {
        /// The time until the reset.
        wait: Duration,
    },
    /// A report is being made.
    #[non_exhaustive]
    WaitingForReport {
        /// The id, with which the report can be resumed.
        report_id: &'a str,
        /// The time until the next poll.
        wait: Duration,
    },
    /// A part of a batch has its result.
    #[non_exhaustive]
    Batch {
        /// The items that have been sent.
        sent: usize,
        /// All the items.
        total: usize,
    },
}
