//! The result of a batch, as the user sees it.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use super::batch_ledger::Ledger;
use super::batch_queue::CallEnd;
use super::{Batched, Verdicts};
use crate::{Error, Reply};

/// The status of one item of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(clippy::exhaustive_enums, reason = "callers must handle every case")]
pub enum ItemStatus {
    /// The server accepted the item. The change may still take minutes to appear. A new price may
    /// be held in quarantine until the seller confirms it. If the server only queued the change,
    /// the change can fail later.
    Applied,
    /// The server refused the item, or the whole call that contained it. In a batch that
    /// [keeps going](super::Batch::keep_going), an item that fails the client's own checks is also
    /// rejected.
    Rejected,
    /// The item may have been applied. Read its state from the API before you send it again.
    Unknown,
    /// The server did not process the item. Either the call was not made, or the server refused it
    /// because of a rate limit or because the operation is deprecated.
    NotSent,
}

/// One item of a [`BatchOutcome`].
#[derive(Debug)]
#[non_exhaustive]
pub struct ItemOutcome<'a, T> {
    /// The item as you gave it.
    pub item: &'a T,
    /// The item's status.
    pub status: ItemStatus,
    /// A detail about this item: the reason for its rejection, a warning, or the id that the server
    /// assigned to the item.
    pub note: Option<&'a str>,
    /// The error of the last call that contained the item, if that call failed.
    pub error: Option<&'a Error>,
    /// Whether [`BatchOutcome::resend`] includes this item.
    pub resend: bool,
    /// Whether the server named this item as a cause of the failure. If a rejected item is not
    /// named, then either its whole call was refused, or it failed the client's own checks.
    pub named: bool,
}

/// The result of a batch: a status for each item, and the result of each call.
///
/// `Display` prints how many items have each status.
#[must_use = "some items may not have been applied"]
pub struct BatchOutcome<O: Batched> {
    /// The operation with an empty list. Each call is a copy of it with some of the items.
    pub(super) template: O,
    pub(super) items: Vec<O::Item>,
    pub(super) ledger: Ledger,
    pub(super) hit_refusal_limit: bool,
    calls: Vec<Result<Reply<O::Output>, Error>>,
    /// The number of each of the `calls`, in ascending order.
    call_numbers: Vec<usize>,
}

impl<O: Batched> BatchOutcome<O> {
    pub(super) fn new(template: O, items: Vec<O::Item>, ledger: Ledger) -> Self {
        Self {
            template,
            items,
            ledger,
            hit_refusal_limit: false,
            calls: Vec::new(),
            call_numbers: Vec::new(),
        }
    }

    /// Whether every item was applied.
    pub fn all_applied(&self) -> bool {
        self.count(ItemStatus::Applied) == self.items.len()
    }

    /// Whether a batch that [keeps going](super::Batch::keep_going) stopped early, because the
    /// server refused too many calls in a row.
    pub fn hit_refusal_limit(&self) -> bool {
        self.hit_refusal_limit
    }

    /// How many items have this status.
    pub fn count(&self, status: ItemStatus) -> usize {
        self.ledger.count(status)
    }

    /// An [`ItemOutcome`] for every item, in the order given.
    pub fn items(&self) -> impl ExactSizeIterator<Item = ItemOutcome<'_, O::Item>> {
        self.items.iter().enumerate().map(|(index, item)| {
            let (entry, note) = self.ledger.get(index);
            ItemOutcome {
                item,
                status: entry.status,
                note,
                error: entry.call.and_then(|number| self.error_of(number as usize)),
                resend: entry.resend,
                named: entry.named,
            }
        })
    }

    /// Returns the same write with only the items that are safe to send again and could succeed.
    /// Returns `None` if there are no such items. An item whose status is `Unknown` is never
    /// included. These items are included:
    ///
    /// - The items that were not sent.
    /// - The items of a refused call that are not at fault, if the server's error says which items
    ///   are at fault.
    /// - All the items of a call that failed for a reason unrelated to its items, such as an
    ///   invalid key. Fix that problem first.
    /// - The items that were waiting to be sent again when a batch that
    ///   [keeps going](super::Batch::keep_going) stopped.
    pub fn resend(&self) -> Option<O> {
        let mut indexes: Vec<usize> = (0..self.items.len()).collect();
        indexes.retain(|index| self.ledger.get(*index).0.resend);
        (!indexes.is_empty()).then(|| self.call_for(&indexes))
    }

    /// The typed result of each call, in the order in which the calls started. That is also the
    /// order of their items, unless the batch [keeps going](super::Batch::keep_going).
    pub fn calls(&self) -> &[Result<Reply<O::Output>, Error>] {
        &self.calls
    }

    fn error_of(&self, call: usize) -> Option<&Error> {
        let position = self.call_numbers.binary_search(&call).ok()?;
        self.calls[position].as_ref().err()
    }

    pub(super) fn call_for(&self, part: &[usize]) -> O {
        let mut call = self.template.clone();
        if let Some(list) = call.items_mut() {
            *list = part.iter().map(|&i| self.items[i].clone()).collect();
        }
        call
    }

    pub(super) fn record(
        &mut self,
        call: usize,
        part: &[usize],
        result: Result<Reply<O::Output>, Error>,
    ) -> CallEnd {
        let keys: Vec<Option<String>> = part.iter().map(|&i| O::key(&self.items[i])).collect();
        let mut verdicts = Verdicts::new();
        match &result {
            Ok(reply) => O::verdicts(reply, &mut verdicts),
            Err(error) => {
                if let Some(output) = error.output::<O>() {
                    O::verdicts(&output, &mut verdicts);
                }
            }
        }
        let error = result.as_ref().err();
        let end = self.ledger.record(call, part, &keys, verdicts, error);
        let position = self.call_numbers.partition_point(|other| *other < call);
        self.call_numbers.insert(position, call);
        self.calls.insert(position, result);
        end
    }
}

impl<O: Batched> fmt::Display for BatchOutcome<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} applied, {} rejected, {} unknown, {} not sent",
            self.count(ItemStatus::Applied),
            self.count(ItemStatus::Rejected),
            self.count(ItemStatus::Unknown),
            self.count(ItemStatus::NotSent),
        )
    }
}

impl<O: Batched> fmt::Debug for BatchOutcome<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BatchOutcome({}: {self})", O::INFO.id)
    }
}
