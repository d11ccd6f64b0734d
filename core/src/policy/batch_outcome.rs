use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use super::Batched;
use crate::{Delivery, Error, Reply};

/// What became of one item of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(clippy::exhaustive_enums, reason = "callers must handle every case")]
pub enum ItemStatus {
    /// The server took it.
    Applied,
    /// The server refused it, or the whole call that it was in.
    Rejected,
    /// It may have been applied. Find out before you send it again.
    Unknown,
    /// The server never saw it.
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
    /// What the server said of this item in particular: a reason or a warning.
    pub note: Option<&'a str>,
    /// How the call that carried it failed.
    pub error: Option<&'a Error>,
}

/// What one reply says of single items, by their [keys](Batched::key).
#[derive(Debug)]
pub struct Verdicts {
    by_key: BTreeMap<String, (ItemStatus, String)>,
    unlisted: ItemStatus,
}

impl Verdicts {
    /// The item was applied. The note is a warning, or empty.
    pub fn applied(&mut self, key: impl Into<String>, note: impl Into<String>) {
        let verdict = (ItemStatus::Applied, note.into());
        self.by_key.entry(key.into()).or_insert(verdict);
    }

    /// The item was refused. The note is the reason, or empty.
    pub fn rejected(&mut self, key: impl Into<String>, note: impl Into<String>) {
        self.by_key
            .insert(key.into(), (ItemStatus::Rejected, note.into()));
    }

    /// What became of the items that the reply leaves out. Unless told, they were applied.
    pub fn unlisted(&mut self, status: ItemStatus) {
        self.unlisted = status;
    }
}

/// The account of a batch: a status for each item, and the result of each call.
///
/// `Display` gives the four counts.
#[must_use = "some items may not have been applied"]
pub struct BatchOutcome<O: Batched> {
    pub(super) items: Vec<O::Item>,
    entries: Vec<Entry>,
    calls: Vec<Result<Reply<O::Output>, Error>>,
}

#[derive(Clone)]
struct Entry {
    status: ItemStatus,
    note: String,
    call: Option<usize>,
}

impl<O: Batched> BatchOutcome<O> {
    pub(super) fn new(items: Vec<O::Item>) -> Self {
        let unsent = Entry {
            status: ItemStatus::NotSent,
            note: String::new(),
            call: None,
        };
        Self {
            entries: alloc::vec![unsent; items.len()],
            items,
            calls: Vec::new(),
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
            .filter(|entry| entry.status == status)
            .count()
    }

    /// Every item, in the order given.
    pub fn items(&self) -> impl ExactSizeIterator<Item = ItemOutcome<'_, O::Item>> {
        self.items
            .iter()
            .zip(&self.entries)
            .map(|(item, entry)| ItemOutcome {
                item,
                status: entry.status,
                note: Some(&*entry.note).filter(|note| !note.is_empty()),
                error: entry.call.and_then(|call| self.calls[call].as_ref().err()),
            })
    }

    /// The typed result of each call, in the order sent.
    pub fn calls(&self) -> &[Result<Reply<O::Output>, Error>] {
        &self.calls
    }

    pub(super) fn mark_in_flight(&mut self, part: Range<usize>) {
        for entry in &mut self.entries[part] {
            entry.status = ItemStatus::Unknown;
        }
    }

    pub(super) fn record(&mut self, part: Range<usize>, result: Result<Reply<O::Output>, Error>) {
        let mut verdicts = Verdicts {
            by_key: BTreeMap::new(),
            unlisted: ItemStatus::Applied,
        };
        let of_whole_call = match &result {
            Ok(reply) => {
                O::verdicts(reply, &mut verdicts);
                None
            }
            Err(error) => {
                if let Some(output) = error.output::<O>() {
                    O::verdicts(&output, &mut verdicts);
                }
                Some(status_after(error))
            }
        };
        for index in part {
            let listed = O::key(&self.items[index]).and_then(|key| verdicts.by_key.get(&key));
            let (status, note) = listed
                .cloned()
                .unwrap_or((verdicts.unlisted, String::new()));
            self.entries[index] = Entry {
                status: of_whole_call.unwrap_or(status),
                note,
                call: Some(self.calls.len()),
            };
        }
        self.calls.push(result);
    }
}

fn status_after(error: &Error) -> ItemStatus {
    match error.delivery() {
        _ if error.0.earlier_doubt || error.leaves_doubt() => ItemStatus::Unknown,
        Delivery::NotSent => ItemStatus::NotSent,
        Delivery::MaybeSent | Delivery::Answered => ItemStatus::Rejected,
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
