//! A bulk write of any length.
//!
//! ```text
//! batch_plan      checks the items, and cuts the list into parts
//! batch_queue     chooses the next part, splits a refused one, and decides when to stop
//! batch_ledger    reads each call's result, and keeps each item's status
//! batch_outcome   shows that account to the user
//! ```

use alloc::collections::BTreeMap;
use core::fmt;

use super::batch_ledger::Ledger;
use super::batch_plan::Plan;
use super::batch_queue::{Part, PartQueue};
use super::{BatchOutcome, Batched, Job};
use crate::{Error, OperationInfo, Protocol, Reply};

/// Splits a bulk write into parts, and keeps an account of each item.
///
/// To drive it without a client, send what [`next_call`](Self::next_call) gives and
/// [`record`](Self::record) the result. When it gives nothing, call [`finish`](Self::finish). To
/// have several parts in flight, drive it as a [`Job`].
///
/// If the server refuses a part for its content, the other parts are still sent. The batch stops
/// after a failure that they would meet too, such as a bad key, a spent quota or an unreachable
/// server.
pub struct Batch<O: Batched> {
    queue: PartQueue,
    /// The parts that wait for their result, by their numbers.
    in_flight: BTreeMap<usize, Part>,
    /// How many parts were given out. It is also the number of the next one.
    started: usize,
    outcome: BatchOutcome<O>,
}

impl<O: Batched> Batch<O> {
    /// Plans the parts and checks every item, so that a bad one fails before anything is sent.
    /// The error's path counts items from the start of the whole list.
    pub fn new(protocol: &Protocol, operation: O) -> Result<Self, Error> {
        Self::plan(protocol, operation, false)
    }

    /// Like [`new`](Self::new), but a bad item does not hold back the good ones.
    ///
    /// - An item that fails a check, or has the id of an earlier valid item, is
    ///   [`Rejected`](super::ItemStatus::Rejected) with the reason in its note, and is not sent.
    /// - If the server refuses a call and names the items at fault, the others are sent again.
    /// - If it names none, the call is halved until each bad item is refused alone.
    ///
    /// An item that may have been applied is never sent again. Refusals use quota, so the batch
    /// gives up after 32 of them with no accepted call in between.
    ///
    /// An error means that something outside the list is wrong, such as the campaign's id.
    pub fn keep_going(protocol: &Protocol, operation: O) -> Result<Self, Error> {
        Self::plan(protocol, operation, true)
    }

    pub(crate) fn plan(
        protocol: &Protocol,
        mut operation: O,
        keeps_going: bool,
    ) -> Result<Self, Error> {
        let info = operation.runtime_info();
        let Some(items) = operation.items_mut().map(core::mem::take) else {
            let error = Error::invalid_field(O::LIST, "is not set, so there is nothing to split");
            return Err(error.in_operation(info));
        };
        let ledger = Ledger::new(O::LIST, items.len(), keeps_going);
        let mut outcome = BatchOutcome::new(operation, items, ledger);
        let plan = Plan::new(protocol, info, &outcome, keeps_going)?;
        outcome.ledger.reject_before_sending(plan.invalid);
        Ok(Self {
            queue: PartQueue::new(plan.parts, plan.fewest_items, keeps_going),
            in_flight: BTreeMap::new(),
            started: 0,
            outcome,
        })
    }

    /// The next part. Its items count as unknown until its result is recorded.
    pub fn next_call(&mut self) -> Option<O> {
        self.next_part(1).map(|(_, call)| call)
    }

    /// Takes the result of the part last given out.
    pub fn record(&mut self, result: Result<Reply<O::Output>, Error>) {
        if let Some(last) = self.started.checked_sub(1) {
            let _ = self.record_part(last, result);
        }
    }

    /// The account so far.
    pub fn outcome(&self) -> &BatchOutcome<O> {
        &self.outcome
    }

    /// Ends the batch. Parts never given out count as not sent, and those in flight as unknown.
    pub fn finish(self) -> BatchOutcome<O> {
        self.outcome
    }
}

impl<O: Batched> Job for Batch<O> {
    type Call = O;
    type Step = ();

    fn operation(&self) -> &'static OperationInfo {
        self.outcome.template.runtime_info()
    }

    fn next_part(&mut self, _width: usize) -> Option<(usize, O)> {
        let part = self.queue.pop()?;
        let (number, call) = (self.started, self.outcome.call_for(&part));
        self.started += 1;
        self.outcome.ledger.mark_in_flight(&part);
        self.in_flight.insert(number, part);
        Some((number, call))
    }

    /// Never fails: a call's error goes into the account.
    fn record_part(
        &mut self,
        number: usize,
        result: Result<Reply<O::Output>, Error>,
    ) -> Result<(), Error> {
        if let Some(part) = self.in_flight.remove(&number) {
            let end = self.outcome.record(number, &part, result);
            let given_up = self.queue.record(end);
            self.outcome.ledger.give_up_on(&given_up);
        }
        Ok(())
    }

    fn unreported_failure(&self) -> Option<Error> {
        let error = super::batch_error::summary(&self.outcome)?;
        Some(error.in_operation(self.operation()))
    }
}

impl<O: Batched> fmt::Debug for Batch<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Batch({}, {} parts to go)", O::INFO.id, self.queue.len())
    }
}
