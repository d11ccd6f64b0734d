//! A batch's outcome as one error, for a caller that never gets the outcome itself.

use alloc::format;
use alloc::string::ToString;

use super::ItemStatus::{Applied, Rejected, Unknown};
use super::{BatchOutcome, Batched};
use crate::{Delivery, Error, ErrorKind};

/// `None` while no item has failed. An item whose call is still to come has not failed.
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
        [0, _, _] => (first_kind, Delivery::MaybeSent),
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
