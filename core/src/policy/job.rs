use crate::{Error, Operation, OperationInfo, Reply};

/// Work of many calls, several of which may be in flight at once: a [`Batch`](super::Batch), or an
/// export of a span of dates.
///
/// Send what [`next_part`](Self::next_part) gives, and pass each result to
/// [`record_part`](Self::record_part), in any order. The job is over when `next_part` gives
/// nothing and no call is in flight, or after an error.
pub trait Job {
    /// What is sent.
    type Call: Operation;

    /// What one result adds to the work, such as a page.
    type Step;

    /// The operation, whose parallel limit is the most calls that may be in flight.
    fn operation(&self) -> &'static OperationInfo;

    /// Returns a call that can start now, and the number to pass to `record_part` with its result.
    /// `width` is how many calls you keep in flight. An export cuts its windows to suit it.
    fn next_part(&mut self, width: usize) -> Option<(usize, Self::Call)>;

    /// Takes the result of a call.
    fn record_part(
        &mut self,
        part: usize,
        result: Result<Reply<<Self::Call as Operation>::Output>, Error>,
    ) -> Result<Self::Step, Error>;

    /// A failure that `record_part` has kept in the job and did not return, as a batch does. A
    /// client's `export` consumes the job, so it must report that failure itself.
    #[doc(hidden)]
    fn unreported_failure(&self) -> Option<Error> {
        None
    }
}
