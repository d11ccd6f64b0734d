//! Checks the items of a bulk write, and splits its list into parts, one for each call.

use alloc::collections::{BTreeMap, VecDeque};
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::batch_queue::Part;
use super::{BatchOutcome, Batched, fingerprint};
use crate::{Error, OperationInfo, Protocol};

/// The largest body of one call. It is within the API's limit of 512 KB, whether the server's
/// kilobyte has 1,000 bytes or 1,024.
const PART_BYTES: usize = 512_000;

/// For these operations, the server has a separate limit on calls with a single offer. So we try to
/// put at least two offers in each call.
const LIMITS_SINGLE_ITEMS: [&str; 2] = ["updatePromoOffers", "deletePromoOffers"];

/// A bulk write with its types erased, so that the planner is compiled once for all operations.
pub(super) trait ItemList {
    fn name(&self) -> &'static str;

    fn len(&self) -> usize;

    fn max_items(&self) -> usize;

    fn key(&self, index: usize) -> Option<String>;

    /// The size of one item's JSON, or 0 if the item can't be serialized.
    fn item_bytes(&self, index: usize) -> usize;

    fn fit_together(&self, items: RangeInclusive<usize>) -> bool;

    /// Encodes a call with these items, and returns the size of its body.
    fn body_bytes(&self, protocol: &Protocol, part: &[usize]) -> Result<usize, Error>;
}

impl<O: Batched> ItemList for BatchOutcome<O> {
    fn name(&self) -> &'static str {
        O::LIST
    }

    fn len(&self) -> usize {
        self.items.len()
    }

    fn max_items(&self) -> usize {
        O::MAX_ITEMS
    }

    fn key(&self, index: usize) -> Option<String> {
        O::key(&self.items[index])
    }

    fn item_bytes(&self, index: usize) -> usize {
        serde_json::to_vec(&self.items[index]).map_or(0, |json| json.len())
    }

    fn fit_together(&self, items: RangeInclusive<usize>) -> bool {
        O::fit_together(&self.items[items])
    }

    fn body_bytes(&self, protocol: &Protocol, part: &[usize]) -> Result<usize, Error> {
        Ok(protocol.encode(&self.call_for(part))?.body().len())
    }
}

pub(super) struct Plan {
    /// The parts to send. Each of them has passed the checks.
    pub(super) parts: VecDeque<Part>,
    /// The items that are left out, by index, each with its reason.
    pub(super) invalid: BTreeMap<usize, String>,
    /// A call should have at least this many items.
    pub(super) fewest_items: usize,
}

impl Plan {
    /// Plans a batch. If `keeps_going` is set, an invalid item is left out. Otherwise an invalid
    /// item is an error.
    pub(super) fn new(
        protocol: &Protocol,
        operation: &'static OperationInfo,
        list: &dyn ItemList,
        keeps_going: bool,
    ) -> Result<Self, Error> {
        let mut planner = Planner {
            protocol,
            unchecked: protocol.clone().without_limit_checks(),
            operation,
            list,
            keeps_going,
            invalid: BTreeMap::new(),
        };
        let fewest_items = 1 + usize::from(LIMITS_SINGLE_ITEMS.contains(&operation.id));
        let parts = planner.parts(fewest_items);
        Ok(Self {
            parts: parts.map_err(|error| error.in_operation(operation))?,
            invalid: planner.invalid,
            fewest_items,
        })
    }
}

struct Planner<'a> {
    protocol: &'a Protocol,
    unchecked: Protocol,
    operation: &'static OperationInfo,
    list: &'a dyn ItemList,
    keeps_going: bool,
    invalid: BTreeMap<usize, String>,
}

