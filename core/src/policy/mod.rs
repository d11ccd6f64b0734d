//! Retries, limits, paging, batches and reports as pure state machines.
//!
//! They have no clock, socket or randomness: those are arguments. The clients are loops over
//! them, and you need them only to drive the API without a client, as on `no_std`.
//!
//! ```text
//! Pager, Job, ReportPoll      which operation comes next
//!            |
//!         Limiter             may it start, or are too many in flight?
//!            |
//!       QuotaTracker          is it sure to be refused?
//!            |
//!        transport
//!            |
//!          Retry              wait and go again, or give up
//! ```
//!
//! A time called `now` is the time since the Unix epoch. Without a calendar clock, any steady
//! clock will do as long as replies carry a `Date` header.

mod batch;
mod batch_error;
mod batch_ledger;
mod batch_outcome;
mod batch_plan;
mod batch_queue;
mod batched;
mod blame;
mod download;
mod job;
mod limiter;
mod pager;
mod quota_tracker;
mod report;
mod retry;
mod verdicts;

pub use batch::Batch;
pub use batch_outcome::{BatchOutcome, ItemOutcome, ItemStatus};
pub use batched::Batched;
pub(crate) use batched::same_list_as;
pub use download::FileDownload;
pub use job::Job;
pub use limiter::{Limiter, Ticket};
pub use pager::{Paged, Pager};
pub use quota_tracker::QuotaTracker;
pub use report::{PollsReport, Report, ReportPoll, ReportState, ReportStep, StartsReport};
pub use retry::{Retry, RetryPolicy};
pub use verdicts::Verdicts;

/// The 64-bit FNV-1a hash. Stored resume tokens contain it, so it must never change.
#[doc(hidden)]
pub fn fingerprint(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01b3)
    })
}
