//! The two clients. They connect a transport to the state machines in [`policy`](crate::policy).
//! The logic is written once, as async code, and the blocking client runs that code on the calling
//! thread.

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

/// What a client is doing, for a progress display. Needs the feature `std`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// An attempt has failed, and the client will retry after a wait.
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
    /// The server is still generating a report.
    #[non_exhaustive]
    WaitingForReport {
        /// The report's id. Pass it to `resume_report` if the program is interrupted.
        report_id: &'a str,
        /// The time until the next poll.
        wait: Duration,
    },
    /// One call of a batch has ended.
    #[non_exhaustive]
    Batch {
        /// How many items have been sent.
        sent: usize,
        /// How many items the batch has.
        total: usize,
    },
}
