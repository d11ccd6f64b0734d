//! The status of each item of a batch, and how the result of a call changes it.

use alloc::collections::BTreeMap;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::batch_queue::{CallEnd, Part};
use super::blame::{SentItems, is_about_the_whole_call};
use super::verdicts::Verdict;
use super::{ItemStatus, Verdicts};
use crate::{ApiError, Delivery, Error, ErrorKind};

/// What is known about one item.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) status: ItemStatus,
    /// The server named this item as a cause of the failure.
    pub(super) named: bool,
    /// The item is safe to send again, and is not known to be at fault.
    pub(super) resend: bool,
    /// The number of the last call that contained the item, once that call has a result. With
    /// `usize` in place of `u32`, an entry would be twice as large.
    pub(super) call: Option<u32>,
}

impl Entry {
    fn new(status: ItemStatus, call: Option<usize>) -> Self {
        Self {
            status,
            named: false,
            resend: status == ItemStatus::NotSent,
            call: call.and_then(|number| number.try_into().ok()),
        }
    }
}

pub(super) struct Ledger {
    list: &'static str,
    keeps_going: bool,
    entries: Vec<Entry>,
    /// The notes, by item index. They are not stored in `Entry`, because few items have a note.
    notes: BTreeMap<usize, String>,
    /// How many items have each status.
    counts: [usize; 4],
}

impl Ledger {
    pub(super) fn new(list: &'static str, items: usize, keeps_going: bool) -> Self {
        let mut counts = [0; 4];
        counts[ItemStatus::NotSent as usize] = items;
        Self {
            list,
            keeps_going,
            entries: alloc::vec![Entry::new(ItemStatus::NotSent, None); items],
            notes: BTreeMap::new(),
            counts,
        }
    }

    pub(super) fn count(&self, status: ItemStatus) -> usize {
        self.counts[status as usize]
    }

    pub(super) fn get(&self, index: usize) -> (Entry, Option<&str>) {
        let note = self.notes.get(&index).map(String::as_str);
        (self.entries[index], note)
    }

    pub(super) fn reject_before_sending(&mut self, reasons: BTreeMap<usize, String>) {
        for (index, reason) in reasons {
            self.set(index, Entry::new(ItemStatus::Rejected, None), reason);
        }
    }

    pub(super) fn mark_in_flight(&mut self, part: &[usize]) {
        for &index in part {
            self.set(index, Entry::new(ItemStatus::Unknown, None), String::new());
        }
    }

    /// Leaves these items out of `BatchOutcome::resend`.
    pub(super) fn give_up_on(&mut self, part: &[usize]) {
        for &index in part {
            self.entries[index].resend = false;
        }
    }

    /// Records the result of a call. `keys` has the [key](super::Batched::key) of each item of the
    /// call. `part` has the indexes of those items, in the same order.
    pub(super) fn record(
        &mut self,
        call: usize,
        part: &[usize],
        keys: &[Option<String>],
        verdicts: Verdicts,
        error: Option<&Error>,
    ) -> CallEnd {
        let kind = error.map(Error::kind);
        let is_partial = kind == Some(ErrorKind::PartlyApplied);
        // The reply's status says that nothing was applied, but its results say that some item was
        // applied.
        let is_contradictory = kind == Some(ErrorKind::Rejected) && verdicts.confirms_an_item();
        let verdicts = verdicts.for_items(keys, error.is_some());
        let Some(error) = error.filter(|_| !is_partial) else {
            for (&index, (status, note)) in part.iter().zip(verdicts) {
                let mut entry = Entry::new(status, Some(call));
                entry.named = status == ItemStatus::Rejected;
                self.set(index, entry, note);
            }
            return CallEnd::Accepted;
        };
        let status = match (error.delivery(), error.kind()) {
            _ if error.may_be_applied() || is_contradictory => ItemStatus::Unknown,
            (Delivery::NotSent, _) | (_, ErrorKind::RateLimited | ErrorKind::Deprecated) => {
                ItemStatus::NotSent
            }
            _ => return self.record_refusal(call, part, keys, verdicts, error),
        };
        for (&index, (_, note)) in part.iter().zip(verdicts) {
            self.set(index, Entry::new(status, Some(call)), note);
        }
        match status {
            ItemStatus::Unknown => CallEnd::Unknown,
            _ => CallEnd::Fatal,
        }
    }

    /// Records a call that the server refused as a whole. None of its items was applied.
    fn record_refusal(
        &mut self,
        call: usize,
        part: &[usize],
        keys: &[Option<String>],
        verdicts: Vec<Verdict>,
        error: &Error,
    ) -> CallEnd {
        let (api_errors, all_name_an_item) = self.api_errors_by_item(error, keys);
        let is_named = |position: usize, verdict: &Verdict| {
            api_errors[position].is_some() || verdict.0 == ItemStatus::Rejected
        };
        let named_any = (verdicts.iter().enumerate()).any(|(at, verdict)| is_named(at, verdict));
        let is_about_items = match error.kind() {
            _ if named_any => true,
            ErrorKind::BadRequest | ErrorKind::Rejected => {
                !(self.keeps_going && error.api_errors().iter().any(is_about_the_whole_call))
            }
            // The server refused the key, the store or the route.
            _ => false,
        };
        // An error that names no item may be about any item of the call. The unnamed items could
        // then be refused again, so they are not resent. With `keep_going` they are resent anyway,
        // to find the bad items.
        let resend_unnamed = !is_about_items || self.keeps_going || (named_any && all_name_an_item);
        let mut unnamed = Part::new();
        for (position, (&index, verdict)) in part.iter().zip(verdicts).enumerate() {
            let mut entry = Entry::new(ItemStatus::Rejected, Some(call));
            entry.named = is_named(position, &verdict);
            entry.resend = resend_unnamed && !entry.named;
            if !entry.named {
                unnamed.push(index);
            }
            let note = match api_errors[position] {
                Some(api_error) if self.keeps_going && verdict.1.is_empty() => {
                    api_error.to_string()
                }
                _ => verdict.1,
            };
            self.set(index, entry, note);
        }
        if is_about_items {
            CallEnd::Refused { unnamed, named_any }
        } else {
            CallEnd::Fatal
        }
    }

    /// For each item of a refused call, returns the first API error that names it. The second value
    /// tells whether every API error names an item.
    fn api_errors_by_item<'a>(
        &self,
        error: &'a Error,
        keys: &[Option<String>],
    ) -> (Vec<Option<&'a ApiError>>, bool) {
        use ErrorKind::{BadRequest, NotFound, Rejected};

        let mut api_errors: Vec<Option<&ApiError>> = alloc::vec![None; keys.len()];
        if !matches!(error.kind(), BadRequest | NotFound | Rejected) {
            return (api_errors, false);
        }
        // With `keep_going`, an id in an error is ignored if several items share that id. Splitting
        // the call will find the bad item.
        let sent = SentItems::new(self.list, keys, !self.keeps_going);
        let mut all_name_an_item = true;
        for api_error in error.api_errors() {
            let positions = sent.items_named_in(api_error.message().unwrap_or(""));
            all_name_an_item &= !positions.is_empty();
            for position in positions {
                api_errors[position].get_or_insert(api_error);
            }
        }
        (api_errors, all_name_an_item)
    }

    fn set(&mut self, index: usize, entry: Entry, note: String) {
        let old = core::mem::replace(&mut self.entries[index], entry);
        self.counts[old.status as usize] -= 1;
        self.counts[entry.status as usize] += 1;
        if note.is_empty() {
            self.notes.remove(&index);
        } else {
            self.notes.insert(index, note);
        }
    }
}
