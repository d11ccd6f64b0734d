//! Sends a bulk write of any length as several calls. The items of one call are called a *part*.
//!
//! ```text
//! batch_plan      checks the items, and splits the list into parts
//! batch_queue     chooses the next part, splits a refused part, and decides when to stop
//! batch_ledger    reads each call's result, and keeps each item's status
//! batch_outcome   shows the statuses to the user
//! ```

use alloc::collections::BTreeMap;
use core::fmt;

use super::batch_ledger::Ledger;
use super::batch_plan::Plan;
use super::batch_queue::{Part, PartQueue};
use super::{BatchOutcome, Batched, Job};
use crate::{Error, OperationInfo, Protocol, Reply};

/// Splits a bulk write into parts, one for each call, and tracks the status of each item.
///
/// To run a batch without a client, send the operation that [`next_call`](Self::next_call) returns,
/// and pass the result to [`record`](Self::record). When `next_call` returns `None`, call
/// [`finish`](Self::finish). To send several parts at once, use the [`Job`] trait instead.
///
/// If the server refuses a part because of its items, the other parts are still sent. The batch
/// stops after a failure that would affect every part, such as an invalid key, a spent quota or an
/// unreachable server.
pub struct Batch<O: Batched> {
    queue: PartQueue,
    /// The parts that have no result yet. The key is the part's number.
    in_flight: BTreeMap<usize, Part>,
    /// How many parts have been started. It is also the number of the next part.
    started: usize,
    outcome: BatchOutcome<O>,
}

impl<O: Batched> Batch<O> {
    /// Splits the list and checks every item. An invalid item makes this function fail, before
    /// anything is sent. An index in the error's path refers to the whole list.
    pub fn new(protocol: &Protocol, operation: O) -> Result<Self, Error> {
        Self::plan(protocol, operation, false)
    }

    /// Like [`new`](Self::new), but the valid items are sent even if other items are invalid.
    ///
    /// - An item that fails a check, or repeats the id of an earlier valid item, is not sent. It is
    ///   [`Rejected`](super::ItemStatus::Rejected), and its note has the reason.
    /// - If the server refuses a call and names the items at fault, the call's other items are sent
    ///   again.
    /// - If the server names no item, the call is split in half repeatedly until each bad item is
    ///   refused alone. A call that edits a promotion is never split into parts of fewer than two
    ///   offers. So one or two valid offers may be rejected together with a bad offer.
    ///
    /// An item that may have been applied is never sent again. Refused calls use quota, so the
    /// batch gives up after 32 refusals with no accepted call in between.
    ///
    /// This function fails only if a value outside the list is invalid, such as the campaign's id.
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

    /// Returns the call for the next part. Its items have the status `Unknown` until you record the
    /// result.
    pub fn next_call(&mut self) -> Option<O> {
        self.next_part(1).map(|(_, call)| call)
    }

    /// Records the result of the call that [`next_call`](Self::next_call) returned last.
    pub fn record(&mut self, result: Result<Reply<O::Output>, Error>) {
        if let Some(last) = self.started.checked_sub(1) {
            let _ = self.record_part(last, result);
        }
    }

    /// The status of each item so far.
    pub fn outcome(&self) -> &BatchOutcome<O> {
        &self.outcome
    }

    /// Ends the batch. Items that were never started are `NotSent`, and items that are still in
    /// flight are `Unknown`.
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

    /// Never fails, because a call's error is stored in the outcome.
    fn record_part(
        &mut self,
        number: usize,
        result: Result<Reply<O::Output>, Error>,
    ) -> Result<(), Error> {
        if let Some(part) = self.in_flight.remove(&number) {
            let end = self.outcome.record(number, &part, result);
            let given_up = self.queue.record(end);
            self.outcome.ledger.give_up_on(&given_up);
            self.outcome.hit_refusal_limit = self.queue.hit_refusal_limit();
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
