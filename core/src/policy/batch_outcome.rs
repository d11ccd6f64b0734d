use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use super::verdicts::{Verdict, named_by};
use super::{Batched, Verdicts};
use crate::{Delivery, Error, ErrorKind, Reply};

/// What became of one item of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(clippy::exhaustive_enums, reason = "callers must handle every case")]
pub enum ItemStatus {
    /// The server accepted it. It may take minutes to show, a price may go to quarantine, and a
    /// change that was only queued can still fail.
    Applied,
    /// The server refused it, or the whole call that it was in.
    Rejected,
    /// It may have been applied. Find out before you send it again.
    Unknown,
    /// The server never looked at it: the call was not made, or a limit turned it away.
    NotSent,
}

/// One item of a [`BatchOutcome`].
#[derive(Debug)]
#[non_exhaustive]
pub struct ItemOutcome<'a, T> {
    /// The item as you gave it.
    pub item: &'a T,
    /// What became of it.
    pub status: ItemStatus,
    /// What the server said of this item in particular: a reason, a warning or a new id.
    pub note: Option<&'a str>,
    /// How the call that carried it failed.
    pub error: Option<&'a Error>,
    /// Whether it is among those of [`BatchOutcome::resend`].
    pub resend: bool,
}

/// The account of a batch: a status for each item, and the result of each call.
///
/// `Display` gives the four counts.
#[must_use = "some items may not have been applied"]
pub struct BatchOutcome<O: Batched> {
    /// The operation with an empty list.
    pub(super) shell: O,
    pub(super) items: Vec<O::Item>,
    entries: Vec<Entry>,
    calls: Vec<Result<Reply<O::Output>, Error>>,
    /// The first item of each of the calls.
    starts: Vec<usize>,
}

#[derive(Clone)]
struct Entry {
    verdict: Verdict,
    /// Its call was refused, but not for this item.
    is_blameless: bool,
    /// The first item of its call.
    call: Option<usize>,
}

impl<O: Batched> BatchOutcome<O> {
    pub(super) fn new(shell: O, items: Vec<O::Item>) -> Self {
        let unsent = Entry {
            verdict: (ItemStatus::NotSent, String::new()),
            is_blameless: false,
            call: None,
        };
        Self {
            entries: alloc::vec![unsent; items.len()],
            shell,
            items,
            calls: Vec::new(),
            starts: Vec::new(),
        }
    }

    /// Whether every item was applied.
    pub fn all_applied(&self) -> bool {
        self.count(ItemStatus::Applied) == self.items.len()
    }

    /// How many items have this status.
    pub fn count(&self, status: ItemStatus) -> usize {
        self.entries
            .iter()
            .filter(|entry| entry.verdict.0 == status)
            .count()
    }

    /// An [`ItemOutcome`] for every item, in the order given.
    pub fn items(&self) -> impl ExactSizeIterator<Item = ItemOutcome<'_, O::Item>> {
        self.items
            .iter()
            .zip(&self.entries)
            .map(|(item, entry)| ItemOutcome {
                item,
                status: entry.verdict.0,
                note: Some(&*entry.verdict.1).filter(|note| !note.is_empty()),
                error: entry.call.and_then(|start| {
                    self.calls[self.starts.binary_search(&start).ok()?]
                        .as_ref()
                        .err()
                }),
                resend: entry.is_blameless || entry.verdict.0 == ItemStatus::NotSent,
            })
    }

    /// The write with only the items that are safe and worth sending again, if there are any:
    /// those not sent, and the blameless ones of a refused call. That is all of its items if it met
    /// a bad key or the like, which you must mend first, and otherwise those beside the ones that
    /// it named. An unknown item is never among them.
    pub fn resend(&self) -> Option<O> {
        let items = self.items().filter(|entry| entry.resend);
        let items: Vec<O::Item> = items.map(|entry| entry.item.clone()).collect();
        (!items.is_empty()).then(|| self.call_with(items))
    }

    /// The typed result of each call, in the order of their items.
    pub fn calls(&self) -> &[Result<Reply<O::Output>, Error>] {
        &self.calls
    }

    pub(super) fn call_for(&self, part: Range<usize>) -> O {
        self.call_with(self.items[part].to_vec())
    }

    fn call_with(&self, items: Vec<O::Item>) -> O {
        let mut call = self.shell.clone();
        if let Some(list) = call.items_mut() {
            *list = items;
        }
        call
    }

    pub(super) fn mark_in_flight(&mut self, part: Range<usize>) {
        for entry in &mut self.entries[part] {
            entry.verdict.0 = ItemStatus::Unknown;
        }
    }

    pub(super) fn record(&mut self, part: Range<usize>, result: Result<Reply<O::Output>, Error>) {
        let keys: Vec<Option<String>> = self.items[part.clone()].iter().map(O::key).collect();
        let mut verdicts = Verdicts::new();
        match &result {
            Ok(reply) => O::verdicts(reply, &mut verdicts),
            Err(error) => {
                if let Some(output) = error.output::<O>() {
                    O::verdicts(&output, &mut verdicts);
                }
            }
        }
        let failure = result.as_ref().err();
        let is_partial = failure.is_some_and(|error| error.kind() == ErrorKind::PartlyApplied);
        let verdicts = verdicts.for_items(&keys, is_partial);
        let of_whole_call = failure.filter(|_| !is_partial).map(status_after);
        let mut blamed: Vec<bool> = Vec::new();
        if let (Some(error), Some(ItemStatus::Rejected)) = (failure, of_whole_call) {
            blamed = named_by(error, O::LIST, &keys, &verdicts);
        }
        for (index, (status, note)) in verdicts.into_iter().enumerate() {
            self.entries[part.start + index] = Entry {
                verdict: (of_whole_call.unwrap_or(status), note),
                is_blameless: blamed.get(index) == Some(&false),
                call: Some(part.start),
            };
        }
        let position = self.starts.partition_point(|start| *start < part.start);
        self.starts.insert(position, part.start);
        self.calls.insert(position, result);
    }
}

fn status_after(error: &Error) -> ItemStatus {
    match (error.delivery(), error.kind()) {
        _ if error.may_be_applied() => ItemStatus::Unknown,
        (Delivery::NotSent, _) | (_, ErrorKind::RateLimited) => ItemStatus::NotSent,
        _ => ItemStatus::Rejected,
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
