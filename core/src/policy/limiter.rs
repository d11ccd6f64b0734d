use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use crate::Request;
use crate::wire::request::LimitOwner;

/// A call's place in a [`Limiter`], from `enter` to `leave`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket {
    number: u64,
    owner: LimitOwner,
}

/// Keeps each campaign and each business within its limit of parallel calls. Calls start in the
/// order in which they entered.
///
/// ```text
/// enter --> waiting --> running --> leave
///              \--------------------^
/// ```
///
/// Operations have different limits. The lowest limit among the calls in flight applies to all of
/// them. This is because calls reach the server in any order, so the call with the lowest limit may
/// arrive last.
///
/// A call whose path has no campaign id and no business id counts against every business, because
/// we don't know which business the key belongs to.
#[derive(Clone, Debug, Default)]
pub struct Limiter {
    issued: u64,
    queues: BTreeMap<LimitOwner, Calls>,
}

/// The calls of one campaign or business. In each map, the key is a ticket's number, and the value
/// is the parallel limit of that call's operation.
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
        let (number, owner) = (self.issued, request.owner);
        let limit = request.operation.parallel_limit.max(1) as usize;
        self.queues
            .entry(owner)
            .or_default()
            .waiting
            .insert(number, limit);
        self.start_next(owner);
        Ticket { number, owner }
    }

    /// Whether the call may be sent.
    pub fn is_running(&self, ticket: Ticket) -> bool {
        let calls = self.queues.get(&ticket.owner);
        calls.is_some_and(|calls| calls.running.contains_key(&ticket.number))
    }

    /// Removes a call, whether it is running or waiting. Returns the waiting calls that can now
    /// start.
    pub fn leave(&mut self, ticket: Ticket) -> Vec<Ticket> {
        if let Some(calls) = self.queues.get_mut(&ticket.owner) {
            calls.running.remove(&ticket.number);
            calls.waiting.remove(&ticket.number);
            if calls.running.is_empty() && calls.waiting.is_empty() {
                self.queues.remove(&ticket.owner);
            }
        }
        let owners: Vec<LimitOwner> = self
            .affected_by(ticket.owner)
            .map(|(owner, _)| *owner)
            .collect();
        core::iter::from_fn(|| owners.iter().find_map(|owner| self.start_next(*owner))).collect()
    }

    /// The running calls that `request` may have to wait for.
    #[cfg(feature = "std")]
    pub(crate) fn running_before(&self, request: &Request) -> impl Iterator<Item = Ticket> {
        self.affected_by(request.owner).flat_map(|(&owner, calls)| {
            let numbers = calls.running.keys();
            numbers.map(move |&number| Ticket { number, owner })
        })
    }

    /// The queues in which a call may be able to start once a call of `owner` has left. If `owner`
    /// is a business, the result includes the queues of all businesses. This is because a waiting
    /// call with no id in its path blocks every business.
    fn affected_by(&self, owner: LimitOwner) -> impl Iterator<Item = (&LimitOwner, &Calls)> {
        self.counted_with(match owner {
            LimitOwner::Campaign(_) => owner,
            _ => LimitOwner::OwnBusiness,
        })
    }

    /// The queues whose calls the server may count together with the calls of `owner`. The result
    /// includes the queue of `owner` itself.
    fn counted_with(&self, owner: LimitOwner) -> impl Iterator<Item = (&LimitOwner, &Calls)> {
        let (range, own) = match owner {
            LimitOwner::Campaign(_) => (owner..=owner, None),
            LimitOwner::Business(_) => (
                owner..=owner,
                self.queues.get_key_value(&LimitOwner::OwnBusiness),
            ),
            LimitOwner::OwnBusiness => (owner..=LimitOwner::Business(i64::MAX), None),
        };
        self.queues.range(range).chain(own)
    }

    /// Starts the first waiting call of `owner`, if the parallel limit allows one more call and no
    /// older call is waiting for the same limit.
    fn start_next(&mut self, owner: LimitOwner) -> Option<Ticket> {
        let (&number, &own_limit) = self.queues.get(&owner)?.waiting.first_key_value()?;
        let (mut limit, mut without_id, mut with_id) = (own_limit, 0, 0);
        for (other, calls) in self.counted_with(owner) {
            if calls.waiting.range(..number).next().is_some() {
                return None;
            }
            limit = calls.running.values().copied().fold(limit, usize::min);
            match other {
                LimitOwner::OwnBusiness => without_id = calls.running.len(),
                _ => with_id = calls.running.len().max(with_id),
            }
        }
        if without_id + with_id >= limit {
            return None;
        }
        let calls = self.queues.get_mut(&owner)?;
        calls.waiting.remove(&number);
        calls.running.insert(number, own_limit);
        Some(Ticket { number, owner })
    }
}
