//! Retries, limits, paging, batches and reports as pure state machines.
//!
//! These types have no clock, socket or random generator: you pass the time, the responses and
//! random numbers as arguments. The clients are built on these types. You need the types directly
//! only if you call the API without a client, for example on `no_std`.
//!
//! ```text
//! Pager, Job, ReportPoll      which operation comes next
//!            |
//!         Limiter             may it start, or are too many in flight?
//!            |
//!       QuotaTracker          is its quota known to be spent?
//!            |
//!        transport
//!            |
//!          Retry              wait and retry, or give up
//! ```
//!
//! An argument called `now` is the time since the Unix epoch. If your device does not know the
//! date, any monotonic clock works, as long as the replies have a `Date` header.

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