impl Planner<'_> {
    fn parts(&mut self, fewest_items: usize) -> Result<VecDeque<Part>, Error> {
        let empty_body_bytes = self.list.body_bytes(&self.unchecked, &[])?;
        if self.keeps_going {
            // Encoding stops at the first invalid item, so each item is encoded alone to find all
            // the invalid items.
            for index in 0..self.list.len() {
                if let Err(error) = self.list.body_bytes(self.protocol, &[index]) {
                    self.reject_item_at_fault(error, &[index])?;
                }
            }
        }
        if self.protocol.checks_limits {
            self.reject_repeated_keys()?;
        }
        let mut parts = self.split(empty_body_bytes);
        // If the last part is too short, move one item into it from the part before.
        if let [.., previous, last] = &mut parts[..] {
            if last.len() < fewest_items && previous.len() > fewest_items {
                last.splice(..0, previous.pop());
            }
        }
        self.check_parts(parts.into())
    }

    fn valid_items(&self) -> impl Iterator<Item = usize> {
        (0..self.list.len()).filter(|index| !self.invalid.contains_key(index))
    }

    /// Rejects each item that has the key of an earlier item. The server refuses two such items if
    /// they are in one call. If they are in separate calls, the later item overwrites the earlier
    /// item. We reject the later item in both cases, so that the result does not depend on where
    /// the list is split.
    fn reject_repeated_keys(&mut self) -> Result<(), Error> {
        // We sort the hashes of the keys, because storing every key would take far more memory.
        let hashed = |index| Some((fingerprint(self.list.key(index)?.as_bytes()), index));
        let mut hashes: Vec<(u64, usize)> = self.valid_items().filter_map(hashed).collect();
        hashes.sort_unstable();
        let mut repeats: BTreeMap<usize, usize> = BTreeMap::new();
        for group in hashes.chunk_by(|a, b| a.0 == b.0).filter(|g| g.len() > 1) {
            let mut first_with_key: BTreeMap<Option<String>, usize> = BTreeMap::new();
            for &(_, index) in group {
                let first = *first_with_key.entry(self.list.key(index)).or_insert(index);
                if first != index {
                    repeats.insert(index, first);
                }
            }
        }
        let name = self.list.name();
        repeats.into_iter().try_for_each(|(index, first)| {
            let problem = format!("has the same id as {name}[{first}]");
            self.reject(
                index,
                Error::invalid_field(format!("{name}[{index}]"), problem),
            )
        })
    }

    /// Splits the valid items into parts that stay within the limits on item count and body size.
    fn split(&self, empty_body_bytes: usize) -> Vec<Part> {
        let mut parts: Vec<Part> = Vec::new();
        let mut bytes = 0;
        for index in self.valid_items() {
            let with_comma = self.list.item_bytes(index) + 1;
            let has_room = |part: &Part| {
                part.len() < self.list.max_items()
                    && bytes + with_comma <= PART_BYTES
                    && self.list.fit_together(part[0]..=index)
            };
            match parts.last_mut() {
                Some(part) if has_room(part) => part.push(index),
                _ => {
                    parts.push(alloc::vec![index]);
                    bytes = empty_body_bytes;
                }
            }
            bytes += with_comma;
        }
        parts
    }

    /// Checks each part by encoding it, and discards the requests. A part that is too large is
    /// split in half. A part can be too large when a wrapper such as `Extended` adds fields to the
    /// items.
    fn check_parts(&mut self, mut waiting: VecDeque<Part>) -> Result<VecDeque<Part>, Error> {
        let mut parts: VecDeque<Part> = VecDeque::new();
        while let Some(mut part) = waiting.pop_front() {
            let checked = self.list.body_bytes(self.protocol, &part);
            let bytes = match checked {
                Ok(bytes) => bytes,
                Err(_) => self.list.body_bytes(&self.unchecked, &part).unwrap_or(0),
            };
            if bytes > PART_BYTES && part.len() > 1 {
                waiting.push_front(part.split_off(part.len() / 2));
                waiting.push_front(part);
            } else if let Err(error) = checked {
                let rejected = self.reject_item_at_fault(error, &part)?;
                part.retain(|index| *index != rejected);
                if !part.is_empty() {
                    waiting.push_front(part);
                }
            } else {
                parts.push_back(part);
            }
        }
        Ok(parts)
    }

    /// Rejects the item that caused `error` when `part` was checked, and returns the item's index.
    /// The index in the error's path refers to the part, so it is changed to refer to the whole
    /// list.
    fn reject_item_at_fault(&mut self, error: Error, part: &[usize]) -> Result<usize, Error> {
        let (name, path) = (self.list.name(), error.path().unwrap_or(""));
        let in_item = path.strip_prefix(name).and_then(|rest| {
            let (position, rest) = rest.strip_prefix('[')?.split_once(']')?;
            let index = *part.get(position.parse::<usize>().ok()?)?;
            Some((index, format!("{name}[{index}]{rest}")))
        });
        let (index, error) = match (in_item, part) {
            (Some((index, path)), _) => (index, error.at(path)),
            (None, &[index]) if path.is_empty() => {
                let error = error.at(format!("{name}[{index}]"));
                (index, error.prefaced("can't be sent even alone: "))
            }
            (None, _) => return Err(error),
        };
        self.reject(index, error).map(|()| index)
    }

    fn reject(&mut self, index: usize, error: Error) -> Result<(), Error> {
        if !self.keeps_going {
            return Err(error);
        }
        let reason = error.in_operation(self.operation).to_string();
        self.invalid.insert(index, reason);
        Ok(())
    }
}
