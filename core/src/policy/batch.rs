use alloc::collections::{BTreeMap, VecDeque};
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use serde::Serialize;

use super::{BatchOutcome, Job, Verdicts, batch_plan};
use crate::{Error, ErrorKind, Operation, OperationInfo, Protocol, Repeatable, Reply};

/// After so many parts in a row with an unknown outcome, the server is taken to be down.
const MOST_UNKNOWN_IN_A_ROW: u32 = 3;

/// A bulk write: its JSON body has one list, which may be split over several calls.
pub trait Batched: Operation + Clone {
    /// What the list holds.
    type Item: Serialize + Clone;

    /// The list's name in the body.
    const LIST: &'static str;

    /// The most items that a batch puts in one call.
    const MAX_ITEMS: usize;

    /// The list, or `None` if it is optional and unset.
    fn items_mut(&mut self) -> Option<&mut Vec<Self::Item>>;

    /// What the server knows an item by. No two items of a batch may share it.
    fn key(item: &Self::Item) -> Option<String>;

    /// Whether one call may carry these items, where the API limits more than their number.
    fn fit_together(_items: &[Self::Item]) -> bool {
        true
    }

    /// Notes what a reply says of single items. As provided, a success applies them all.
    fn verdicts(_output: &Self::Output, _verdicts: &mut Verdicts) {}
}

impl<O: Batched> Batched for Repeatable<O> {
    type Item = O::Item;

    const LIST: &'static str = O::LIST;
    const MAX_ITEMS: usize = O::MAX_ITEMS;

    fn items_mut(&mut self) -> Option<&mut Vec<O::Item>> {
        self.0.items_mut()
    }

    fn key(item: &O::Item) -> Option<String> {
        O::key(item)
    }

    fn fit_together(items: &[O::Item]) -> bool {
        O::fit_together(items)
    }

    fn verdicts(output: &O::Output, verdicts: &mut Verdicts) {
        O::verdicts(output, verdicts);
    }
}

/// Splits a bulk write into parts, and accounts for each item: send what
/// [`next_call`](Self::next_call) gives and [`record`](Self::record) the result, until it gives
/// nothing, then [`finish`](Self::finish). As a [`Job`], it has several parts in flight.
///
/// A part refused for its content does not stop the rest. A failure that the rest would meet
/// too, such as a bad key, a spent quota or an unreachable server, does.
pub struct Batch<O: Batched> {
    parts: VecDeque<Range<usize>>,
    /// Where each part in flight ends, by where it starts.
    in_flight: BTreeMap<usize, usize>,
    unknown_in_a_row: u32,
    outcome: BatchOutcome<O>,
}

impl<O: Batched> Batch<O> {
    /// Plans the parts and checks every item, so that a bad one fails before anything is sent.
    /// The error's path counts items from the start of the whole list.
    pub fn new(protocol: &Protocol, mut operation: O) -> Result<Self, Error> {
        let info = operation.runtime_info();
        let Some(items) = operation.items_mut().map(core::mem::take) else {
            let error = Error::invalid_field(O::LIST, "is not set, so there is nothing to split");
            return Err(error.in_operation(info));
        };
        let outcome = BatchOutcome::new(operation, items);
        Ok(Self {
            parts: batch_plan::parts(protocol, &outcome).map_err(|e| e.in_operation(info))?,
            in_flight: BTreeMap::new(),
            unknown_in_a_row: 0,
            outcome,
        })
    }

    /// The next part. Its items count as unknown until its result is recorded.
    pub fn next_call(&mut self) -> Option<O> {
        // A part whose result never came stays unknown.
        self.in_flight.clear();
        self.next_part(1).map(|(_, call)| call)
    }

    /// Takes the result of the part last given out.
    pub fn record(&mut self, result: Result<Reply<O::Output>, Error>) {
        if let Some((start, end)) = self.in_flight.pop_last() {
            self.settle(start..end, result);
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

    fn settle(&mut self, part: Range<usize>, result: Result<Reply<O::Output>, Error>) {
        let error = result.as_ref().err();
        let is_about_content = error.is_none_or(|error| {
            use ErrorKind::{BadRequest, PartlyApplied, Rejected};
            matches!(error.kind(), BadRequest | PartlyApplied | Rejected)
        });
        let is_unknown = error.is_some_and(|error| {
            error.is_outcome_unknown() && error.kind() != ErrorKind::PartlyApplied
        });
        let goes_on = if is_unknown {
            self.unknown_in_a_row += 1;
            self.unknown_in_a_row < MOST_UNKNOWN_IN_A_ROW
        } else {
            self.unknown_in_a_row = 0;
            is_about_content
        };
        if !goes_on {
            self.parts.clear();
        }
        self.outcome.record(part, result);
    }
}

impl<O: Batched> Job for Batch<O> {
    type Call = O;
    type Step = ();

    fn operation(&self) -> &'static OperationInfo {
        self.outcome.shell.runtime_info()
    }

    fn next_part(&mut self, _width: usize) -> Option<(usize, O)> {
        let part = self.parts.pop_front()?;
        self.outcome.mark_in_flight(part.clone());
        self.in_flight.insert(part.start, part.end);
        Some((part.start, self.outcome.call_for(part)))
    }

    /// Never fails: a call's error goes into the account.
    fn record_part(
        &mut self,
        part: usize,
        result: Result<Reply<O::Output>, Error>,
    ) -> Result<(), Error> {
        if let Some(end) = self.in_flight.remove(&part) {
            self.settle(part..end, result);
        }
        Ok(())
    }
}

impl<O: Batched> fmt::Debug for Batch<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Batch({}, {} parts to go)", O::INFO.id, self.parts.len())
    }
}
