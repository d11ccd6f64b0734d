use alloc::collections::{BTreeMap, VecDeque};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use serde::Serialize;

use super::{BatchOutcome, Verdicts};
use crate::{Error, ErrorKind, Operation, Protocol, Repeatable, Reply};

/// Under 512 KB, whether the server's kilobyte has 1,000 bytes or 1,024.
const PART_BYTES: usize = 512_000;

/// After so many parts in a row with an unknown outcome, the server is taken to be down.
const MOST_UNKNOWN_IN_A_ROW: u32 = 3;

/// A bulk write: its JSON body has one list, which may be split over several calls.
pub trait Batched: Operation + Clone {
    /// What the list holds.
    type Item: Serialize + Clone;

    /// The list's name in the body.
    const LIST: &'static str;

    /// The most items that one call takes.
    const MAX_ITEMS: usize;

    /// The list, or `None` if it is optional and unset.
    fn items_mut(&mut self) -> Option<&mut Vec<Self::Item>>;

    /// What the server knows an item by. No two items of a batch may share it.
    fn key(item: &Self::Item) -> Option<String>;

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

    fn verdicts(output: &O::Output, verdicts: &mut Verdicts) {
        O::verdicts(output, verdicts);
    }
}

/// Splits a bulk write into parts, and accounts for each item: send what
/// [`next_call`](Self::next_call) gives and [`record`](Self::record) the result, until it gives
/// nothing, then [`finish`](Self::finish).
///
/// A part refused for its content does not stop the rest. A failure that the rest would meet
/// too, such as a bad key, a spent quota or an unreachable server, does.
pub struct Batch<O: Batched> {
    /// The operation with an empty list.
    shell: O,
    parts: VecDeque<Range<usize>>,
    in_flight: Option<Range<usize>>,
    unknown_in_a_row: u32,
    outcome: BatchOutcome<O>,
}

impl<O: Batched> Batch<O> {
    /// Plans the parts and checks every item, so that a bad one fails before anything is sent.
    /// The error's path counts items from the start of the whole list.
    pub fn new(protocol: &Protocol, mut operation: O) -> Result<Self, Error> {
        let Some(items) = operation.items_mut().map(core::mem::take) else {
            let error = Error::invalid_field(O::LIST, "is not set, so there is nothing to split");
            return Err(error.in_operation(O::INFO));
        };
        let mut batch = Self {
            shell: operation,
            parts: VecDeque::new(),
            in_flight: None,
            unknown_in_a_row: 0,
            outcome: BatchOutcome::new(items),
        };
        batch
            .plan(protocol)
            .map_err(|error| error.in_operation(O::INFO))?;
        Ok(batch)
    }

    /// The next part. Its items count as unknown until its result is recorded.
    pub fn next_call(&mut self) -> Option<O> {
        let part = self.parts.pop_front()?;
        self.outcome.mark_in_flight(part.clone());
        self.in_flight = Some(part.clone());
        Some(self.call_for(part))
    }

    /// Takes the result of the part last given out.
    pub fn record(&mut self, result: Result<Reply<O::Output>, Error>) {
        let Some(part) = self.in_flight.take() else {
            return;
        };
        let error = result.as_ref().err();
        let unknown = error.is_some_and(Error::is_outcome_unknown);
        self.unknown_in_a_row = if unknown {
            self.unknown_in_a_row + 1
        } else {
            0
        };
        let goes_on = match error.map(Error::kind) {
            _ if unknown => self.unknown_in_a_row < MOST_UNKNOWN_IN_A_ROW,
            None | Some(ErrorKind::BadRequest | ErrorKind::Rejected) => true,
            Some(_) => false,
        };
        if !goes_on {
            self.parts.clear();
        }
        self.outcome.record(part, result);
    }

    /// The account so far.
    pub fn outcome(&self) -> &BatchOutcome<O> {
        &self.outcome
    }

    /// Ends the batch. Parts never given out count as not sent.
    pub fn finish(self) -> BatchOutcome<O> {
        self.outcome
    }

    fn call_for(&self, part: Range<usize>) -> O {
        let mut call = self.shell.clone();
        if let Some(items) = call.items_mut() {
            *items = self.outcome.items[part].to_vec();
        }
        call
    }

    fn plan(&mut self, protocol: &Protocol) -> Result<(), Error> {
        if protocol.checks_limits {
            self.refuse_repeated_keys()?;
        }
        let unchecked = protocol.clone().without_limit_checks();
        let shell_bytes = unchecked.encode(&self.shell)?.body().len();
        let (mut start, mut bytes) = (0, shell_bytes);
        for (index, item) in self.outcome.items.iter().enumerate() {
            // An item that can't be written fails below, where the error has its path.
            let with_comma = serde_json::to_vec(item).map_or(0, |json| json.len() + 1);
            let full = index - start >= O::MAX_ITEMS || bytes + with_comma > PART_BYTES;
            if full && index > start {
                self.parts.push_back(start..index);
                (start, bytes) = (index, shell_bytes);
            }
            bytes += with_comma;
        }
        if start < self.outcome.items.len() {
            self.parts.push_back(start..self.outcome.items.len());
        }
        for part in &self.parts {
            let call = self.call_for(part.clone());
            protocol
                .encode(&call)
                .map_err(|error| renumber(error, O::LIST, part))?;
        }
        Ok(())
    }

    /// The server refuses two such items in one call but lets the later win across calls, and
    /// the result must not hang on where we cut.
    fn refuse_repeated_keys(&self) -> Result<(), Error> {
        let mut first_seen: BTreeMap<String, usize> = BTreeMap::new();
        for (index, item) in self.outcome.items.iter().enumerate() {
            if let Some(first) = O::key(item).and_then(|key| first_seen.insert(key, index)) {
                let problem = format!("has the same id as {}[{first}]", O::LIST);
                return Err(Error::invalid_field(
                    format!("{}[{index}]", O::LIST),
                    problem,
                ));
            }
        }
        Ok(())
    }
}

/// Turns a path within one part into a path within the whole list.
fn renumber(mut error: Error, list: &str, part: &Range<usize>) -> Error {
    let path = &error.0.path;
    let indexed = path.strip_prefix(list).and_then(|rest| {
        let (index, rest) = rest.strip_prefix('[')?.split_once(']')?;
        Some((index.parse::<usize>().ok()?, rest))
    });
    if let Some((index, rest)) = indexed {
        error.0.path = format!("{list}[{}]{rest}", part.start + index);
    } else if path.is_empty() && part.len() == 1 {
        error.0.path = format!("{list}[{}]", part.start);
        error.0.message.insert_str(0, "can't be sent even alone: ");
    }
    error
}

impl<O: Batched> fmt::Debug for Batch<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Batch({}, {} parts to go)", O::INFO.id, self.parts.len())
    }
}
