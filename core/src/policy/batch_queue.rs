//! Which part of a batch goes next, and when the batch stops.

use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec::Vec;

/// The items of one call, as ascending indexes into the caller's list.
pub(super) type Part = Vec<usize>;

/// After this many unknown outcomes in a row, we assume that the server is down.
const MOST_UNKNOWN_IN_A_ROW: u32 = 3;

/// After this many refusals with no accepted call, we assume that the server refuses everything.
///
/// Five bad items can't reach it. More than half of these calls take the largest waiting part,
/// and five bad items can spoil only about 14 such calls before a clean part is the largest.
const MOST_REFUSED_IN_A_ROW: u32 = 32;

/// After this many refusals in a row, every second call takes the smallest waiting part. In a
/// list with many bad items only a small part can succeed, and show that the server works.
const REFUSALS_BEFORE_PROBING: u32 = 4;

/// What the result of one call means for the rest of the batch.
pub(super) enum CallEnd {
    /// The server took the call, though it may have rejected single items.
    Accepted,
    /// The server refused the whole call for its content, and applied nothing.
    Refused {
        /// The items that the server did not name.
        unnamed: Part,
        named_any: bool,
    },
    /// The call may have been applied.
    Unknown,
    /// Every other call would fail in the same way.
    Fatal,
}

#[derive(Default)]
pub(super) struct PartQueue {
    /// The parts that were never sent, in the caller's order.
    planned: VecDeque<Part>,
    /// What is left of refused calls, by length and then by first index.
    retries: BTreeMap<(usize, Option<usize>), Part>,
    fewest_items: usize,
    keeps_going: bool,
    unknown_in_a_row: u32,
    refused_in_a_row: u32,
    last_was_probe: bool,
    is_stopped: bool,
}

impl PartQueue {
    pub(super) fn new(planned: VecDeque<Part>, fewest_items: usize, keeps_going: bool) -> Self {
        Self {
            planned,
            fewest_items,
            keeps_going,
            ..Self::default()
        }
    }

    pub(super) fn len(&self) -> usize {
        if self.is_stopped {
            return 0;
        }
        self.planned.len() + self.retries.len()
    }

    /// The next part to send. Large parts go first, so that a run of bad items can't use up the
    /// allowed refusals while most of the list still waits.
    pub(super) fn pop(&mut self) -> Option<Part> {
        // The limit of refusals only pauses the batch: a call in flight may still be accepted.
        if self.is_stopped || self.refused_in_a_row >= MOST_REFUSED_IN_A_ROW {
            return None;
        }
        self.last_was_probe = !self.last_was_probe
            && self.refused_in_a_row >= REFUSALS_BEFORE_PROBING
            && !self.retries.is_empty();
        if self.last_was_probe {
            return self.retries.pop_first().map(|(_, part)| part);
        }
        let planned = self.planned.pop_front();
        planned.or_else(|| self.retries.pop_last().map(|(_, part)| part))
    }

    /// Returns the refused items that are not worth sending again, because they include a bad one
    /// and can't be split further.
    pub(super) fn record(&mut self, end: CallEnd) -> Part {
        self.unknown_in_a_row = match end {
            CallEnd::Unknown => self.unknown_in_a_row + 1,
            _ => 0,
        };
        match end {
            CallEnd::Accepted => self.refused_in_a_row = 0,
            CallEnd::Refused { unnamed, named_any } if self.keeps_going => {
                self.refused_in_a_row += 1;
                return self.retry(unnamed, named_any);
            }
            CallEnd::Refused { .. } => {}
            CallEnd::Unknown => self.is_stopped |= self.unknown_in_a_row >= MOST_UNKNOWN_IN_A_ROW,
            CallEnd::Fatal => self.is_stopped = true,
        }
        Part::new()
    }

    fn retry(&mut self, mut part: Part, named_any: bool) -> Part {
        // A server that names one bad item in each reply would take a call for each of them, with
        // no success in between. So after several refusals, such a part is halved as well.
        let should_halve = !named_any || self.refused_in_a_row > REFUSALS_BEFORE_PROBING;
        if should_halve && part.len() >= 2 * self.fewest_items {
            let second_half = part.split_off(part.len() / 2);
            part.shrink_to_fit();
            self.push(second_half);
        } else if !named_any {
            return part;
        }
        if part.len() >= self.fewest_items {
            self.push(part);
        }
        Part::new()
    }

    fn push(&mut self, part: Part) {
        let place = (part.len(), part.first().copied());
        self.retries.insert(place, part);
    }
}
