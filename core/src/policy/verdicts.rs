//! Collects what a reply says about the individual items of a call.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use alloc::vec::Vec;

use super::ItemStatus;

const UNMATCHED_REJECTION: &str =
    "the reply rejects an id that matches no item of the call, and it may mean this item";

/// A status and a note, which may be empty.
pub(super) type Verdict = (ItemStatus, String);

/// What one reply says about individual items. A reply identifies the items by their
/// [keys](super::Batched::key), or by their order.
#[derive(Debug)]
pub struct Verdicts {
    by_key: BTreeMap<String, Verdict>,
    in_order: Option<Vec<Verdict>>,
    unlisted: Verdict,
}

impl Verdicts {
    /// Records that the item was applied. `note` is a warning, or empty.
    pub fn applied(&mut self, key: impl Into<String>, note: impl Into<String>) {
        let verdict = (ItemStatus::Applied, note.into());
        self.by_key.entry(key.into()).or_insert(verdict);
    }

    /// Records that the item was refused. `note` is the reason, or empty.
    pub fn rejected(&mut self, key: impl Into<String>, note: impl Into<String>) {
        self.by_key
            .insert(key.into(), (ItemStatus::Rejected, note.into()));
    }

    /// Records a status and a note for each item, in the request's order. If there are more or
    /// fewer verdicts than items in the call, every item gets the status `Unknown`.
    pub fn in_order(&mut self, verdicts: impl IntoIterator<Item = (ItemStatus, String)>) {
        self.in_order = Some(verdicts.into_iter().collect());
    }

    /// Sets the status of the items that the reply does not mention. The default is `Applied`.
    pub fn unlisted(&mut self, status: ItemStatus) {
        self.unlisted.0 = status;
    }

    pub(crate) fn all(&mut self, status: ItemStatus, note: String) {
        self.unlisted = (status, note);
    }

    pub(super) fn new() -> Self {
        Self {
            by_key: BTreeMap::new(),
            in_order: None,
            unlisted: (ItemStatus::Applied, String::new()),
        }
    }

    /// Whether the reply has a result for every item, and at least one result says "applied".
    /// Returns `false` for a reply that lists only the items with problems. Such a reply may list
    /// warnings even when the whole call was refused.
    pub(super) fn confirms_an_item(&self) -> bool {
        let is_applied = |verdict: &Verdict| verdict.0 == ItemStatus::Applied;
        self.in_order.iter().flatten().any(is_applied)
            || (!is_applied(&self.unlisted) && self.by_key.values().any(is_applied))
    }

    /// Returns the verdict on each item of a call. `some_failed` means that the server reported a
    /// failure. If the reply then does not say which items failed, every item of the call is
    /// `Unknown`.
    pub(super) fn for_items(self, keys: &[Option<String>], some_failed: bool) -> Vec<Verdict> {
        let unknown: Verdict = (ItemStatus::Unknown, String::new());
        let is_rejected = |verdict: &Verdict| verdict.0 == ItemStatus::Rejected;
        if let Some(verdicts) = self.in_order {
            let adds_up =
                verdicts.len() == keys.len() && (!some_failed || verdicts.iter().any(is_rejected));
            return if adds_up {
                verdicts
            } else {
                alloc::vec![unknown; keys.len()]
            };
        }
        let sent: BTreeSet<&String> = keys.iter().flatten().collect();
        let mut rejections = self.by_key.iter().filter(|(_, v)| is_rejected(v));
        let has_rejection = rejections.clone().next().is_some();
        // The server may change the spelling of an id that we sent. So if a rejected id matches no
        // item, it may mean any item that the reply does not list.
        let has_unmatched = rejections.any(|(key, _)| !sent.contains(key));
        let unlisted = match (some_failed, has_unmatched) {
            (false, true) => (ItemStatus::Unknown, UNMATCHED_REJECTION.into()),
            (true, true) => unknown,
            (true, false) if !has_rejection => unknown,
            (_, false) => self.unlisted,
        };
        let listed = |key: &Option<String>| self.by_key.get(key.as_ref()?);
        let verdict = |key| listed(key).unwrap_or(&unlisted).clone();
        keys.iter().map(verdict).collect()
    }
}
