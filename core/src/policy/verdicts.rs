//! What a reply says of the single items of a call.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::ItemStatus;
use crate::{Error, ErrorKind};

/// A status and a note, which may be empty.
pub(super) type Verdict = (ItemStatus, String);

/// What one reply says of single items, by their [keys](super::Batched::key) or their order.
#[derive(Debug)]
pub struct Verdicts {
    by_key: BTreeMap<String, Verdict>,
    in_order: Option<Vec<Verdict>>,
    unlisted: Verdict,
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

    /// A status and a note for each item, in the request's order. With more or fewer than the
    /// call had, none can be placed, and all are unknown.
    pub fn in_order(&mut self, verdicts: impl IntoIterator<Item = (ItemStatus, String)>) {
        self.in_order = Some(verdicts.into_iter().collect());
    }

    /// What became of the items that the reply leaves out. Unless told, they were applied.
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

    /// The verdict on each item of a call. `some_failed` is the server's word that not all were
    /// applied: if the reply does not tell which, no item can be called so.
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
        let mut rejections = self
            .by_key
            .iter()
            .filter(|(_, verdict)| is_rejected(verdict));
        let has_rejection = rejections.clone().next().is_some();
        let has_stray = rejections.any(|(key, _)| !sent.contains(key));
        let verdict = |key: &Option<String>| match key.as_ref().map(|key| self.by_key.get(key)) {
            Some(Some(listed)) => listed.clone(),
            // A rejection that fits no item may be this one's.
            None if has_stray => unknown.clone(),
            _ if some_failed && (has_stray || !has_rejection) => unknown.clone(),
            _ => self.unlisted.clone(),
        };
        keys.iter().map(verdict).collect()
    }
}

/// For a call that was refused whole: whether each item is to blame. Empty unless every
/// complaint names an item, since one that doesn't may be about any of them.
pub(super) fn named_by(
    error: &Error,
    list: &str,
    keys: &[Option<String>],
    verdicts: &[Verdict],
) -> Vec<bool> {
    if !matches!(error.kind(), ErrorKind::BadRequest | ErrorKind::Rejected) {
        // The key, the store or the route was refused, and no item.
        return alloc::vec![false; keys.len()];
    }
    let mut blamed: Vec<bool> = verdicts
        .iter()
        .map(|v| v.0 != ItemStatus::Applied)
        .collect();
    let places = |index: usize| {
        [
            format!("{list}[{index}]"),
            format!("index {index}"),
            format!("index '{index}'"),
        ]
    };
    let places: Vec<[String; 3]> = (0..keys.len()).map(places).collect();
    for complaint in error.api_errors() {
        let message = complaint.message().unwrap_or("");
        let mut names_one = false;
        for (index, (key, places)) in keys.iter().zip(&places).enumerate() {
            // The first of an item's ids is its own, and the rest say where it is.
            let id = key.as_deref().and_then(|key| key.lines().next());
            if places
                .iter()
                .map(String::as_str)
                .chain(id)
                .any(|name| has_word(message, name))
            {
                (blamed[index], names_one) = (true, true);
            }
        }
        if !names_one {
            return Vec::new();
        }
    }
    if !blamed.contains(&true) {
        blamed.clear();
    }
    blamed
}

/// `SKU-1` is not in `SKU-12`.
fn has_word(text: &str, word: &str) -> bool {
    let joins = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_');
    let mut places = text.match_indices(word).map(|(at, _)| at);
    !word.is_empty()
        && places
            .any(|at| !text[..at].ends_with(joins) && !text[at + word.len()..].starts_with(joins))
}
