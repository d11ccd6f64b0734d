use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use crate::Request;
use crate::wire::request::Lane;

/// A call's place in a [`Limiter`], from `enter` to `leave`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket {
    number: u64,
    lane: Lane,
}

/// Keeps each campaign and business within its limit of calls in flight, first come first served.
///
/// ```text
/// enter --> waiting --> running --> leave
///              \--------------------^
/// ```
///
/// Calls may reach the server in any order, so the lowest limit among those in flight applies
/// to them all. A call with neither id in its path counts against every business, since we don't
/// know which one the key belongs to.
#[derive(Clone, Debug, Default)]
pub struct Limiter {
    issued: u64,
    lanes: BTreeMap<Lane, Calls>,
}

/// The parallel limit of each call's operation, by the call's ticket number.
#[derive(Clone, Debug, Default)]
struct Calls {
    running: BTreeMap<u64, usize>,
    waiting: BTreeMap<u64, usize>,
}

impl Limiter {
    /// Makes a limiter with no call in flight.
    pub fn new() -> Self {
        Self::default()
    }

    /// Queues a call, and starts it if there is room.
    pub fn enter(&mut self, request: &Request) -> Ticket {
        self.issued += 1;
        let (number, lane) = (self.issued, request.lane);
        let limit = request.operation.parallel_limit.max(1) as usize;
        self.lanes
            .entry(lane)
            .or_default()
            .waiting
            .insert(number, limit);
        self.start_next(lane);
        Ticket { number, lane }
    }

    /// Whether the call may be sent.
    pub fn is_running(&self, ticket: Ticket) -> bool {
        let calls = self.lanes.get(&ticket.lane);
        calls.is_some_and(|calls| calls.running.contains_key(&ticket.number))
    }

    /// Ends a call, running or waiting, and returns those that start in its place.
    pub fn leave(&mut self, ticket: Ticket) -> Vec<Ticket> {
        if let Some(calls) = self.lanes.get_mut(&ticket.lane) {
            calls.running.remove(&ticket.number);
            calls.waiting.remove(&ticket.number);
            if calls.running.is_empty() && calls.waiting.is_empty() {
                self.lanes.remove(&ticket.lane);
            }
        }
        let lanes: Vec<Lane> = self.linked(ticket.lane).map(|(lane, _)| *lane).collect();
        core::iter::from_fn(|| lanes.iter().find_map(|lane| self.start_next(*lane))).collect()
    }

    /// The running calls that `request` may have to wait for.
    #[cfg(feature = "std")]
    pub(crate) fn running_before(&self, request: &Request) -> impl Iterator<Item = Ticket> {
        self.linked(request.lane).flat_map(|(&lane, calls)| {
            let numbers = calls.running.keys();
            numbers.map(move |&number| Ticket { number, lane })
        })
    }

    /// The lanes whose queues depend on `lane`. One business can delay another, through a waiting
    /// call that has no id in its path.
    fn linked(&self, lane: Lane) -> impl Iterator<Item = (&Lane, &Calls)> {
        self.sharing(match lane {
            Lane::Campaign(_) => lane,
            _ => Lane::OwnBusiness,
        })
    }

    /// The lanes whose calls may share a counter with those of `lane`, itself included.
    fn sharing(&self, lane: Lane) -> impl Iterator<Item = (&Lane, &Calls)> {
        let (range, own) = match lane {
            Lane::Campaign(_) => (lane..=lane, None),
            Lane::Business(_) => (lane..=lane, self.lanes.get_key_value(&Lane::OwnBusiness)),
            Lane::OwnBusiness => (lane..=Lane::Business(i64::MAX), None),
        };
        self.lanes.range(range).chain(own)
    }

    fn start_next(&mut self, lane: Lane) -> Option<Ticket> {
        let (&number, &own_limit) = self.lanes.get(&lane)?.waiting.first_key_value()?;
        let (mut limit, mut unnamed, mut named) = (own_limit, 0, 0);
        for (other, calls) in self.sharing(lane) {
            if calls.waiting.range(..number).next().is_some() {
                return None;
            }
            limit = calls.running.values().copied().fold(limit, usize::min);
            match other {
                Lane::OwnBusiness => unnamed = calls.running.len(),
                _ => named = calls.running.len().max(named),
            }
        }
        if unnamed + named >= limit {
            return None;
        }
        let calls = self.lanes.get_mut(&lane)?;
        calls.waiting.remove(&number);
        calls.running.insert(number, own_limit);
        Some(Ticket { number, lane })
    }
}
