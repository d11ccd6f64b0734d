//! Combines a batch's failures into one error. A client's `export` method needs this when it runs a
//! batch, because the user then never sees the `BatchOutcome`.

use alloc::format;
use alloc::string::ToString;

use super::ItemStatus::{Applied, Rejected, Unknown};
use super::{BatchOutcome, Batched};
use crate::{Delivery, Error, ErrorKind};

/// Returns `None` if no item has failed so far. An item that is still waiting to be sent has not
/// failed.
pub(super) fn summary<O: Batched>(outcome: &BatchOutcome<O>) -> Option<Error> {
    let first = outcome.items().find(|entry| match entry.status {
        Applied => false,
        Rejected | Unknown => true,
        _ => entry.error.is_some(),
    })?;
    let first_kind = first.error.map_or(ErrorKind::MalformedReply, Error::kind);
    let (kind, delivery) = match [Applied, Unknown, Rejected].map(|status| outcome.count(status)) {
        [0, 0, 0] => (first_kind, Delivery::NotSent),
        [0, 0, _] => (ErrorKind::Rejected, Delivery::Answered),
        [0, _, _] => (unknown_outcome_kind(outcome), Delivery::MaybeSent),
        _ => (ErrorKind::PartlyApplied, Delivery::Answered),
    };
    let advice = format!("{outcome}; use `batch` and not `export` to learn which");
    let error = Error::attempted(kind, delivery, advice);
    let cause = (first.error.map(Error::to_string)).or(first.note.map(str::to_string));
    Some(match cause {
        Some(cause) => error.noted(&format!("the first failure: {cause}")),
        None => error,
    })
}

/// The kind of the error that gave an item the status `Unknown`. It is never `Rejected`, because
/// that kind tells the user that nothing was applied.
fn unknown_outcome_kind<O: Batched>(outcome: &BatchOutcome<O>) -> ErrorKind {
    let unknown = outcome.items().filter(|entry| entry.status == Unknown);
    let mut kinds = unknown.filter_map(|entry| entry.error.map(Error::kind));
    let kind = kinds.find(|kind| *kind != ErrorKind::Rejected);
    kind.unwrap_or(ErrorKind::MalformedReply)
}
