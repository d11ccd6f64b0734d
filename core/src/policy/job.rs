use crate::{Error, Operation, OperationInfo, Reply};

/// Work that takes many calls, several of which may be in flight at once. A [`Batch`](super::Batch)
/// is a job, and so is an export of a date range.
///
/// To run a job, send each call that [`next_part`](Self::next_part) returns, and pass its result to
/// [`record_part`](Self::record_part). Results may come in any order. The job is over after an
/// error, or when `next_part` returns `None` and no call is in flight.
pub trait Job {
    /// The operation that the job sends.
    type Call: Operation;

    /// What the job produces from one result, such as a page.
    type Step;

    /// The operation's description. The number of calls in flight must not exceed its
    /// `parallel_limit`.
    fn operation(&self) -> &'static OperationInfo;

    /// Returns a call that can start now, and a number to pass to `record_part` with its result.
    /// `width` is how many calls you keep in flight. An export uses it to decide how to split its
    /// date range.
    fn next_part(&mut self, width: usize) -> Option<(usize, Self::Call)>;

    /// Records the result of the call with the number `part`.
    fn record_part(
        &mut self,
        part: usize,
        result: Result<Reply<<Self::Call as Operation>::Output>, Error>,
    ) -> Result<Self::Step, Error>;

    /// Returns a failure that `record_part` stored in the job and did not return. A batch stores
    /// its failures in this way. A client's `export` consumes the job, so it calls this method to
    /// show the failure to the user.
    #[doc(hidden)]
    fn unreported_failure(&self) -> Option<Error> {
        None
    }
}
