//! Chooses which part of a batch is sent next, and decides when the batch stops.

use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec::Vec;

/// The items of one call, as ascending indexes into the caller's list.
pub(super) type Part = Vec<usize>;

/// After this many calls in a row with an unknown outcome, we assume that the server is down.
const MOST_UNKNOWN_IN_A_ROW: u32 = 3;

/// After this many refusals with no accepted call, we assume that the server refuses everything.
///
/// A list with five bad items never reaches this limit. More than half of the calls take the
/// largest waiting part, and each refusal splits a part in half. After about 14 refusals of the
/// largest part, the parts with bad items are very small. The largest part then has no bad item, so
/// the server accepts it.
const MOST_REFUSED_IN_A_ROW: u32 = 32;

/// After this many refusals in a row, every second call takes the smallest waiting part. If a list
/// has many bad items, only a small part is likely to succeed. One success resets the count of
/// refusals.
const REFUSALS_BEFORE_PROBING: u32 = 4;

/// What the result of one call means for the rest of the batch.
pub(super) enum CallEnd {
    /// The server accepted the call, though it may have rejected some of its items.
    Accepted,
    /// The server refused the whole call because of its content, and applied nothing.
    Refused {
        /// The items that the server's error did not name as invalid.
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
    /// The parts that were refused and wait to be sent again. They are ordered by length and then
    /// by first index.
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

    /// Whether parts are waiting, and only the limit on refusals keeps them from being sent.
    pub(super) fn hit_refusal_limit(&self) -> bool {
        self.refused_in_a_row >= MOST_REFUSED_IN_A_ROW && self.len() > 0
    }

    /// Returns the next part to send. Large parts go first. Otherwise a group of bad items could
    /// use up the allowed refusals while most of the list is still waiting. The exception is a
    /// probe, which takes the smallest part: see `REFUSALS_BEFORE_PROBING`.
    pub(super) fn pop(&mut self) -> Option<Part> {
        // Too many refusals only pause the batch. If a call that is still in flight is accepted,
        // the count is reset and the batch continues.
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

    /// Records how a call ended, and queues the items that should be sent again. If a refused part
    /// has a bad item and is too small to split, its items are not sent again, and this method
    /// returns them.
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
        // If the server's error named an item, we usually resend the other items without a split.
        // But the server may name only one bad item in each reply. Each bad item then costs a
        // refused call, with no success in between. So after several refusals, we always split.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::fingerprint;

    /// Sends 10,000 items with `width` calls in flight, and ends the calls in a random order.
    /// Returns the number of calls and the number of accepted items.
    fn run(part_size: usize, width: usize, bad: &[usize], seed: usize) -> (usize, usize) {
        let items: Part = (0..10_000).collect();
        let mut queue = PartQueue::new(items.chunks(part_size).map(Vec::from).collect(), 1, true);
        let (mut in_flight, mut calls, mut accepted) = (Vec::new(), 0, 0);
        loop {
            let free = width - in_flight.len();
            in_flight.extend(core::iter::from_fn(|| queue.pop()).take(free));
            if in_flight.is_empty() {
                return (calls, accepted);
            }
            let part: Part = in_flight.remove(random(seed, calls) % in_flight.len());
            calls += 1;
            if bad.iter().any(|item| part.binary_search(item).is_ok()) {
                let (unnamed, named_any) = (part, false);
                queue.record(CallEnd::Refused { unnamed, named_any });
            } else {
                accepted += part.len();
                queue.record(CallEnd::Accepted);
            }
        }
    }

    fn random(seed: usize, turn: usize) -> usize {
        (fingerprint(&[seed.to_le_bytes(), turn.to_le_bytes()].concat()) >> 33) as usize
    }

    #[test]
    fn five_bad_items_in_10_000_take_at_most_115_calls_wherever_they_lie() {
        for seed in 0..2000 {
            // The gaps between the bad items range from zero to a fifth of the list.
            let widest_gap = [1, 2, 4, 16, 64, 256, 1024, 2000][seed % 8];
            let mut item = random(seed, 1000);
            let bad = [1001, 1002, 1003, 1004, 1005].map(|turn| {
                item += 1 + random(seed, turn) % widest_gap;
                item % 10_000
            });
            for (part_size, width) in [(500, 1), (500, 4), (2000, 1), (2000, 4)] {
                let (calls, accepted) = run(part_size, width, &bad, seed);
                assert!(
                    calls <= 115 && accepted == 9995,
                    "{bad:?}: {calls}, {accepted}"
                );
            }
        }
    }
}
